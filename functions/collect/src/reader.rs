//! One run: the streams take turns, a page each, so that none holds up another.

use std::collections::VecDeque;
use std::time::Duration;

use tokio::time::Instant;
use uam_platforms::{Platform, PlatformError, Row, Stream};
use uam_store::StoreError;

use crate::plan::{self, Horizons, Step};
use crate::warnings::Signs;
use crate::writer::RunWriter;

/// With a statement's time, this fits well inside Lambda's 15 minutes.
const RUN_TIME: Duration = Duration::from_secs(240);
const STATEMENT_TIME: Duration = Duration::from_secs(420);

/// Rows are made into events this many at a time.
const BATCH_ROWS: usize = 1000;

#[derive(Default)]
pub(crate) struct Ending {
    pub failure: Option<String>,
    /// A stream that works has more to read at once.
    pub has_more: bool,
}

impl Ending {
    pub fn failed(cause: String) -> Self {
        let failure = Some(cause);
        Self {
            failure,
            has_more: false,
        }
    }
}

#[derive(Debug, thiserror::Error)]
enum ReadError {
    #[error(transparent)]
    Platform(#[from] PlatformError),
    #[error(transparent)]
    Store(#[from] StoreError),
}

pub(crate) struct Reader<'a, 'b> {
    platform: &'a Platform,
    writer: &'a mut RunWriter<'b>,
    deadline: Instant,
}

impl<'a, 'b> Reader<'a, 'b> {
    pub fn new(platform: &'a Platform, writer: &'a mut RunWriter<'b>, deadline: Instant) -> Self {
        Self {
            platform,
            writer,
            deadline,
        }
    }

    pub async fn read(mut self) -> Result<Ending, StoreError> {
        let last_start = self.deadline.min(Instant::now() + RUN_TIME);
        let mut turns = VecDeque::from(self.writer.collector().source.streams().to_vec());
        // A stream whose statements use up a whole run must not always go first.
        turns.rotate_left(fastrand::usize(..turns.len()));
        let mut failure = None;
        while let Some(stream) = turns.pop_front() {
            let Some(step) = self.next_step(stream) else {
                continue;
            };
            if Instant::now() >= last_start
                || self.writer.state.is_outdated(self.writer.store).await?
            {
                return Ok(Ending {
                    failure,
                    has_more: true,
                });
            }
            match self.take_turn(&step).await? {
                None => turns.push_back(stream),
                Some(cause) => {
                    let from = step.page.after.time;
                    failure.get_or_insert(format!("{stream}, from {from:.3}: {cause}"));
                }
            }
        }
        Ok(Ending {
            failure,
            has_more: false,
        })
    }

    /// Planned by the time at which the run began, so that it has an end.
    fn next_step(&mut self, stream: Stream) -> Option<Step> {
        let writer = &mut *self.writer;
        let delay = writer.collector().delay(stream);
        let horizons = Horizons::new(writer.started_at, delay, writer.store.retention());
        plan::next_step(stream, writer.stream(stream), horizons)
    }

    /// Gives the cause if the stream can go no further in this run.
    async fn take_turn(&mut self, step: &Step) -> Result<Option<PlatformError>, StoreError> {
        let outcome = self.read_page(step).await;
        let at = self.writer.stream(step.page.stream);
        let cause = match outcome {
            Ok(()) => {
                at.shrinkage = at.shrinkage.saturating_sub(1);
                None
            }
            Err(ReadError::Store(error)) => return Err(error),
            Err(ReadError::Platform(PlatformError::TooLarge(_))) if plan::shrink(at) => None,
            Err(ReadError::Platform(error)) => {
                if matches!(error, PlatformError::TooSlow) {
                    plan::shrink(at);
                }
                Some(error)
            }
        };
        self.writer.save().await?;
        Ok(cause)
    }

    /// Moves the position only at the end: until then the result is not known to be whole.
    async fn read_page(&mut self, step: &Step) -> Result<(), ReadError> {
        let end = self.deadline.min(Instant::now() + STATEMENT_TIME);
        let mut rows = self.platform.read(&step.page, end).await?;
        self.writer.state.progress.value.proved = true;
        let mut signs = Signs::default();
        while let Some(part) = rows.next_part().await? {
            part.iter().for_each(|row| signs.note(row));
            self.store_part(step, part).await?;
        }
        step.advance(self.writer.stream(step.page.stream), rows.end());
        signs
            .update(
                &mut self.writer.state.progress.value,
                self.platform,
                &step.page,
                end,
            )
            .await;
        Ok(())
    }

    async fn store_part(&mut self, step: &Step, part: Vec<Row>) -> Result<(), ReadError> {
        let mut rows = part.into_iter();
        while rows.len() > 0 {
            // A run that was simply cut off would try the same page again, for ever.
            if Instant::now() >= self.deadline {
                return Err(PlatformError::TooSlow.into());
            }
            let records = rows.by_ref().take(BATCH_ROWS).map(Row::into_record);
            self.writer.append(records.collect(), step.reading).await?;
        }
        Ok(())
    }
}
