//! A statement's result, checked to be whole and in order, since a position is moved on its word.

use std::collections::BTreeMap;
use std::time::Duration;

use jiff::Timestamp;
use tokio::time::Instant;

use super::api::{Api, Cells, Finished, Handle};
use super::error::{PlatformError, Result};
use crate::{Cursor, Page};

const PART_TIMEOUT: Duration = Duration::from_secs(90);

/// A cursor is stored, so its id is bounded. The platforms' ids are UUIDs.
const LONGEST_ID: usize = 256;

pub struct Row {
    /// By lower-case column name, without the nulls.
    cells: BTreeMap<String, String>,
    pub cursor: Cursor,
}

impl Row {
    pub fn cell(&self, column: &str) -> Option<&str> {
        self.cells.get(column).map(String::as_str)
    }

    /// The row as a native record: one JSON object.
    pub fn into_record(self) -> String {
        serde_json::Value::from_iter(self.cells).to_string()
    }
}

/// The rows of one page. Only one part of them is in memory at a time.
pub struct Rows<'a> {
    api: &'a dyn Api,
    host: Option<&'a str>,
    /// None if the result came whole.
    handle: Option<Handle>,
    result: Finished,
    next_part: usize,
    rows_read: u64,
    last: Cursor,
    page: Page,
}

impl<'a> Rows<'a> {
    pub(super) fn new(
        api: &'a dyn Api,
        host: Option<&'a str>,
        page: &Page,
        handle: Option<Handle>,
        mut result: Finished,
    ) -> Self {
        for column in &mut result.columns {
            column.make_ascii_lowercase();
        }
        Self {
            api,
            host,
            handle,
            result,
            next_part: 0,
            rows_read: 0,
            last: page.after.clone(),
            page: page.clone(),
        }
    }

    /// Where the next page starts, once every part has been read.
    pub fn end(self) -> Cursor {
        let may_hold_more = self.rows_read >= u64::from(self.page.rows);
        if may_hold_more {
            return self.last;
        }
        Cursor::before(self.page.until)
    }

    /// None once every row has been given.
    pub async fn next_part(&mut self) -> Result<Option<Vec<Row>>> {
        let cells = match (self.next_part, &self.handle) {
            (0, _) => std::mem::take(&mut self.result.first_part),
            (index, Some(handle))
                if index < self.result.parts && self.rows_read < self.result.rows =>
            {
                let end = Instant::now() + PART_TIMEOUT;
                self.api.part(handle, index, end).await?
            }
            _ if self.rows_read == self.result.rows => return Ok(None),
            _ => {
                return Err(PlatformError::unexpected(format!(
                    "it announced {} rows and gave {}",
                    self.result.rows, self.rows_read
                )));
            }
        };
        self.next_part += 1;
        self.rows_read += cells.len() as u64;
        self.name_cells(cells).map(Some)
    }

    fn name_cells(&mut self, part: Cells) -> Result<Vec<Row>> {
        let mut rows = Vec::with_capacity(part.len());
        for values in part {
            if values.len() != self.result.columns.len() {
                return Err(PlatformError::unexpected("a row does not fit the columns"));
            }
            let named = self.result.columns.iter().zip(values);
            let named = named.filter_map(|(column, value)| Some((column.clone(), value?)));
            let mut cells: BTreeMap<_, _> = named.collect();
            let cursor = take_cursor(&mut cells)?;
            if cursor < self.last || cursor <= self.page.after || cursor.time >= self.page.until {
                let fault = "a row is out of order, or outside the time that was asked for";
                return Err(PlatformError::unexpected(fault));
            }
            self.last = cursor.clone();
            if let Some(host) = self.host {
                cells.insert("host".into(), host.to_owned());
            }
            rows.push(Row { cells, cursor });
        }
        Ok(rows)
    }
}

fn take_cursor(cells: &mut BTreeMap<String, String>) -> Result<Cursor> {
    let micros = cells.remove("cursor_time").and_then(|it| it.parse().ok());
    let time = micros.and_then(|micros| Timestamp::from_microsecond(micros).ok());
    let time = time.ok_or_else(|| PlatformError::unexpected("a row has no `cursor_time`"))?;
    let id = cells.remove("cursor_id");
    if id.as_ref().is_some_and(|id| id.len() > LONGEST_ID) {
        return Err(PlatformError::unexpected("a row's id is too long"));
    }
    Ok(Cursor { time, id })
}
