use std::process::ExitCode;
use std::time::Duration;

use reqwest::Method;

use crate::client::Connection;
use crate::output;

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  uam index status\n  uam index rebuild --wait")]
pub struct Args {
    #[command(flatten)]
    connection: Connection,
    /// Print JSON
    #[arg(long, global = true)]
    json: bool,
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Show the index's size, and how far behind it is
    Status,
    /// Discard the index and build it again from the log. Searches may be partial meanwhile
    Rebuild {
        /// Return only when the index has caught up
        #[arg(long)]
        wait: bool,
    },
}

impl Args {
    pub async fn run(self) -> anyhow::Result<ExitCode> {
        let client = self.connection.client()?;
        let request = match self.action {
            Action::Status => client.request(Method::GET, &["v1", "index"]),
            Action::Rebuild { .. } => client.request(Method::POST, &["v1", "index", "rebuild"]),
        };
        let mut status = client.answer(request).await?;
        if let Action::Rebuild { wait: true } = self.action {
            // A busy tenant always has some pending, so go by how many there were.
            let goal = status["pendingEvents"].as_u64();
            while status["pendingEvents"] != 0 && status["indexedEvents"].as_u64() < goal {
                tokio::time::sleep(Duration::from_secs(1)).await;
                status = client.get(&["v1", "index"]).await?;
            }
        }
        match self.json {
            true => output::json(&status)?,
            false => output::fields(&status)?,
        }
        Ok(ExitCode::SUCCESS)
    }
}
