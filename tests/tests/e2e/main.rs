//! The real `uam` binary, as its users meet it.

mod bad_input;
mod collectors;
mod command_line;
mod crashes;
mod delivery;
mod exports;
mod files;
mod interrupted;
mod isolation;
mod native;
mod openapi;
mod operating;
mod outage;
mod parquet;
mod schema;
mod search;
mod stored_formats;
mod verify;
