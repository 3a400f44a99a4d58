use std::process::ExitCode;

use reqwest::Method;

use crate::client::Connection;
use crate::output;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  uam rejections --json | jq -r '.rejections[].record'")]
pub struct Args {
    #[command(flatten)]
    connection: Connection,
    /// How many of the newest to show, up to 200
    #[arg(long, default_value_t = 50)]
    limit: usize,
    /// Print JSON, which includes the records
    #[arg(long)]
    json: bool,
}

const COLUMNS: [(&str, &str); 4] = [
    ("RECEIVED", "/receivedAt"),
    ("ROUTE", "/route"),
    ("CODE", "/code"),
    ("MESSAGE", "/message"),
];

impl Args {
    pub async fn run(self) -> anyhow::Result<ExitCode> {
        let client = self.connection.client()?;
        let request = client.request(Method::GET, &["v1", "rejections"]);
        let listed = client
            .answer(request.query(&[("limit", self.limit)]))
            .await?;
        match self.json {
            true => output::json(&listed)?,
            false => output::table(&listed["rejections"], &COLUMNS)?,
        }
        Ok(ExitCode::SUCCESS)
    }
}
