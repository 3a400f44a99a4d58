//! Prints events as their pages arrive. Only a table, which is aligned, waits for the last.

use std::io::{self, IsTerminal, Write};

use jiff::tz::TimeZone;

use super::page::Page;
use super::summary::Summary;
use crate::commands::selection::shown_time;
use crate::output::{self, csv_row, escaped_json};

const TABLE_HEADINGS: [&str; 7] = ["TIME", "STATUS", "TYPE", "ACTOR", "TARGETS", "ID", "ACCESS"];
const TABLE_CELL_CHARS: usize = 48;
const TABLE_NOTE_CHARS: usize = 300;
const CSV_HEADINGS: [&str; 9] = [
    "eventTimestamp",
    "id",
    "eventType",
    "action",
    "actionStatus",
    "actor",
    "targets",
    "query",
    "event",
];

#[derive(Clone, Copy)]
pub(super) enum Format {
    Table,
    Json,
    Ndjson,
    Csv,
}

pub(super) struct Printer {
    format: Format,
    zone: Option<TimeZone>,
    count: usize,
    table: Vec<Vec<String>>,
    /// Each event that may lack objects or columns, with the reasons.
    incomplete: Vec<String>,
    incomplete_count: usize,
}

impl Printer {
    pub fn start(format: Format, zone: Option<TimeZone>) -> io::Result<Self> {
        match format {
            Format::Json => write!(io::stdout(), "{{\"events\":[")?,
            Format::Csv => csv_row(&CSV_HEADINGS)?,
            Format::Table | Format::Ndjson => {}
        }
        Ok(Self {
            format,
            zone,
            count: 0,
            table: vec![TABLE_HEADINGS.map(str::to_owned).into()],
            incomplete: Vec::new(),
            incomplete_count: 0,
        })
    }

    pub fn events(&mut self, events: &[String]) -> io::Result<()> {
        for event in events {
            match self.format {
                Format::Table => {
                    let mut event = Summary::of(event);
                    event.time = shown_time(&event.time, self.zone.as_ref());
                    self.table.push(table_row(&event));
                    if let Some(reasons) = &event.incomplete {
                        let note = format!("{} is incomplete: {reasons}", event.id);
                        self.incomplete.push(shortened(&note, TABLE_NOTE_CHARS));
                    }
                }
                Format::Json => {
                    let comma = if self.count > 0 { "," } else { "" };
                    write!(io::stdout(), "{comma}\n{}", shown_json(event))?;
                }
                Format::Ndjson => output::line(shown_json(event))?,
                Format::Csv => {
                    let Summary {
                        time,
                        id,
                        event_type,
                        action,
                        status,
                        actor,
                        targets,
                        query,
                        incomplete,
                        ..
                    } = Summary::of(event);
                    self.incomplete_count += usize::from(incomplete.is_some());
                    let json = escaped_json(event);
                    let cells = [
                        time, id, event_type, action, status, actor, targets, query, json,
                    ];
                    csv_row(&cells)?;
                }
            }
            self.count += 1;
        }
        Ok(())
    }

    pub fn finish(self, whole: &Page) -> io::Result<()> {
        if self.incomplete_count > 0 {
            eprintln!(
                "{} of these events may lack objects or columns; see `auditPayload.warnings` in `event`",
                self.incomplete_count
            );
        }
        match self.format {
            Format::Table => self.finish_table(whole),
            Format::Json => {
                let other_fields = shown_json(&serde_json::to_string(whole)?);
                output::line(format_args!("\n],{}", other_fields.trim_start_matches('{')))
            }
            Format::Ndjson | Format::Csv if whole.next.is_some() => {
                eprintln!(
                    "{} of {} events; --all gives the rest",
                    self.count, whole.total
                );
                Ok(())
            }
            Format::Ndjson | Format::Csv => Ok(()),
        }
    }

    fn finish_table(mut self, whole: &Page) -> io::Result<()> {
        // Only queries have the last column.
        let mut access = self.table.iter().skip(1).filter_map(|row| row.last());
        if access.all(String::is_empty) {
            self.table.iter_mut().for_each(|row| drop(row.pop()));
        }
        if self.count > 0 {
            output::grid(self.table)?;
            output::line("")?;
        }
        if !self.incomplete.is_empty() {
            output::grid(self.incomplete.into_iter().map(|note| vec![note]))?;
            output::line("")?;
        }
        for (facet, counts) in &whole.facets {
            output::table(
                counts,
                &[("COUNT", "/count"), (&facet.to_uppercase(), "/value")],
            )?;
            output::line("")?;
        }
        output::line(format_args!("{} of {} events", self.count, whole.total))
    }
}

fn shortened(text: &str, most_chars: usize) -> String {
    match text.char_indices().nth(most_chars) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

fn table_row(event: &Summary) -> Vec<String> {
    let cells = [
        &event.time,
        &event.status,
        &event.event_type,
        &event.actor,
        &event.targets,
        &event.id,
    ];
    let mut row = Vec::from(cells.map(|text| shortened(text, TABLE_CELL_CHARS)));
    let access = shortened(&event.access, TABLE_NOTE_CHARS);
    row.push(match event.incomplete {
        Some(_) => format!("(incomplete) {access}"),
        None => access,
    });
    row
}

/// A program gets the bytes as they are stored.
fn shown_json(json: &str) -> String {
    match io::stdout().is_terminal() {
        true => escaped_json(json),
        false => json.to_owned(),
    }
}
