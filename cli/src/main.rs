//! The `uam` binary: the whole service in one process, and the client commands.

mod client;
mod commands;
mod files;
mod output;
mod service;
mod store_args;

use std::process::ExitCode;

#[tokio::main]
async fn main() -> ExitCode {
    match commands::Cli::from_arguments().command.run().await {
        Ok(code) => code,
        Err(error) if output::is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("uam: {}", output::plain(&format!("{error:#}")));
            ExitCode::FAILURE
        }
    }
}
