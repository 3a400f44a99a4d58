//! One reading of the log, for several monitors.

use std::cell::LazyCell;

use jiff::Timestamp;
use tokio::time::Instant;
use uam_model::facts::Facts;
use uam_model::json::Field;
use uam_query::Document;
use uam_runtime::run_blocking;
use uam_store::log::{Backlog, Entry, Position};
use uam_store::{Result, Store, StoreError};

use super::episode::Sighting;
use super::limits::{OWN_BYTES, TENANT_BYTES};
use super::matcher::Matcher;
use super::own_events::ALERT_RAISED;
use super::watch::Watch;

/// A reading stops once so many findings wait.
const MAX_NEWS: usize = 5000;

/// A monitor that takes part in a reading.
pub struct Running {
    pub id: String,
    pub matcher: Matcher,
    pub watch: Watch,
}

#[derive(Clone)]
pub struct Bounds {
    pub heads: Position,
    /// Just before the heads were read.
    pub now: Timestamp,
    /// It reads at least one entry, however late it is.
    pub deadline: Instant,
    /// The memory of the tenant's other monitors.
    pub other_bytes: usize,
}

struct Pass {
    monitors: Vec<Running>,
    bounds: Bounds,
}

/// Takes `monitors` toward the heads, each from its own position.
pub async fn read(
    store: &Store,
    tenant: &str,
    monitors: Vec<Running>,
    bounds: Bounds,
) -> Result<Vec<Running>> {
    let from = earliest(monitors.iter().map(|it| &it.watch.position)).unwrap_or_default();
    let mut backlog = Backlog::new(store.log(tenant), &from, &bounds.heads);
    let mut pass = Pass { monitors, bounds };
    while let Some(entries) = backlog.next().await? {
        let now = store.now();
        let work = run_blocking(move |cancel| {
            for entry in &entries {
                pass.add(entry, now)?;
                if pass.is_done() || cancel.is_cancelled() {
                    break;
                }
            }
            Ok::<_, StoreError>(pass)
        });
        pass = (work.await).map_err(|error| StoreError::Broken(error.to_string()))??;
        if pass.is_done() {
            break;
        }
    }
    for Running { watch, .. } in &mut pass.monitors {
        let position = &watch.position;
        (watch.learning_until).take_if(|end| position.gaps_to(end).is_empty());
        if watch.learning_until.is_none() && position.gaps_to(&pass.bounds.heads).is_empty() {
            watch.catch_up(pass.bounds.now);
        }
    }
    Ok(pass.monitors)
}

/// In each lane, the earliest of `positions`.
pub fn earliest<'a>(positions: impl Iterator<Item = &'a Position>) -> Option<Position> {
    positions.cloned().reduce(|one, other| {
        let lanes = one.iter();
        (lanes.map(|(lane, offset)| (lane, offset.min(other.get(lane))))).collect()
    })
}

impl Pass {
    fn is_done(&self) -> bool {
        let news: usize = self.monitors.iter().map(|it| it.watch.news()).sum();
        news >= MAX_NEWS || Instant::now() >= self.bounds.deadline
    }

    fn add(&mut self, entry: &Entry, now: Timestamp) -> Result<()> {
        let (lane, number) = (entry.lane, entry.offset.entry);
        // A writer's clock that is far ahead must not make a monitor forget.
        let committed = entry.committed.min(now).as_microsecond();
        let mut bytes = self.bounds.other_bytes;
        let mut readers = Vec::new();
        for monitor in &mut self.monitors {
            let watch = &mut monitor.watch;
            let is_within = |end: &Position| number <= end.get(lane).entry;
            let is_next = watch.position.get(lane).entry + 1 == number
                && watch.learning_until.as_ref().is_none_or(is_within);
            if is_next {
                watch.forget(committed);
                watch.position.set(lane, entry.offset);
                watch.behind_since = Some(entry.committed);
            }
            bytes += watch.bytes();
            readers.extend(is_next.then_some(monitor));
        }
        if readers.is_empty() {
            return Ok(());
        }
        for json in entry.ndjson()?.lines() {
            let document = Document::new(json);
            let about = LazyCell::new(|| About::new(document.facts()));
            for Running { id, matcher, watch } in readers.iter_mut().map(|it| &mut **it) {
                if watch.tally.seeks_fields() && !about.is_hidden_from(id, matcher) {
                    matcher.seek_fields(&document, &mut watch.tally.unseen_fields);
                }
                if !matcher.matches(&document) || about.is_hidden_from(id, matcher) {
                    continue;
                }
                let event = Sighting {
                    id: &about.id,
                    time: about.time.unwrap_or(committed),
                    committed,
                    is_alert: about.event_type == ALERT_RAISED,
                };
                let before = watch.bytes();
                let has_room = bytes < TENANT_BYTES || before < OWN_BYTES;
                watch.observe(&event, matcher.place(&document), has_room, now);
                bytes = bytes + watch.bytes() - before;
            }
        }
        Ok(())
    }
}

/// What is read of an event once any monitor matches it.
struct About {
    id: String,
    time: Option<i64>,
    event_type: String,
    /// The monitor whose creation this is.
    created: Option<String>,
    /// An alert that an alert set off. If it set off more, they might never end.
    is_echo: bool,
}

impl About {
    fn new(facts: &Facts) -> Self {
        let event_type = facts.event_type(Field::scalar).unwrap_or_default();
        let time: Option<Timestamp> = facts.envelope.get("eventTimestamp").parse();
        let is_about_alert = || facts.payload.get("details").get("aboutAlert").parse();
        let target = || facts.target_names(Field::scalar).next().map(String::from);
        Self {
            id: facts.envelope.get("id").string().unwrap_or_default().into(),
            time: time.map(|time| time.as_microsecond()),
            created: (event_type == "MonitorCreated").then(target).flatten(),
            is_echo: event_type == ALERT_RAISED && is_about_alert() == Some(true),
            event_type,
        }
    }

    fn is_hidden_from(&self, monitor: &str, matcher: &Matcher) -> bool {
        self.is_echo || matcher.hides(&self.event_type) || self.created.as_deref() == Some(monitor)
    }
}
