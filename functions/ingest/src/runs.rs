//! Joins a request's OpenLineage events to what is already known of their runs.
//!
//! A run's state is committed first, and says under which identity its event goes into the log. So
//! requests that race agree on one event, and a request that failed in between can be sent again.

mod states;

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;
use std::time::Duration;

use futures::{StreamExt, TryStreamExt, stream};
use uam_http::Problem;
use uam_native::{Ignored, MAX_RUN_BYTES, Reading, Run, RunEvent, Source};
use uam_registry::RecordTexts;
use uam_store::Store;

use crate::batch::{Batch, Size};
use crate::request::compute;
use states::{RUNS_A_COMMIT, States};

/// An execution's application, its scheduler's task, and that task's workflow.
const MAX_ANCESTORS: usize = 3;

/// The most stored state that one request may call up.
const MAX_STATE_BYTES: usize = 16 << 20;

/// How long a run that has ended with a gap waits for a START that is racing it.
const START_GRACE: Duration = Duration::from_millis(300);

const CONCURRENT_COMMITS: usize = 8;

/// About the most memory that gathering needs.
pub(crate) fn working_bytes(size: Size) -> usize {
    let states = size.records * (1 + MAX_ANCESTORS) * MAX_RUN_BYTES;
    4 * size.bytes + 3 * states.min(MAX_STATE_BYTES)
}

/// One run's events in the request.
#[derive(Default)]
struct Sent {
    places: Vec<usize>,
    events: Vec<RunEvent>,
}

/// The request's runs and their ancestors, as they will be once it is stored.
#[derive(Default)]
struct Family(HashMap<String, Run>);

enum Role {
    /// It stands for its run, and for so many more events that end the same run.
    Query {
        id: String,
        run: Box<Run>,
        repeats: usize,
    },
    Repeat,
    Ignored(Ignored),
}

/// A request's records, in which one event of each ended run reads as the whole run.
pub(crate) struct Gathered {
    batch: Arc<Batch>,
    family: Arc<Family>,
    roles: HashMap<usize, Role>,
}

pub(crate) async fn gather(
    store: &Store,
    tenant: &str,
    batch: Arc<Batch>,
) -> Result<Gathered, Problem> {
    let (states, bytes, records) = (
        States { store, tenant },
        batch.records.size().bytes,
        batch.clone(),
    );
    let sent = compute(bytes, move |cancel| {
        let mut sent = BTreeMap::<String, Sent>::new();
        for place in (0..records.count()).take_while(|_| !cancel.is_cancelled()) {
            if let Some(event) = records.text(place).and_then(RunEvent::read) {
                let run = sent
                    .entry(event.run_id().unwrap_or_default().to_owned())
                    .or_default();
                run.places.push(place);
                run.events.push(event);
            }
        }
        Arc::new(sent)
    });
    let sent = sent.await?;
    let mut family = Family::load(states, &sent, bytes).await?;
    if sent.keys().any(|id| family.awaits_start(id)) {
        tokio::time::sleep(START_GRACE).await;
        family = Family::load(states, &sent, bytes).await?;
    }
    let (family, ids) = (Arc::new(family), Vec::from_iter(sent.keys().cloned()));
    let commits: Vec<_> = ids
        .chunks(RUNS_A_COMMIT)
        .map(|ids| {
            let (sent, family) = (sent.clone(), family.clone());
            states.update(ids, bytes, move |id, run| {
                let sent = &sent[id];
                let outcome = run.advance(&sent.events, &family.ancestors(id));
                sent.roles(id, outcome.map(|()| &*run))
            })
        })
        .collect();
    let roles = stream::iter(commits).buffer_unordered(CONCURRENT_COMMITS);
    let roles = roles.try_concat().await?.into_iter().flatten().collect();
    Ok(Gathered {
        batch,
        family,
        roles,
    })
}

