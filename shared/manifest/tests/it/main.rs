mod counts;
mod folder;
mod format;
mod recipe;
mod support;
mod tampering;
