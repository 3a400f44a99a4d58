mod page;
mod printer;
mod summary;

use std::process::ExitCode;

use anyhow::Context;
use reqwest::Method;
use uam_model::json::Field;

use super::caveats;
use super::selection::Selection;
use crate::client::{Client, Connection};
use page::Page;
use printer::{Format, Printer};

const MAX_PAGE_SIZE: usize = 1000;

const EXAMPLES: &str = r#"Examples:
  uam search salaries --since 7d
  uam search 'actor:ada AND "drop table"' --filter actionStatus=UNAUTHORIZED
  uam search --filter objectColumn=HR.PUBLIC.SALARIES.SALARY --facet actor --limit 0
  uam search 'rowsProduced:>10000 !actorIp:10.0.0.0/8' --time-zone Europe/Berlin
  uam search 'tag:pii' --from 2026-01-01 --to 2026-02-01 --all --csv > january.csv

The exit status is 3 when some events could not be searched."#;

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    connection: Connection,
    #[command(flatten)]
    selection: Selection,
    /// Count the values of these facets
    #[arg(long, value_delimiter = ',', conflicts_with_all = ["csv", "ndjson"])]
    facet: Vec<String>,
    /// How many values of each facet to show
    #[arg(long, default_value_t = 10)]
    facet_size: usize,
    /// How many of the newest events to show
    #[arg(long, default_value_t = 50)]
    limit: usize,
    /// Show every event that matches
    #[arg(long, conflicts_with = "limit")]
    all: bool,
    /// Go on from the `next` that --json gave
    #[arg(long)]
    cursor: Option<String>,
    /// Print one JSON document, in the form of the API's answer
    #[arg(long, group = "format")]
    json: bool,
    /// Print each event on a line, exactly as stored
    #[arg(long, group = "format")]
    ndjson: bool,
    /// Print CSV, safe to open in a spreadsheet
    #[arg(long, group = "format")]
    csv: bool,
}

impl Args {
    pub async fn run(self) -> anyhow::Result<ExitCode> {
        let download = match self.format() {
            Format::Csv => Some("csv"),
            Format::Ndjson => Some("ndjson"),
            Format::Json => Some("json"),
            Format::Table => None,
        };
        let client = self.connection.client()?.downloading(download);
        let (zone, search) = (self.selection.zone()?, self.selection.parameters()?);
        let mut left = if self.all { usize::MAX } else { self.limit };
        let mut with_facets = search.clone();
        with_facets.push(("facet", self.facet.join(",")));
        with_facets.push(("facetSize", self.facet_size.to_string()));

        let mut whole = page(&client, &with_facets, self.cursor.as_deref(), left).await?;
        let print = async {
            let mut printer = Printer::start(self.format(), zone)?;
            loop {
                printer.events(&whole.events)?;
                left = left.saturating_sub(whole.events.len());
                if left == 0 || whole.next.is_none() {
                    return anyhow::Ok(printer.finish(&whole)?);
                }
                let more = page(&client, &search, whole.next.as_deref(), left).await?;
                (whole.events, whole.next) = (more.events, more.next);
                whole.partial |= more.partial;
                caveats::add_notes(&mut whole.notes, more.notes);
            }
        };
        // The notes also matter to someone who reads only the first lines, through `head`.
        let printed = print.await;
        let notes = if self.json { &[] } else { &whole.notes[..] };
        let status = caveats::tell(notes, whole.partial);
        printed.map(|()| status)
    }

    fn format(&self) -> Format {
        match self {
            Self { json: true, .. } => Format::Json,
            Self { ndjson: true, .. } => Format::Ndjson,
            Self { csv: true, .. } => Format::Csv,
            _ => Format::Table,
        }
    }
}

async fn page(
    client: &Client,
    parameters: &[(&str, String)],
    cursor: Option<&str>,
    wanted: usize,
) -> anyhow::Result<Page> {
    let request = client
        .request(Method::GET, &["v1", "events"])
        .query(parameters);
    let request = request.query(&[("limit", wanted.min(MAX_PAGE_SIZE))]);
    let request = request.query(cursor.map(|cursor| ("cursor", cursor)).as_slice());
    let body = client.send(request).await?.text().await?;
    let unexpected = "the answer is not a page of events";
    let page: Page = serde_json::from_str(&body).context(unexpected)?;
    let events = Field::new(&body).get("events");
    let events = events.elements().context(unexpected)?;
    let events = events.filter_map(Field::json).map(String::from).collect();
    Ok(Page { events, ..page })
}