impl Sent {
    fn roles(&self, id: &str, outcome: Result<&Run, Ignored>) -> Vec<(usize, Role)> {
        let ends = self.events.iter().filter(|event| event.is_end()).count();
        let chosen = self.events.iter().position(RunEvent::is_end).unwrap_or(0);
        let role = |(index, event): (usize, &RunEvent)| match outcome {
            Ok(run) if index == chosen => Role::Query {
                id: id.to_owned(),
                run: Box::new(run.clone()),
                repeats: ends.saturating_sub(1),
            },
            Ok(_) if event.is_end() => Role::Repeat,
            Err(reason) if event.is_end() => Role::Ignored(reason),
            _ => Role::Ignored(Ignored::NotFinished),
        };
        let roles = self.events.iter().enumerate().map(role);
        self.places.iter().copied().zip(roles).collect()
    }
}

impl Family {
    async fn load(
        states: States<'_>,
        sent: &Arc<BTreeMap<String, Sent>>,
        bytes: usize,
    ) -> Result<Self, Problem> {
        let (mut family, mut room) = (Self::default(), MAX_STATE_BYTES);
        let mut wanted = Vec::from_iter(sent.keys().cloned());
        for _ in 0..=MAX_ANCESTORS {
            for ids in wanted.chunks(RUNS_A_COMMIT) {
                let (runs, sent) = (states.read(ids).await?, sent.clone());
                let stored = runs.iter().map(|(_, run)| run.bytes()).sum();
                room = room.checked_sub(stored).ok_or_else(too_much_state)?;
                let learn = move |(id, mut run): (String, Run)| {
                    run.learn(sent.get(&id).map_or(&[], |it| &it.events));
                    (id, run.fitted())
                };
                let learnt = compute(bytes + stored, |_| {
                    Vec::from_iter(runs.into_iter().map(learn))
                });
                family.0.extend(learnt.await?);
            }
            let parents = family.0.values().filter_map(Run::parent);
            let unknown: BTreeSet<_> = parents.filter(|id| !family.0.contains_key(*id)).collect();
            wanted = unknown.into_iter().map(str::to_owned).collect();
        }
        Ok(family)
    }

    /// Spark names some runs as their own parent.
    fn ancestors(&self, id: &str) -> Vec<&Run> {
        let parent = |run: &Run| self.0.get(run.parent().filter(|parent| *parent != id)?);
        let first = self.0.get(id).and_then(parent);
        std::iter::successors(first, |run| parent(run))
            .take(MAX_ANCESTORS)
            .collect()
    }

    fn awaits_start(&self, id: &str) -> bool {
        let run = self.0.get(id).filter(|run| !run.is_given());
        run.is_some_and(|run| run.awaits_start(&self.ancestors(id)))
    }
}

fn too_much_state() -> Problem {
    let advice = "nothing was stored; send it in smaller requests";
    Problem::too_large(format!(
        "the request's runs hold more than {MAX_STATE_BYTES} bytes; {advice}"
    ))
}

impl RecordTexts for Gathered {
    fn count(&self) -> usize {
        self.batch.count()
    }

    fn text(&self, index: usize) -> Option<&str> {
        let is_repeat = matches!(self.roles.get(&index), Some(Role::Repeat));
        self.batch.text(index).filter(|_| !is_repeat)
    }

    fn read(&self, source: Source, index: usize, text: &str) -> Vec<Reading> {
        match self.roles.get(&index) {
            Some(Role::Query { id, run, .. }) => vec![run.reading(id, &self.family.ancestors(id))],
            Some(Role::Ignored(reason)) => vec![Reading::Ignored(*reason)],
            Some(Role::Repeat) | None => self.batch.read(source, index, text),
        }
    }
}

impl Gathered {
    pub fn without_runs(batch: Arc<Batch>) -> Self {
        let (family, roles) = Default::default();
        Self {
            batch,
            family,
            roles,
        }
    }

    /// How many more records share the outcome of this one.
    pub fn repeats(&self, index: usize) -> usize {
        match self.roles.get(&index) {
            Some(Role::Query { repeats, .. }) => *repeats,
            _ => 0,
        }
    }
}
