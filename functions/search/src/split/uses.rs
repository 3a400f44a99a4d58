//! Who used which object or column, among the matches of one split.

use std::collections::BTreeMap;
use std::sync::Arc;

use uam_model::facet::Facet;

use super::columns::{Column, Cursors, Dictionary};
use super::counts::Axis;
use super::matcher::SplitMatches;
use super::row_filter::{self, RowFilter};
use crate::error::SearchError;
use crate::time_range::TimeRange;

const REFUSED: &str = "UNAUTHORIZED";

pub(crate) struct UsesWanted {
    pub by: Facet,
    /// Those on objects and columns also choose the rows.
    pub filters: BTreeMap<Facet, Vec<String>>,
    /// The actor and object of the last row that was shown.
    pub after: Option<(String, String)>,
    pub rows: usize,
}

#[derive(Clone, Copy)]
pub(crate) struct Use {
    pub times: TimeRange,
    pub queries: u64,
    pub refused: u64,
}

/// Keeps the first so many rows, by actor and object. A row that falls out can never come back, so
/// those that stay are whole.
pub(crate) struct Uses<K> {
    pub rows: BTreeMap<K, Use>,
    limit: usize,
    /// The first key that fell out.
    beyond: Option<K>,
}

impl<K: Ord> Uses<K> {
    pub fn new(limit: usize) -> Self {
        Self {
            rows: BTreeMap::new(),
            limit,
            beyond: None,
        }
    }

    #[inline]
    pub fn add(&mut self, key: K, more: Use) {
        if self.beyond.as_ref().is_some_and(|beyond| key >= *beyond) {
            return;
        }
        let row = self.rows.entry(key).or_insert(Use {
            queries: 0,
            refused: 0,
            ..more
        });
        row.times = row.times.union(more.times);
        row.queries += more.queries;
        row.refused += more.refused;
        if self.rows.len() > self.limit {
            self.beyond = self.rows.pop_last().map(|(key, _)| key);
        }
    }
}

impl SplitMatches {
    pub async fn uses(
        &self,
        wanted: Arc<UsesWanted>,
    ) -> Result<Vec<((Arc<str>, Arc<str>), Use)>, SearchError> {
        let (footer, events) = (self.footer.clone(), self.events.clone());
        let facets = [Facet::Actor, wanted.by, Facet::ActionStatus];
        let needs_pairs = row_filter::needs_pairs(&wanted);
        let columns = facets
            .iter()
            .chain(row_filter::FACETS.iter().filter(|_| needs_pairs))
            .flat_map(|facet| Axis::Values(*facet, None).blocks(&footer, &events));
        let cursors = events
            .groups()
            .map(|(group, _)| footer.groups[group].cursors);
        let blocks = columns.chain(cursors).collect();
        let gathered = self.split.step(blocks, move |blocks| {
            let [actors, objects, statuses] =
                facets.map(|facet| blocks.get::<Dictionary>(&footer.facet(facet).dictionary));
            let (actors, objects, statuses) =
                (&actors?.values, &objects?.values, &statuses?.values);
            let row_filter = match needs_pairs {
                true => {
                    let [objects, columns, names] = row_filter::FACETS
                        .map(|facet| blocks.get::<Dictionary>(&footer.facet(facet).dictionary));
                    RowFilter::of_pairs(
                        &wanted,
                        [&objects?.values, &columns?.values, &names?.values],
                    )
                }
                false => RowFilter::of_names(&wanted, objects),
            };
            let refused = statuses.iter().position(|status| **status == *REFUSED);
            let first = wanted.after.as_ref().map_or((0, 0), |(actor, object)| {
                match actors.binary_search_by(|other| (**other).cmp(actor)) {
                    Ok(at) => (
                        at as u32,
                        objects.partition_point(|other| **other <= **object) as u32,
                    ),
                    Err(at) => (at as u32, 0),
                }
            });

            let mut uses = Uses::new(wanted.rows);
            for (group, _) in events.groups() {
                let [actor, object, status] =
                    facets.map(|facet| blocks.get::<Column>(&footer.facet(facet).columns[group]));
                let (actor, object, status) = (actor?, object?, status?);
                let cursors = blocks.get::<Cursors>(&footer.groups[group].cursors)?;
                let of_pairs = row_filter::FACETS.iter().filter(|_| needs_pairs);
                let of_pairs = of_pairs
                    .map(|facet| blocks.get::<Column>(&footer.facet(*facet).columns[group]))
                    .collect::<Result<Vec<_>, _>>()?;
                let mut rows = Vec::new();
                events.for_each_in(group, |event| {
                    row_filter.rows(
                        object.values(event),
                        |place| of_pairs[place].values(event),
                        &mut rows,
                    );
                    let is_refused = status
                        .values(event)
                        .iter()
                        .any(|own| Some(*own as usize) == refused);
                    let times = TimeRange::at(cursors.0[event].time);
                    let one = Use {
                        times,
                        queries: 1,
                        refused: is_refused.into(),
                    };
                    for &actor in actor.values(event) {
                        let keys = rows
                            .iter()
                            .map(|object| (actor, *object))
                            .filter(|key| *key >= first);
                        keys.for_each(|key| uses.add(key, one));
                    }
                });
            }
            let named = |((actor, object), row): ((u32, u32), Use)| {
                (
                    (
                        actors[actor as usize].clone(),
                        objects[object as usize].clone(),
                    ),
                    row,
                )
            };
            Ok(uses.rows.into_iter().map(named).collect())
        });
        gathered.await
    }
}
