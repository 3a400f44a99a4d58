//! Finds out from its content what form a file has, and reads its records.

use std::fs::File;
use std::io::{self, BufRead, Cursor, Read};
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;

use anyhow::bail;
use indicatif::{ProgressBar, ProgressStyle};
use serde::de::IgnoredAny;
use uam_native::Source::{Databricks, Snowflake};
use uam_records::{Record, Records};

use super::find::{self, Input};
use super::sheet::Layout;
use super::{Files, Found, Item, MAX_RECORD_BYTES, Place, Source, parquet, tidy};

/// How far into a file its header row may be.
const HEAD_BYTES: u64 = 64 * 1024;

const OTHER_FORMATS: [(&[u8], &str); 5] = [
    (b"PK\x03\x04", "a zip archive or a workbook"),
    (b"\xD0\xCF\x11\xE0", "a workbook"),
    (b"\x28\xB5\x2F\xFD", "packed with zstd"),
    (b"\xFD7zXZ", "packed with xz"),
    (b"BZh", "packed with bzip2"),
];

type Contents = Box<dyn Iterator<Item = anyhow::Result<Found>>>;

pub struct Reader {
    files: Files,
    inputs: Vec<Input>,
    progress: ProgressBar,
}

impl Reader {
    pub fn new(files: Files) -> anyhow::Result<Self> {
        let inputs = find::inputs(&files.paths)?;
        let sizes = inputs.iter().map(|input| match input {
            Input::Stdin => None,
            Input::File { bytes, .. } => Some(*bytes),
            Input::Skipped(_) => Some(0),
        });
        let (progress, template) = match sizes.sum() {
            Some(total) => (
                ProgressBar::new(total),
                "{bar:30} {bytes} of {total_bytes}, {msg}",
            ),
            None => (ProgressBar::no_length(), "{spinner} {bytes}, {msg}"),
        };
        progress.set_style(ProgressStyle::with_template(template)?);
        Ok(Self {
            files,
            inputs,
            progress,
        })
    }

    pub fn progress(&self) -> ProgressBar {
        self.progress.clone()
    }

    /// Gives `take` everything in order, until it breaks. A faulty file does not stop the next.
    pub fn read(self, mut take: impl FnMut(Place, Item) -> ControlFlow<()>) -> ControlFlow<()> {
        for input in &self.inputs {
            let path = match input {
                Input::Stdin => None,
                Input::File { path, .. } | Input::Skipped(path) => Some(&**path),
            };
            let file: Arc<str> = path.map_or("stdin".into(), Path::to_string_lossy).into();
            let mut take = |line, item| {
                take(
                    Place {
                        file: file.clone(),
                        line,
                    },
                    item,
                )
            };
            match input {
                Input::Skipped(_) => take(None, note("skipped for its name; name it to read it"))?,
                _ => self.read_one(path, &mut take)?,
            }
        }
        ControlFlow::Continue(())
    }

    fn read_one(
        &self,
        path: Option<&Path>,
        take: &mut impl FnMut(Option<u64>, Item) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let contents = match self.open(path) {
            Ok(contents) => contents,
            Err(error) => return take(None, Item::Unreadable(format!("{error:#}"))),
        };
        // An export holds events as they were accepted. Respelled, they would be other events.
        let tidies = self.files.source == Source::Uam
            && !self.files.no_tidy
            && !path.is_some_and(find::is_exported);
        let mut last_line = None;
        for found in contents {
            let (line, item) = match found {
                Ok(found) => found,
                Err(error) => {
                    let cause = format!("cannot read on from here: {error:#}");
                    return take(last_line, Item::Unreadable(cause));
                }
            };
            last_line = Some(line);
            match item {
                Item::Record(json) if tidies => {
                    for item in tidy::tidy(json, self.files.assume_utc) {
                        take(last_line, item)?;
                    }
                }
                item => take(last_line, item)?,
            }
        }
        match last_line {
            Some(_) => ControlFlow::Continue(()),
            None => take(None, note("holds no records")),
        }
    }

