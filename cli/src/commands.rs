mod check;
mod collectors;
mod completions;
mod demo;
mod exports;
mod index;
mod keys;
mod openapi;
mod registry;
mod rejections;
mod schema;
mod search;
mod send;
mod serve;
mod tasks;
mod tenants;
mod validate;
mod verify;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

/// An audit service for the universal audit model (UAM), and its client.
#[derive(Parser)]
#[command(version, after_help = EXAMPLES)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

const EXAMPLES: &str = "\
Examples:
  uam demo
  uam serve &
  export UAM_API_KEY=$(uam keys create --tenant acme --scope ingest,read,admin)
  uam send events.ndjson
  uam exports create --interval EVERY_HOUR --archive
  uam search salaries";

#[derive(clap::Subcommand)]
pub enum Command {
    /// Try the whole service on a month of generated activity
    Demo(demo::Args),
    /// Run every function and the schedule in one process
    Serve(serve::Args),
    /// Create, list and revoke API keys, straight in the store
    Keys(keys::Args),
    /// List tenants and raise their lanes, straight in the store
    Tenants(tenants::Args),
    /// Check the log for tampering and damage, straight in the store
    Check(check::Args),
    /// Send events or native query records from files
    Send(send::Args),
    /// List the records that the service rejected
    Rejections(rejections::Args),
    /// Manage exports to S3, ADLS and the archive
    #[command(after_help = exports::EXAMPLES)]
    Exports(tasks::Args<exports::Exports>),
    /// Manage collectors of Snowflake's and Databricks' query history
    #[command(after_help = collectors::EXAMPLES)]
    Collectors(tasks::Args<collectors::Collectors>),
    /// Manage the data sources and users that enrich query events
    Registry(registry::Args),
    /// Search events by keyword and facet
    Search(search::Args),
    /// Show or rebuild the search index
    Index(index::Args),
    /// Check an export's folder against its signed manifests, offline
    Verify(verify::Args),
    /// Check files against the model, offline
    Validate(validate::Args),
    /// Print the model's JSON Schema
    Schema(schema::Args),
    /// Print the API's OpenAPI document
    Openapi(openapi::Args),
    /// Print a shell's completion script
    Completions(completions::Args),
}

impl Command {
    pub async fn run(self) -> anyhow::Result<ExitCode> {
        match self {
            Self::Demo(args) => args.run().await,
            Self::Serve(args) => args.run().await,
            Self::Keys(args) => args.run().await,
            Self::Tenants(args) => args.run().await,
            Self::Check(args) => args.run().await,
            Self::Send(args) => args.run().await,
            Self::Rejections(args) => args.run().await,
            Self::Exports(args) => args.run().await,
            Self::Collectors(args) => args.run().await,
            Self::Registry(args) => args.run().await,
            Self::Search(args) => args.run().await,
            Self::Index(args) => args.run().await,
            Self::Verify(args) => args.run().await,
            Self::Validate(args) => args.run().await,
            Self::Schema(args) => args.run().await,
            Self::Openapi(args) => args.run().await,
            Self::Completions(args) => args.run(Cli::command()),
        }
    }
}
