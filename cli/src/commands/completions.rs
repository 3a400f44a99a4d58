use std::process::ExitCode;

use clap::CommandFactory;

use crate::output;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  source <(uam completions bash)")]
pub struct Args {
    shell: clap_complete::Shell,
}

impl Args {
    pub async fn run(self) -> anyhow::Result<ExitCode> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut crate::Cli::command(), "uam", &mut script);
        output::line(String::from_utf8(script)?.trim_end())?;
        Ok(ExitCode::SUCCESS)
    }
}
