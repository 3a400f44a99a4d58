mod alerts;
mod caveats;
mod channels;
mod check;
mod collectors;
mod completions;
mod demo;
mod exports;
mod index;
mod keys;
mod monitors;
mod openapi;
mod registry;
mod rejections;
mod report;
mod schema;
mod search;
mod selection;
mod send;
mod serve;
mod sign_in;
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

impl Cli {
    pub fn from_arguments() -> Self {
        let words = std::env::args_os().collect();
        Self::parse_from(selection::with_negations_kept(&Self::command(), words))
    }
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
    /// Create, list and revoke API keys, straight in the store or through the service
    Keys(keys::Args),
    /// Manage single sign-on, and see who is signed in
    SignIn(sign_in::Args),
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
    /// Report who used which data
    #[command(subcommand)]
    Report(report::Report),
    /// Manage monitors, which raise alerts
    #[command(after_help = monitors::EXAMPLES)]
    Monitors(tasks::Args<monitors::Monitors>),
    /// Manage the webhooks, chats and pagers that alerts are sent to
    #[command(after_help = channels::EXAMPLES)]
    Channels(tasks::Args<channels::Channels>),
    /// List and acknowledge alerts
    Alerts(alerts::Args),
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
            Self::SignIn(args) => args.run().await,
            Self::Tenants(args) => args.run().await,
            Self::Check(args) => args.run().await,
            Self::Send(args) => args.run().await,
            Self::Rejections(args) => args.run().await,
            Self::Exports(args) => args.run().await,
            Self::Collectors(args) => args.run().await,
            Self::Registry(args) => args.run().await,
            Self::Search(args) => args.run().await,
            Self::Report(report::Report::Access(args)) => args.run().await,
            Self::Monitors(args) => args.run().await,
            Self::Channels(args) => args.run().await,
            Self::Alerts(args) => args.run().await,
            Self::Index(args) => args.run().await,
            Self::Verify(args) => args.run().await,
            Self::Validate(args) => args.run().await,
            Self::Schema(args) => args.run().await,
            Self::Openapi(args) => args.run().await,
            Self::Completions(args) => args.run(Cli::command()),
        }
    }
}
