mod page;
mod printer;
mod summary;

use std::process::ExitCode;

use anyhow::Context;
use jiff::tz::TimeZone;
use jiff::{Span, Timestamp};
use reqwest::Method;
use uam_model::json::Field;

use crate::client::{Client, Connection};
use page::Page;
use printer::{Format, Printer};

const MAX_PAGE_SIZE: usize = 1000;
const PARTIAL_EXIT: u8 = 3;

const EXAMPLES: &str = r#"Examples:
  uam search salaries --since 7d
  uam search 'actor:ada AND "drop table"' --filter actionStatus=UNAUTHORIZED
  uam search --filter object=HR.PUBLIC.SALARIES --facet actor --limit 0
  uam search 'tag:pii' --from 2026-01-01 --to 2026-02-01 --all --csv > january.csv

The exit status is 3 when some events could not be searched."#;

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    connection: Connection,
    /// Words, "phrases", prefix*, field:value, AND, OR, NOT and parentheses
    query: Vec<String>,
    /// The earliest event time: a date (UTC) or an RFC 3339 time
    #[arg(long)]
    from: Option<String>,
    /// The first event time to leave out
    #[arg(long)]
    to: Option<String>,
    /// Only events this recent, such as 30m, 24h or 7d
    #[arg(long, conflicts_with = "from", value_name = "AGE")]
    since: Option<Span>,
    /// Only events with exactly this value. Repeat it for more
    #[arg(long, value_name = "FACET=VALUE", value_parser = filter)]
    filter: Vec<(String, String)>,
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
        let client = self.connection.client()?;
        let search = self.parameters()?;
        let mut left = if self.all { usize::MAX } else { self.limit };
        let mut with_facets = search.clone();
        with_facets.push(("facet", self.facet.join(",")));
        with_facets.push(("facetSize", self.facet_size.to_string()));

        let mut whole = page(&client, &with_facets, self.cursor.as_deref(), left).await?;
        let mut printer = Printer::start(self.format())?;
        loop {
            printer.events(&whole.events)?;
            left = left.saturating_sub(whole.events.len());
            if left == 0 || whole.next.is_none() {
                break;
            }
            let more = page(&client, &search, whole.next.as_deref(), left).await?;
            (whole.events, whole.next) = (more.events, more.next);
            whole.partial |= more.partial;
        }
        printer.finish(&whole)?;
        if whole.partial {
            eprintln!(
                "uam: some events could not be searched; ask again, or narrow the time range"
            );
            return Ok(ExitCode::from(PARTIAL_EXIT));
        }
        Ok(ExitCode::SUCCESS)
    }

    fn parameters(&self) -> anyhow::Result<Vec<(&str, String)>> {
        let mut parameters = vec![("q", self.query.join(" "))];
        parameters.extend(self.from.clone().map(|from| ("from", from)));
        parameters.extend(self.to.clone().map(|to| ("to", to)));
        if let Some(age) = self.since {
            let from = Timestamp::now()
                .to_zoned_datetime(TimeZone::UTC)
                .checked_sub(age.abs());
            let from = from.context("--since reaches too far back")?;
            parameters.push(("from", from.timestamp().to_string()));
        }
        let filters = self.filter.iter();
        parameters.extend(filters.map(|(facet, value)| (facet.as_str(), value.clone())));
        Ok(parameters)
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

fn filter(text: &str) -> Result<(String, String), &'static str> {
    let pair = text.split_once('=').filter(|(_, value)| !value.is_empty());
    let (facet, value) = pair.ok_or("write it as FACET=VALUE, such as actor=ada@example.com")?;
    Ok((facet.to_owned(), value.to_owned()))
}
