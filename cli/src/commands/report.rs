use std::io;
use std::process::ExitCode;

use anyhow::Context;
use jiff::tz::TimeZone;
use reqwest::Method;
use serde::{Deserialize, Serialize};

use super::caveats;
use super::selection::{Selection, shown_time};
use crate::client::{Client, Connection};
use crate::output;

const MAX_PAGE_SIZE: &str = "10000";
const HEADINGS: [&str; 6] = ["actor", "object", "first", "last", "queries", "refused"];

const EXAMPLES: &str = "\
`queries` counts every event that names the table or column, whatever its outcome. `refused` counts
those of them that are UNAUTHORIZED. A filter on object, column or objectColumn also chooses the rows.

Examples:
  uam report access --since 90d --csv > access.csv
  uam report access --filter object=HR.PUBLIC.SALARIES --by objectColumn
  uam report access 'tag:pii' --filter actionStatus=SUCCESS --from 2026-01-01 --to 2026-04-01

The exit status is 3 when some events could not be searched.";

#[derive(clap::Subcommand)]
pub enum Report {
    /// Who used each table or column: first, last, how often, and how often refused
    #[command(after_help = EXAMPLES)]
    Access(Args),
}

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    connection: Connection,
    #[command(flatten)]
    selection: Selection,
    /// Whether each user has a row for each table, or for each column
    #[arg(long, value_parser = ["object", "objectColumn"], default_value = "object")]
    by: String,
    /// Print one JSON document, in the form of the API's answer
    #[arg(long, conflicts_with = "csv")]
    json: bool,
    /// Print CSV, safe to open in a spreadsheet
    #[arg(long)]
    csv: bool,
}

#[derive(Default, Deserialize, Serialize)]
struct Access {
    rows: Vec<Row>,
    next: Option<String>,
    partial: bool,
    notes: Vec<String>,
}

#[derive(Deserialize, Serialize)]
struct Row {
    actor: String,
    object: String,
    first: String,
    last: String,
    queries: u64,
    refused: u64,
}

impl Args {
    pub async fn run(self) -> anyhow::Result<ExitCode> {
        let zone = self.selection.zone()?;
        let download = self.csv.then_some("csv").or(self.json.then_some("json"));
        let report = self
            .fetch(&self.connection.client()?.downloading(download))
            .await?;
        if self.json {
            output::json(&serde_json::to_value(&report)?)?;
            return Ok(caveats::tell(&[], report.partial));
        }
        let printed = match self.csv {
            true => print_csv(&report.rows),
            false => print_table(&report.rows, zone.as_ref()),
        };
        let status = caveats::tell(&report.notes, report.partial);
        printed?;
        Ok(status)
    }

    /// Nothing is printed before the last page, so that a failure leaves no file that looks whole.
    async fn fetch(&self, client: &Client) -> anyhow::Result<Access> {
        let (parameters, mut whole) = (self.selection.parameters()?, Access::default());
        loop {
            let request = client
                .request(Method::GET, &["v1", "reports", "access"])
                .query(&parameters)
                .query(&[("by", self.by.as_str()), ("limit", MAX_PAGE_SIZE)])
                .query(whole.next.map(|cursor| ("cursor", cursor)).as_slice());
            let page = client.send(request).await?.json().await;
            let page: Access = page.context("the answer is not a page of a report")?;
            whole.rows.extend(page.rows);
            whole.partial |= page.partial;
            caveats::add_notes(&mut whole.notes, page.notes);
            whole.next = page.next;
            if whole.next.is_none() {
                return Ok(whole);
            }
        }
    }
}

impl Row {
    fn cells(&self, zone: Option<&TimeZone>) -> Vec<String> {
        vec![
            self.actor.clone(),
            self.object.clone(),
            shown_time(&self.first, zone),
            shown_time(&self.last, zone),
            self.queries.to_string(),
            self.refused.to_string(),
        ]
    }
}

fn print_csv(rows: &[Row]) -> io::Result<()> {
    output::csv_row(&HEADINGS)?;
    rows.iter()
        .try_for_each(|row| output::csv_row(&row.cells(None)))
}

fn print_table(rows: &[Row], zone: Option<&TimeZone>) -> io::Result<()> {
    if !rows.is_empty() {
        let headings = Vec::from(HEADINGS.map(str::to_uppercase));
        output::grid(std::iter::once(headings).chain(rows.iter().map(|row| row.cells(zone))))?;
        output::line("")?;
    }
    let plural = if rows.len() == 1 { "" } else { "s" };
    output::line(format_args!("{} row{plural}", rows.len()))
}
