//! Signs, in the rows of a page, that the platform holds something back.

use jiff::SignedDuration;
use tokio::time::Instant;
use uam_collectors::{Progress, Warning};
use uam_platforms::{Page, Platform, Row, Stream};

/// An account that was used at all in this time has access rows, unless it never gets any.
const ACCESS_LOOK_BACK: SignedDuration = SignedDuration::from_hours(7 * 24);

#[derive(Default)]
pub(crate) struct Signs {
    has_rows: bool,
    has_access: bool,
    has_hidden_text: bool,
}

impl Signs {
    pub fn note(&mut self, row: &Row) {
        self.has_rows = true;
        self.has_access |= row.cell("direct_objects_accessed").is_some();
        let text = row.cell("statement_text");
        self.has_hidden_text |= matches!(text, Some("<REDACTED>" | ""));
    }

    pub async fn update(
        &self,
        progress: &mut Progress,
        platform: &Platform,
        page: &Page,
        end: Instant,
    ) {
        let empty = Warning::AccessHistoryEmpty;
        match page.stream {
            _ if !self.has_rows => {}
            Stream::DatabricksQueries => {
                progress.set_warning(Warning::TextRedacted, self.has_hidden_text)
            }
            Stream::SnowflakeQueries if self.has_access => progress.set_warning(empty, false),
            // Many queries touch no object, so a page without access rows proves nothing.
            Stream::SnowflakeQueries if !progress.warnings.contains(&empty) => {
                let since = page.after.time - ACCESS_LOOK_BACK;
                match platform.has_access_history(since, end).await {
                    Ok(has_rows) => progress.set_warning(empty, !has_rows),
                    Err(error) => tracing::warn!(%error, "cannot check ACCESS_HISTORY"),
                }
            }
            _ => {}
        }
    }
}
