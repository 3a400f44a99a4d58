//! Prints events as their pages arrive. Only a table, which is aligned, waits for the last.

use std::io::{self, IsTerminal, Write};

use super::page::Page;
use super::summary::Summary;
use crate::output::{self, escaped_json};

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
    count: usize,
    table: Vec<Vec<String>>,
    /// Each event that may lack objects or columns, with the reasons.
    incomplete: Vec<String>,
    incomplete_count: usize,
}

impl Printer {
    pub fn start(format: Format) -> io::Result<Self> {
        match format {
            Format::Json => write!(io::stdout(), "{{\"events\":[")?,
            Format::Csv => csv_row(CSV_HEADINGS)?,
            Format::Table | Format::Ndjson => {}
        }
        Ok(Self {
            format,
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
                    let event = Summary::of(event);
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
                    csv_row(cells.each_ref().map(String::as_str))?;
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

fn csv_row(cells: [&str; CSV_HEADINGS.len()]) -> io::Result<()> {
    // Quoting every cell keeps it whole in a spreadsheet that splits at semicolons.
    let mut row = csv::WriterBuilder::new()
        .quote_style(csv::QuoteStyle::Always)
        .from_writer(Vec::new());
    row.write_record(cells.map(csv_cell))?;
    row.flush()?;
    io::stdout().write_all(row.get_ref())
}

/// Keeps lines and tabs, shows other control characters, and marks as text what a spreadsheet would run.
fn csv_cell(text: &str) -> String {
    let line = |line: &str| {
        line.split('\t')
            .map(output::plain)
            .collect::<Vec<_>>()
            .join("\t")
    };
    let cell = text.lines().map(line).collect::<Vec<_>>().join("\n");
    match cell
        .trim_start()
        .starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
    {
        true => format!("'{cell}"),
        false => cell,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cell_is_neither_a_formula_nor_a_terminal_escape() {
        for (text, expected) in [
            ("=1+1", "'=1+1"),
            ("\t @SUM(A1)", "'\t @SUM(A1)"),
            ("-- note\r\n\tselect 1", "'-- note\n\tselect 1"),
            ("\r=1", r"\r=1"),
            ("a=\u{1b}[2J", r"a=\u{1b}[2J"),
        ] {
            assert_eq!(csv_cell(text), expected);
        }
    }
}
