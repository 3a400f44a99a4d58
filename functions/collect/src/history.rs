//! A page of a platform's history, from its rows to events in the log.

use std::sync::Arc;

use tokio::time::Instant;
use uam_native::Source;
use uam_platforms::{OptionalStream, Platform, PlatformError, Row, Stream};
use uam_registry::{Conversion, Converted, Outcome, RecordTexts};

use crate::plan::{self, Horizons, Reading, Step};
use crate::warnings::Signs;
use crate::writer::{ReadError, RunWriter};

/// Rows are made into events this many at a time.
const BATCH_ROWS: usize = 1000;

struct Records {
    texts: Vec<String>,
    are_logins: bool,
}

impl RecordTexts for Records {
    fn count(&self) -> usize {
        self.texts.count()
    }

    fn text(&self, index: usize) -> Option<&str> {
        self.texts.text(index)
    }

    fn read(&self, source: Source, _: usize, text: &str) -> Vec<uam_native::Reading> {
        match self.are_logins {
            true => vec![uam_native::read_login(source, text)],
            false => uam_native::read(source, text),
        }
    }
}

/// Planned by the time at which the run began, so that it has an end.
pub(crate) fn next_step(writer: &RunWriter, stream: Stream) -> Option<Step> {
    let collector = writer.collector();
    let (delay, retention) = (collector.delay(stream), writer.store.retention());
    let at = writer.state.progress.value.stream(collector, stream);
    plan::next_step(
        stream,
        &at,
        Horizons::new(writer.started_at, delay, retention),
    )
}

/// Moves the position only at the end: until then the result is not known to be whole.
pub(crate) async fn read_page(
    platform: &Platform,
    writer: &mut RunWriter<'_>,
    step: &Step,
    statement_end: Instant,
    deadline: Instant,
) -> Result<(), ReadError> {
    let mut rows = platform.read(&step.page, statement_end).await?;
    let mut signs = Signs::default();
    while let Some(part) = rows.next_part().await? {
        part.iter().for_each(|row| signs.note(row));
        let mut part = part.into_iter();
        while part.len() > 0 {
            // A run that was simply cut off would try the same page again, for ever.
            if Instant::now() >= deadline {
                return Err(PlatformError::TooSlow.into());
            }
            let texts = part.by_ref().take(BATCH_ROWS).map(Row::into_record);
            append(writer, texts.collect(), step).await?;
        }
    }
    step.advance(writer.stream(step.page.stream), rows.end());
    let progress = writer.progress();
    signs
        .update(progress, platform, &step.page, statement_end)
        .await;
    Ok(())
}

/// Makes events of the rows, and returns once they are durable.
async fn append(
    writer: &mut RunWriter<'_>,
    texts: Vec<String>,
    step: &Step,
) -> Result<(), ReadError> {
    let (store, tenant) = (writer.store, writer.state.name.tenant);
    let source = match writer.collector().source {
        uam_platforms::Source::Snowflake(_) => Source::Snowflake,
        uam_platforms::Source::Databricks(_) => Source::Databricks,
    };
    let are_logins = step.page.stream.optional() == Some(OptionalStream::Logins);
    let records = Arc::new(Records { texts, are_logins });
    let mut conversion =
        Conversion::start(store, tenant, source, records.clone(), store.now()).await?;
    // Even a first reading repeats rows after a crash, but the log finds that out by itself.
    let expect_repeats = step.reading == Reading::Second;
    while let Some(slice) = conversion.next_slice(expect_repeats).await? {
        store_slice(writer, &records.texts, slice, step).await?;
    }
    Ok(())
}

async fn store_slice(
    writer: &mut RunWriter<'_>,
    records: &[String],
    slice: Vec<Converted>,
    step: &Step,
) -> Result<(), ReadError> {
    let (mut events, mut rejections) = (Vec::new(), Vec::new());
    let (mut duplicates, mut ignored) = (0, 0);
    for record in slice {
        match record.outcome {
            Outcome::Event(event) => events.push(event),
            Outcome::Duplicate => duplicates += 1,
            Outcome::Ignored(_) => ignored += 1,
            Outcome::Rejected(cause) => {
                rejections.push(writer.rejection(&records[record.index], cause));
            }
        }
    }
    let (store, tenant) = (writer.store, writer.state.name.tenant);
    let appended = store.log(tenant).append(&writer.sender(), &events).await?;
    store.note_arrivals(tenant, appended.accepted).await;
    let accepted = appended.accepted as u64;
    writer.progress().collected_events += accepted;
    let counts = &mut writer.counts;
    counts.rows += events.len() as u64 + duplicates + ignored;
    counts.accepted += accepted;
    counts.duplicates += duplicates + appended.duplicates as u64;
    counts.ignored += ignored;
    if step.reading == Reading::Second {
        counts.late += accepted;
    }
    let page = &step.page;
    Ok(writer
        .reject(rejections, page.after.time, page.until)
        .await?)
}
