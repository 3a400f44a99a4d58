//! The commands that every kind of task has, such as `uam exports`.

use std::process::ExitCode;

use reqwest::{Method, RequestBuilder};
use serde_json::{Value, json};

use crate::client::{Client, Connection};
use crate::output;

pub(super) const INTERVALS: [&str; 9] = [
    "EVERY_MINUTE",
    "EVERY_5_MINUTES",
    "EVERY_15_MINUTES",
    "EVERY_HOUR",
    "EVERY_2_HOURS",
    "EVERY_4_HOURS",
    "EVERY_6_HOURS",
    "EVERY_12_HOURS",
    "EVERY_24_HOURS",
];

/// Headings, and JSON pointers to what stands under them.
pub(super) type Columns = &'static [(&'static str, &'static str)];

/// Arguments that become a request's body.
pub trait Body: clap::Args {
    fn body(&self) -> anyhow::Result<Value>;
}

/// Implemented by the subcommands that only this kind has, which may be none.
pub trait TaskCommands: clap::Subcommand {
    /// As in the routes: `export`, with its history at `jobs`.
    const NOUN: &str;
    const HISTORY: &str;
    /// The parameter that picks one task's lines, if the history is a list of the tenant's.
    const HISTORY_FILTER: Option<&str> = None;
    /// The help of create, update, pause and delete.
    const HELP: [&str; 4];
    const COLUMNS: Columns;
    const HISTORY_COLUMNS: Columns;
    type Create: Body;
    type Update: Body;

    async fn run(self, client: &Client, json: bool) -> anyhow::Result<()>;
}

#[derive(clap::Args)]
pub struct Args<K: TaskCommands> {
    #[command(flatten)]
    connection: Connection,
    /// Print JSON
    #[arg(long, global = true)]
    json: bool,
    #[command(subcommand)]
    action: Option<Action<K>>,
}

#[derive(clap::Subcommand)]
enum Action<K: TaskCommands> {
    #[command(about = format!("List {}s (the default)", K::NOUN))]
    List,
    #[command(about = K::HELP[0])]
    Create(K::Create),
    #[command(about = format!("Show one {}", K::NOUN))]
    Show { id: String },
    #[command(about = K::HELP[1])]
    Update {
        id: String,
        #[command(flatten)]
        change: K::Update,
    },
    #[command(about = K::HELP[2])]
    Pause { id: String },
    /// Go on from where it was paused
    Resume { id: String },
    #[command(about = format!("Make the {} due now", K::NOUN))]
    Run { id: String },
    #[command(name = K::HISTORY, about = format!("List the {}'s newest {}", K::NOUN, K::HISTORY))]
    History { id: String },
    #[command(about = K::HELP[3])]
    Delete { id: String },
    #[command(flatten)]
    Own(K),
}

impl<K: TaskCommands> Action<K> {
    fn request(&self, client: &Client, method: Method, path: &[&str]) -> RequestBuilder {
        match (self, K::HISTORY_FILTER) {
            (Self::History { id }, Some(name)) => {
                (client.request(method, &["v1", K::HISTORY])).query(&[(name, id)])
            }
            _ => client.request(method, path),
        }
    }
}

impl<K: TaskCommands> Args<K> {
    pub async fn run(self) -> anyhow::Result<ExitCode> {
        let (client, plural) = (self.connection.client()?, format!("{}s", K::NOUN));
        let action = self.action.unwrap_or(Action::List);
        let switch = |is_on| Some(json!({"enabled": is_on}));
        let (method, rest, body): (_, &[&str], _) = match action {
            Action::Own(own) => {
                return own
                    .run(&client, self.json)
                    .await
                    .map(|()| ExitCode::SUCCESS);
            }
            Action::List => (Method::GET, &[], None),
            Action::Create(ref new) => (Method::POST, &[], Some(new.body()?)),
            Action::Show { ref id } => (Method::GET, &[id], None),
            Action::Update { ref id, ref change } => (Method::PATCH, &[id], Some(change.body()?)),
            Action::Pause { ref id } => (Method::PATCH, &[id], switch(false)),
            Action::Resume { ref id } => (Method::PATCH, &[id], switch(true)),
            Action::Run { ref id } => (Method::POST, &[id, "run"], Some(json!({}))),
            Action::History { ref id } => (Method::GET, &[id, K::HISTORY], None),
            Action::Delete { ref id } => (Method::DELETE, &[id], None),
        };
        let path = [&["v1", &plural], rest].concat();
        let answer = match body {
            Some(body) => client.call(method, &path, &body).await?,
            None => {
                client
                    .answer(action.request(&client, method, &path))
                    .await?
            }
        };
        match action {
            Action::Delete { id } => eprintln!("Deleted {}.", output::plain(&id)),
            _ if self.json => output::json(&answer)?,
            Action::List => output::table(&answer[plural], K::COLUMNS)?,
            Action::History { .. } => output::table(&answer[K::HISTORY], K::HISTORY_COLUMNS)?,
            _ => output::fields(&answer)?,
        }
        Ok(ExitCode::SUCCESS)
    }
}
