//! The real templates and function binaries, deployed by `sam` to the AWS emulator.

mod delivery;
mod permissions;
mod policy;
mod recorder;
mod restore;
mod service;
mod stack;
mod templates;
mod tour;
