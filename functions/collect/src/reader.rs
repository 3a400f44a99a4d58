//! One run: first the registry is synced, so that events are enriched. Then the other streams take
//! turns, a page each, so that none holds up another.

use std::collections::VecDeque;
use std::time::Duration;

use tokio::time::Instant;
use uam_platforms::{Platform, PlatformError, Stream};
use uam_store::StoreError;

use crate::writer::{ReadError, RunWriter};
use crate::{history, plan, sync};

/// With a statement's time, this fits well inside Lambda's 15 minutes.
const RUN_TIME: Duration = Duration::from_secs(240);
const STATEMENT_TIME: Duration = Duration::from_secs(420);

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

    /// Gives whether a stream that works has more to read at once.
    pub async fn read(mut self) -> Result<bool, StoreError> {
        let last_start = self.deadline.min(Instant::now() + RUN_TIME);
        let mut streams = self.writer.collector().streams();
        streams.retain(|stream| !self.writer.is_paused(*stream));
        // A stream whose statements use up a whole run must not always go first.
        fastrand::shuffle(&mut streams);
        let (listings, histories): (VecDeque<_>, _) =
            streams.iter().partition(|it| it.is_listing());
        for mut turns in [listings, histories] {
            while let Some(stream) = turns.pop_front() {
                if self.writer.is_held(stream) {
                    continue;
                }
                if !self.has_work(stream) {
                    self.writer.progress().failures.remove(&stream);
                    continue;
                }
                if self.writer.state.is_outdated(self.writer.store).await? {
                    return Ok(true);
                }
                if Instant::now() >= last_start {
                    let is_ready = |it| self.writer.is_working(it) && self.has_work(it);
                    return Ok(streams.into_iter().any(is_ready));
                }
                if self.take_turn(stream).await? {
                    turns.push_back(stream);
                }
            }
        }
        Ok(false)
    }

    fn has_work(&self, stream: Stream) -> bool {
        match stream.is_listing() {
            true => sync::is_due(self.writer, stream),
            false => history::next_step(self.writer, stream).is_some(),
        }
    }

    /// False if the stream can go no further in this run.
    async fn take_turn(&mut self, stream: Stream) -> Result<bool, StoreError> {
        let (platform, writer) = (self.platform, &mut *self.writer);
        let (end, deadline) = (
            self.deadline.min(Instant::now() + STATEMENT_TIME),
            self.deadline,
        );
        let (outcome, place) = match stream.is_listing() {
            true => {
                let outcome = sync::go_on(platform, writer, stream, end, deadline).await;
                (outcome, stream.to_string())
            }
            false => {
                let Some(step) = history::next_step(writer, stream) else {
                    return Ok(false);
                };
                let outcome = history::read_page(platform, writer, &step, end, deadline).await;
                (
                    outcome,
                    format!("{stream}, from {:.3}", step.page.after.time),
                )
            }
        };
        let shrinkage = writer.shrinkage(stream);
        let goes_on = match outcome {
            Ok(()) => {
                *shrinkage = shrinkage.saturating_sub(1);
                let progress = writer.progress();
                progress.failures.remove(&stream);
                progress.proved = true;
                true
            }
            Err(ReadError::Store(error)) => return Err(error),
            Err(ReadError::Platform(PlatformError::TooLarge(_))) if plan::shrink(shrinkage) => true,
            Err(ReadError::Platform(cause)) => {
                if matches!(cause, PlatformError::TooSlow) {
                    plan::shrink(shrinkage);
                }
                writer.fail(stream, format!("{place}: {cause}"));
                false
            }
        };
        writer.save().await?;
        Ok(goes_on)
    }
}
