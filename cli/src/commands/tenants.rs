use std::process::ExitCode;

use serde_json::json;

use crate::output;
use crate::store_args::StoreArgs;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  uam tenants raise-lanes acme 128 --table uam-table")]
pub struct Args {
    #[command(flatten)]
    store_args: StoreArgs,
    /// Print JSON
    #[arg(long, global = true)]
    json: bool,
    #[command(subcommand)]
    action: Option<Action>,
}

#[derive(clap::Subcommand)]
enum Action {
    /// List tenants (the default)
    List,
    /// Let more of a tenant's writers commit at once. This cannot be undone
    RaiseLanes { tenant: String, lanes: u16 },
}

const COLUMNS: [(&str, &str); 4] = [
    ("TENANT", "/name"),
    ("LANES", "/lanes"),
    ("EXTERNAL ID", "/externalId"),
    ("CREATED", "/createdAt"),
];

impl Args {
    pub async fn run(self) -> anyhow::Result<ExitCode> {
        let store = self.store_args.open_existing().await?.store;
        let tenants = match self.action.unwrap_or(Action::List) {
            Action::List => store.tenants().await?,
            Action::RaiseLanes { tenant, lanes } => vec![store.raise_lanes(&tenant, lanes).await?],
        };
        let listed = json!({"tenants": tenants});
        match self.json {
            true => output::json(&listed)?,
            false => output::table(&listed["tenants"], &COLUMNS)?,
        }
        Ok(ExitCode::SUCCESS)
    }
}
