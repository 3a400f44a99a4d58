//! One round of a tenant's monitors, in memory: from one snapshot to the next.

use std::collections::HashSet;
use std::sync::OnceLock;
use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use sha2::{Digest, Sha256};
use tokio::time::Instant;
use uam_monitors::alert::new_id;
use uam_monitors::engine::{self, Bounds, LATENESS, Matcher, Notice, Running, Watch};
use uam_monitors::{Checkpoint, Monitor, MonitorName};
use uam_store::log::Position;
use uam_store::{Result, Store};
use uam_tasks::State;

use crate::snapshot::{News, Snapshot};

/// How long one reading goes on before its work is committed.
const READING_TIME: Duration = Duration::from_secs(10);
/// Monitors that are more events apart than this are read apart, so that one which learns history or
/// catches up after a pause delays no other.
const COHORT_EVENTS: u64 = 20_000;
/// What does not fit waits for the next round.
const OUTBOX_BYTES: usize = 10 << 20;

/// What a round goes by. It is read in this order, and after the checkpoint: an event is then never
/// judged by settings older than itself, and no monitor that the checkpoint knows is overlooked.
pub(crate) struct Round<'a> {
    pub store: &'a Store,
    pub tenant: &'a str,
    pub now: Timestamp,
    pub heads: Position,
    pub monitors: Vec<Monitor>,
    /// Made on first use, so that an idle round compiles no query.
    running_ids: OnceLock<HashSet<String>>,
}

impl<'a> Round<'a> {
    pub async fn begin(store: &'a Store, tenant: &'a str) -> Result<Self> {
        Ok(Self {
            store,
            tenant,
            now: store.now(),
            heads: store.log(tenant).heads().await?,
            monitors: MonitorName::all(store, tenant).await?,
            running_ids: OnceLock::new(),
        })
    }

    pub fn enabled(&self) -> impl Iterator<Item = &Monitor> {
        self.monitors.iter().filter(|it| it.common.enabled)
    }

    pub fn has_nothing_to_do(&self, checkpoint: &Checkpoint) -> bool {
        let has_news = !checkpoint.position.gaps_to(&self.heads).is_empty()
            || checkpoint.due_at.is_some_and(|due| due <= self.now);
        checkpoint.published.is_none()
            && checkpoint.settled == Some(self.fingerprint())
            && (!has_news || self.enabled().next().is_none())
    }

    fn fingerprint(&self) -> String {
        let parts =
            (self.monitors.iter()).map(|it| (&it.common.id, it.common.enabled, &it.definition));
        let json = serde_json::to_vec(&parts.collect::<Vec<_>>()).unwrap_or_default();
        hex::encode(&Sha256::digest(json)[..16])
    }

    /// Makes a lost snapshot again, by reading in silence up to where the checkpoint had come.
    pub async fn recover(&self, checkpoint: &Checkpoint) -> Result<Snapshot> {
        let (log, mut snapshot) = (self.store.log(self.tenant), Snapshot::default());
        let floor = log.floor().await?;
        for monitor in &self.monitors {
            let id = &monitor.common.id;
            let (Some(summary), Some(start)) = (checkpoint.monitors.get(id), self.start(id).await?)
            else {
                continue;
            };
            let (definition, end) = (&monitor.definition, checkpoint.position.or_further(&start));
            let mut watch = Watch::new(definition.clone(), end, self.now);
            if definition.rule.threshold().is_some() {
                let window = SignedDuration::from_micros(definition.rule.window());
                let needed =
                    log.position_at(self.now - LATENESS - window, &floor, &checkpoint.position);
                watch.learn_from(needed.await?.or_further(&start));
            }
            watch.tally = summary.tally.clone();
            watch.tally.note(Notice::StateLost, 1, self.now);
            snapshot.watches.insert(id.clone(), watch);
        }
        Ok(snapshot)
    }

    async fn start(&self, id: &str) -> Result<Option<Position>> {
        let state = State::load(self.store, MonitorName::new(self.tenant, id)).await?;
        Ok(state.map(|state| state.progress.value.start))
    }

    /// Follows the settings, reads on, and fills the outbox.
    pub async fn advance(&self, snapshot: &mut Snapshot, deadline: Instant) -> Result<()> {
        self.follow_settings(snapshot).await?;
        for cohort in self.cohorts(snapshot) {
            let bounds = Bounds {
                heads: self.heads.clone(),
                now: self.now,
                deadline: deadline.min(Instant::now() + READING_TIME),
                other_bytes: 0,
            };
            self.read(snapshot, cohort, bounds).await?;
        }
        self.fill_outbox(snapshot);

        // A monitor that was made since the heads were read is past them.
        let end = snapshot.furthest(&self.heads);
        let is_settled = self.monitors.iter().all(|monitor| {
            (snapshot.watches.get(&monitor.common.id)).is_none_or(|watch| {
                let has_more =
                    watch.learning_until.is_some() || !watch.position.gaps_to(&end).is_empty();
                watch.news() == 0
                    && watch.definition == monitor.definition
                    && !(has_more && self.is_running(monitor))
            })
        });
        snapshot.settled = is_settled.then(|| self.fingerprint());
        snapshot.due_at = self.running(snapshot).filter_map(Watch::due_at).min();
        Ok(())
    }

