//! Which of an event's objects or columns are rows of the access report. Rows for the other tables
//! of a join would count only the queries that joined them, and pass for all.

use std::sync::Arc;

use uam_model::facet::{Facet, may_be_truncated};

use super::uses::UsesWanted;

/// Together they say which column is of which object. Names alone cannot, since they may hold dots.
pub(super) const FACETS: [Facet; 3] = [Facet::Object, Facet::Column, Facet::ObjectColumn];

/// Values are numbered by their place in a split's dictionaries.
pub(super) enum RowFilter {
    /// Whether each value of the reported facet passes.
    Names(Vec<bool>),
    Pairs {
        is_by_object: bool,
        /// For each `objectColumn`, the objects and columns that pass, and may have given it.
        readings: Vec<Vec<(u32, u32)>>,
    },
}

/// Whether a filter on another facet than the reported one chooses rows.
pub(super) fn needs_pairs(wanted: &UsesWanted) -> bool {
    (FACETS.iter()).any(|facet| *facet != wanted.by && wanted.filters.contains_key(facet))
}

fn passes(wanted: &UsesWanted, facet: Facet, value: &str) -> bool {
    (wanted.filters.get(&facet)).is_none_or(|values| values.iter().any(|it| it == value))
}

impl RowFilter {
    pub fn of_names(wanted: &UsesWanted, names: &[Arc<str>]) -> Self {
        Self::Names(
            names
                .iter()
                .map(|it| passes(wanted, wanted.by, it))
                .collect(),
        )
    }

    /// Takes the dictionaries of [`FACETS`].
    pub fn of_pairs(wanted: &UsesWanted, [objects, columns, names]: [&[Arc<str>]; 3]) -> Self {
        let readings_of = |name: &str| {
            let (is_cut, mut readings) = (may_be_truncated(name), Vec::new());
            let halves = (name.match_indices('.')).map(|(at, _)| (&name[..at], &name[at + 1..]));
            for (object, column) in halves.chain(is_cut.then_some((name, ""))) {
                let found = objects.binary_search_by(|it| (**it).cmp(object)).ok();
                let Some(object) = found.filter(|_| passes(wanted, Facet::Object, object)) else {
                    continue;
                };
                let fits = |it: &str| it == column || (is_cut && it.starts_with(column));
                let places = columns.partition_point(|it| **it < *column)..columns.len();
                let places = places.take_while(|place| fits(&columns[*place]));
                let places = places.filter(|place| passes(wanted, Facet::Column, &columns[*place]));
                readings.extend(places.map(|column| (object as u32, column as u32)));
            }
            readings
        };
        let readings = names
            .iter()
            .map(|name| match passes(wanted, Facet::ObjectColumn, name) {
                true => readings_of(name),
                false => Vec::new(),
            });
        Self::Pairs {
            is_by_object: wanted.by == Facet::Object,
            readings: readings.collect(),
        }
    }

    /// Sets `rows` to those of one event, which has the values `reported`, and `of` each of [`FACETS`].
    pub fn rows<'a>(&self, reported: &[u32], of: impl Fn(usize) -> &'a [u32], rows: &mut Vec<u32>) {
        rows.clear();
        match self {
            Self::Names(passes) => rows.extend(reported.iter().filter(|it| passes[**it as usize])),
            Self::Pairs {
                is_by_object,
                readings,
            } => {
                for &name in of(2) {
                    let own = readings[name as usize].iter();
                    let own = own.filter(|it| of(0).contains(&it.0) && of(1).contains(&it.1));
                    rows.extend(own.map(|it| if *is_by_object { it.0 } else { name }));
                }
                rows.sort_unstable();
                rows.dedup();
            }
        }
    }
}
