//! Turns the rows of a console's CSV download into JSON objects of strings and nulls.

mod columns;

use std::io::BufRead;

use serde_json::Value;

use super::csv::{self, Dialect, Row, Rows};
use super::{Found, Item};

/// How far down titles and remarks may push the header.
const MAX_LINES_ABOVE_HEADER: usize = 400;

/// Where a file's header is, and how its cells are written.
pub(super) struct Layout {
    /// Of the header row, in bytes.
    offset: usize,
    dialect: Dialect,
    header: Vec<String>,
    /// The places of columns that share a name, as after a join.
    twins: Vec<(usize, usize)>,
}

impl Layout {
    pub fn find(head: &[u8]) -> Option<Self> {
        let (offset, dialect, header) =
            csv::find_header(head, MAX_LINES_ABOVE_HEADER, columns::is_header)?;
        Some(Self {
            offset,
            dialect,
            twins: columns::twins(&header),
            header,
        })
    }

    pub fn check(&self, source: uam_sources::Source) -> anyhow::Result<()> {
        columns::check(&self.header, source)
    }

    pub fn rows<R: BufRead>(
        mut self,
        text: R,
    ) -> anyhow::Result<impl Iterator<Item = anyhow::Result<Found>> + use<R>> {
        let mut rows = Rows::new(text, self.dialect);
        rows.skip_bytes(self.offset)?;
        Ok(rows.flat_map(move |row| match row {
            Ok(row) => self.items(&row).map(|it| Ok((row.line, it))).collect(),
            Err(error) => vec![Err(error.into())],
        }))
    }

    fn items(&mut self, row: &Row) -> impl Iterator<Item = Item> + use<> {
        let item = match &row.fault {
            Some(fault) => Some(Item::Rejected(fault.clone())),
            None if row.is_blank() || self.is_header(row) => None,
            None => {
                let object = self
                    .check_twins(row)
                    .and_then(|()| object(&self.header, row));
                Some(object.map_or_else(Item::Rejected, Item::Record))
            }
        };
        let may_be_cut = row.ends_abruptly && row.cells.last().is_some_and(|it| !it.is_empty());
        let note = (may_be_cut && matches!(item, Some(Item::Record(_)))).then(|| Item::Note {
            topic: "the last line has no line break; check that the file was not cut short".into(),
            detail: String::new(),
        });
        item.into_iter().chain(note)
    }

    fn check_twins(&self, row: &Row) -> Result<(), String> {
        let cell = |place: usize| row.cells.get(place).filter(|cell| !cell.is_empty());
        let differ = |(first, later): &&(usize, usize)| {
            cell(*first).zip(cell(*later)).is_some_and(|(a, b)| a != b)
        };
        match self.twins.iter().find(differ) {
            Some((first, _)) => Err(format!(
                "two columns named {:?} differ in this row",
                self.header[*first]
            )),
            None => Ok(()),
        }
    }

    /// Downloads that were joined repeat their header, perhaps with the columns in another order.
    fn is_header(&mut self, row: &Row) -> bool {
        let names = || row.cells.iter().map(|cell| csv::heading(cell));
        // Most rows are told from a header by their first few cells.
        let is_known = |name: String| self.header.iter().any(|it| it.eq_ignore_ascii_case(&name));
        if !names().skip(1).take(2).all(is_known) {
            return false;
        }
        let mut names: Vec<String> = names().collect();
        // A byte-order mark before a quote keeps the quote in the cell.
        if let Some(first) = names.first_mut() {
            *first = first.trim_matches('"').to_owned();
        }
        let is_header = columns::is_header(&names);
        if is_header {
            (self.twins, self.header) = (columns::twins(&names), names);
        }
        is_header
    }
}

fn object(header: &[String], row: &Row) -> Result<String, String> {
    let named = header.iter().rposition(|name| !name.is_empty());
    let mut surplus = row.cells.iter().skip(named.map_or(0, |last| last + 1));
    if Some(row.cells.len()) <= named || surplus.any(|cell| !cell.trim_ascii().is_empty()) {
        let (found, expected) = (row.cells.len(), named.map_or(0, |last| last + 1));
        return Err(format!(
            "the header has {expected} cells and this row {found}; \
             look for a stray quote or separator, or a file cut short"
        ));
    }
    let mut members = Vec::new();
    let cells = header.iter().zip(&row.cells);
    for (name, cell) in cells.filter(|(name, cell)| !name.is_empty() || !cell.is_empty()) {
        let key = Value::from(name.as_str());
        let text = str::from_utf8(cell);
        let text =
            text.map_err(|_| format!("the {key} cell is not UTF-8; save the file as UTF-8"))?;
        let value = Value::from((!text.is_empty()).then_some(text));
        members.push(format!("{key}:{value}"));
    }
    Ok(format!("{{{}}}", members.join(",")))
}

#[cfg(test)]
mod tests;