    /// The watches of the monitors that read.
    pub fn running<'s>(&'s self, snapshot: &'s Snapshot) -> impl Iterator<Item = &'s Watch> {
        let monitors = self.monitors.iter().filter(|it| self.is_running(it));
        monitors.filter_map(|monitor| snapshot.watches.get(&monitor.common.id))
    }

    /// One whose definition this release cannot read says so, and waits like a paused one.
    fn is_running(&self, monitor: &Monitor) -> bool {
        let ids = self.running_ids.get_or_init(|| {
            let readable = self
                .enabled()
                .filter(|it| Matcher::new(&it.definition).is_ok());
            readable.map(|it| it.common.id.clone()).collect()
        });
        ids.contains(&monitor.common.id)
    }

    async fn follow_settings(&self, snapshot: &mut Snapshot) -> Result<()> {
        let exists = |id: &String| self.monitors.iter().any(|it| it.common.id == *id);
        snapshot.watches.retain(|id, _| exists(id));
        let floor = self.store.log(self.tenant).floor().await?;
        for Monitor {
            common, definition, ..
        } in &self.monitors
        {
            if !snapshot.watches.contains_key(&common.id)
                && let Some(start) = self.start(&common.id).await?
            {
                let watch = Watch::new(definition.clone(), start, common.created_at);
                snapshot.watches.insert(common.id.clone(), watch);
            }
            // What it has found goes out under the definition that found it.
            if let Some(watch) = snapshot
                .watches
                .get_mut(&common.id)
                .filter(|it| it.news() == 0)
            {
                watch.redefine(definition, self.now);
                watch.skip_to(&floor, self.now);
            }
        }
        Ok(())
    }

    /// The monitors that read together, those nearest to the heads first.
    fn cohorts(&self, snapshot: &Snapshot) -> Vec<Vec<String>> {
        let backlog = |monitor: &Monitor| {
            let watch = snapshot
                .watches
                .get(&monitor.common.id)
                .filter(|it| it.news() == 0)?;
            Some((
                watch.position.events_until(&self.heads),
                monitor.common.id.clone(),
            ))
        };
        let mut backlogs: Vec<_> = self.enabled().filter_map(backlog).collect();
        backlogs.sort_unstable();
        let cohorts = backlogs.chunk_by(|one, other| other.0 - one.0 <= COHORT_EVENTS);
        cohorts
            .map(|cohort| cohort.iter().map(|it| it.1.clone()).collect())
            .collect()
    }

    async fn read(
        &self,
        snapshot: &mut Snapshot,
        cohort: Vec<String>,
        mut bounds: Bounds,
    ) -> Result<()> {
        let take = |id: String| {
            let matcher = Matcher::new(&snapshot.watches.get(&id)?.definition).ok()?;
            let watch = snapshot.watches.remove(&id)?;
            Some(Running { id, matcher, watch })
        };
        let running: Vec<_> = cohort.into_iter().filter_map(take).collect();
        if !running.is_empty() {
            bounds.other_bytes = snapshot.watches.values().map(Watch::bytes).sum();
            let read = engine::read(self.store, self.tenant, running, bounds).await?;
            snapshot
                .watches
                .extend(read.into_iter().map(|it| (it.id, it.watch)));
        }
        Ok(())
    }

    /// The monitors with the least to tell go first, so that one's flood delays no other.
    fn fill_outbox(&self, snapshot: &mut Snapshot) {
        let (
            Snapshot {
                watches, outbox, ..
            },
            now,
        ) = (snapshot, self.store.now());
        let mut monitors: Vec<_> = self.monitors.iter().collect();
        monitors.sort_by_key(|monitor| watches.get(&monitor.common.id).map(Watch::news));
        let mut number = 0;
        let mut next_id = || {
            number += 1;
            new_id(now, number)
        };
        outbox.clear();
        let mut room = OUTBOX_BYTES;
        for monitor in monitors {
            let Some(watch) = watches.get_mut(&monitor.common.id) else {
                continue;
            };
            // An alert holds the query, and its link holds it again, escaped.
            let bytes = 2000 + 4 * watch.definition.q.len();
            for finding in watch.take_findings(room / bytes, &mut next_id) {
                room -= bytes;
                outbox.push(if finding.is_new {
                    watch.tally.last_alert_at = Some(now);
                    News::Raised {
                        alert: monitor.alert(&watch.definition, finding, now).into(),
                        channels: monitor.channels.clone(),
                    }
                } else {
                    let (id, episode) = (finding.alert_id, finding.episode);
                    News::Grown { id, episode }
                });
            }
        }
    }
}
