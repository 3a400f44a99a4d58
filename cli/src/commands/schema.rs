use std::process::ExitCode;

use crate::output;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  uam schema > uam.schema.json")]
pub struct Args {}

impl Args {
    pub async fn run(self) -> anyhow::Result<ExitCode> {
        output::json(uam_model::schema::json_schema())?;
        Ok(ExitCode::SUCCESS)
    }
}
