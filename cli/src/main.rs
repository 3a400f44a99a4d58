//! The `uam` binary: the whole service in one process, and the client commands.

mod client;
mod commands;
mod files;
mod output;
mod place;
mod service;

use std::process::ExitCode;

use clap::Parser;

/// An audit service for the universal audit model (UAM), and its client.
#[derive(Parser)]
#[command(version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
}

const EXAMPLES: &str = "\
Examples:
  uam demo
  uam serve &
  export UAM_API_KEY=$(uam keys create --tenant acme --scope ingest,read,admin)
  uam send events.ndjson
  uam exports create --interval EVERY_HOUR --archive
  uam search salaries";

#[tokio::main]
async fn main() -> ExitCode {
    match Cli::parse().command.run().await {
        Ok(code) => code,
        Err(error) if output::is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("uam: {}", output::plain(&format!("{error:#}")));
            ExitCode::FAILURE
        }
    }
}
