//! The real `uam` binary, as its users meet it.

mod aws_profiles;
mod bad_input;
mod bounded;
mod collectors;
mod command_line;
mod connections;
mod contains;
mod crashes;
mod delivery;
mod exports;
mod files;
mod interrupted;
mod isolation;
mod native;
mod new_exports;
mod openapi;
mod operating;
mod outage;
mod parquet;
mod private_ca;
mod schema;
mod search;
mod shippers;
mod stored_formats;
mod users_text;
mod verify;
