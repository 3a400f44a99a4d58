use std::path::PathBuf;
use std::process::ExitCode;

use reqwest::Method;
use serde_json::{Value, json};

use crate::client::{Client, Connection, json_file};
use crate::output;

#[derive(clap::Args)]
#[command(after_help = r#"Examples:
  uam sign-in set sign-in.json
  uam sign-in sessions
  uam sign-in audit-reads on

A file for `set`:
  {"issuer": "https://example.okta.com", "clientId": "ID", "clientSecret": "SECRET",
   "grants": [{"group": "auditors", "scopes": ["read"]},
              {"group": "hr-owners", "scopes": ["read"], "only": {"tag": ["HR"]}}]}"#)]
pub struct Args {
    #[command(flatten)]
    connection: Connection,
    /// Print JSON
    #[arg(long, global = true)]
    json: bool,
    #[command(subcommand)]
    action: Option<Action>,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Show the settings, without the secret (the default)
    #[command(alias = "get")]
    Show,
    /// Set up single sign-on, or replace its settings
    Set {
        /// The settings as JSON, or - for standard input. Without `clientSecret` the stored one is kept
        file: PathBuf,
    },
    /// Remove single sign-on, which ends every session and personal key
    Delete,
    /// List who is signed in
    Sessions,
    /// End a session
    End {
        /// The session's id
        id: String,
    },
    /// Say whose key UAM_API_KEY is, and what it may do
    Whoami,
    /// Record the searches of keys too, or stop. People's are always recorded
    AuditReads {
        #[arg(value_parser = ["on", "off"])]
        state: String,
    },
}

const SETTINGS: &[&str] = &["v1", "sign-in"];

const GRANT_COLUMNS: [(&str, &str); 3] = [
    ("GROUP", "/group"),
    ("SCOPES", "/scopes"),
    ("ONLY", "/only"),
];

const SESSION_COLUMNS: [(&str, &str); 6] = [
    ("ID", "/id"),
    ("NAME", "/actor/name"),
    ("EMAIL", "/actor/email"),
    ("SCOPES", "/scopes"),
    ("EXPIRES", "/expiresAt"),
    ("ONLY", "/granted"),
];

impl Args {
    pub async fn run(self) -> anyhow::Result<ExitCode> {
        let client = self.connection.client()?;
        let print = |answer: Value, for_people: fn(Value) -> std::io::Result<()>| match self.json {
            true => output::json(&answer),
            false => for_people(answer),
        };
        match self.action.unwrap_or(Action::Show) {
            Action::Show => print(client.get(SETTINGS).await?, settings)?,
            Action::Set { file } => {
                let saved = client
                    .call(Method::PUT, SETTINGS, &json_file(&file)?)
                    .await?;
                print(saved, settings)?;
            }
            Action::Delete => {
                client
                    .send(client.request(Method::DELETE, SETTINGS))
                    .await?;
                eprintln!("Single sign-on is removed.");
            }
            Action::Sessions => print(sessions(&client).await?, |listed| {
                output::table(&listed["sessions"], &SESSION_COLUMNS)
            })?,
            Action::End { id } => {
                let request = client.request(Method::DELETE, &["v1", "sessions", &id]);
                client.send(request).await?;
                eprintln!("The session has ended.");
            }
            Action::Whoami => print(client.get(&["v1", "me"]).await?, |me| output::fields(&me))?,
            Action::AuditReads { state } => {
                let change = json!({"auditReads": state == "on"});
                client
                    .call(Method::PATCH, &["v1", "tenant"], &change)
                    .await?;
                eprintln!("The record of keys' searches is {state}, within 30 seconds.");
            }
        }
        Ok(ExitCode::SUCCESS)
    }
}

fn settings(mut settings: Value) -> std::io::Result<()> {
    let mut take = |name| settings.as_object_mut().and_then(|it| it.remove(name));
    let [grants, warnings] = ["grants", "warnings"].map(|name| take(name).unwrap_or_default());
    output::fields(&settings)?;
    output::line("")?;
    output::table(&grants, &GRANT_COLUMNS)?;
    for warning in warnings
        .as_array()
        .into_iter()
        .flatten()
        .filter_map(Value::as_str)
    {
        eprintln!("uam: {}", output::plain(warning));
    }
    Ok(())
}

async fn sessions(client: &Client) -> anyhow::Result<Value> {
    let sessions = client.all_pages(&["v1", "sessions"], &[]).await?;
    Ok(json!({"sessions": sessions}))
}
