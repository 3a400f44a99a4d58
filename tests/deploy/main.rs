//! The real templates and function binaries, deployed by `sam` to the AWS emulator.

mod alerts;
mod delivery;
mod people;
mod permissions;
mod policy;
mod recorder;
mod restore;
mod service;
mod stack;
mod templates;
mod tour;