    fn open(&self, path: Option<&Path>) -> anyhow::Result<Contents> {
        let source: Box<dyn Read + Send> = match path {
            Some(path) => Box::new(File::open(path)?),
            None => Box::new(io::stdin()),
        };
        let mut text = uam_records::decode(self.progress.wrap_read(source))?;
        // Looking further ahead would hold up a slow pipe.
        if text.fill_buf()?.trim_ascii_start().starts_with(b"{") {
            return Ok(json_records(text));
        }
        let mut head = Vec::new();
        text.by_ref().take(HEAD_BYTES).read_to_end(&mut head)?;
        if head.starts_with(b"PAR1") {
            let Some(path) = path.filter(|path| path.is_file()) else {
                bail!("Parquet cannot be read from a pipe; name the file");
            };
            let size = path.metadata()?.len();
            self.progress.inc(size.saturating_sub(HEAD_BYTES));
            let records = parquet::events(File::open(path)?)?;
            return Ok(Box::new(records.map(|record| record.map(checked))));
        }
        if let Some((_, kind)) = OTHER_FORMATS
            .iter()
            .find(|(mark, _)| head.starts_with(mark))
        {
            bail!("this is {kind}; unpack it, or save it as JSON or CSV");
        }
        let layout = Layout::find(&head);
        let is_json = looks_like_json(&head);
        let text = Cursor::new(head).chain(text);
        match (layout, self.files.source.native()) {
            (Some(layout), Some(source @ (Snowflake | Databricks))) => {
                layout.check(source)?;
                Ok(Box::new(layout.rows(text)?))
            }
            (Some(_), _) => bail!("this is CSV; add --source snowflake or --source databricks"),
            (None, _) if is_json => Ok(json_records(text)),
            (None, Some(Snowflake | Databricks)) => bail!(
                "this is neither JSON nor CSV with a header row that names columns \
                 such as QUERY_ID or statement_id"
            ),
            (None, _) => bail!("this is not JSON"),
        }
    }
}

/// One bad line at the top does not make a file something other than JSON.
fn looks_like_json(head: &[u8]) -> bool {
    let mut starts = head
        .split(|byte| *byte == b'\n')
        .map(|line| line.trim_ascii().first());
    head.trim_ascii().is_empty()
        || !head.contains(&b'\n') && head.len() as u64 == HEAD_BYTES
        || starts.any(|start| matches!(start, Some(b'{' | b'[' | 0x1E)))
}

fn json_records(text: impl BufRead + 'static) -> Contents {
    let records = Records::new(text, MAX_RECORD_BYTES);
    Box::new(records.map(|record| Ok(checked(record?))))
}

/// Only well-formed objects go on, so the service splits a batch exactly as it was joined.
fn checked(Record { line, text, fault }: Record) -> Found {
    if let Some(fault) = fault {
        return (line, Item::Rejected(fault.to_string()));
    }
    if let Err(error) = serde_json::from_str::<IgnoredAny>(&text) {
        let message = error.to_string();
        let (cause, _) = message.split_once(" at line ").unwrap_or((&message, ""));
        let position = match error.line() as u64 {
            0 | 1 => format!("at byte {} of the record", error.column()),
            later => format!("on line {}", line + later - 1),
        };
        return (
            line,
            Item::Rejected(format!("not valid JSON: {cause} {position}")),
        );
    }
    if !text.starts_with('{') {
        return (
            line,
            Item::Rejected("a record must be a JSON object".into()),
        );
    }
    // In well-formed JSON, a line break can only be white space.
    let text = if text.contains('\n') {
        text.replace('\n', " ")
    } else {
        text
    };
    (line, Item::Record(text))
}

fn note(topic: &str) -> Item {
    Item::Note {
        topic: topic.to_owned(),
        detail: String::new(),
    }
}
