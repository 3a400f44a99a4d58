//! What searching splits gives, and how it adds up.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;
use std::time::Instant;

use tantivy::DocId;
use uam_model::facet::Facet;

use super::reader::Split;
use crate::cursor::Cursor;
use crate::histogram::Grid;
use crate::request::Request;

/// What each split is asked.
pub(crate) struct Plan {
    pub request: Request,
    pub grid: Option<Grid>,
    pub deadline: Instant,
}

/// Events by value.
pub(crate) type Counts = HashMap<String, u64>;
/// Events by bucket, without the zeros.
pub(crate) type Series = BTreeMap<usize, u64>;

pub(crate) struct Hit {
    pub cursor: Cursor,
    pub split: Arc<Split>,
    pub doc: DocId,
}

#[derive(Default)]
pub(crate) struct ScanResult {
    pub total: u64,
    pub hits: Vec<Hit>,
    pub facets: BTreeMap<Facet, Counts>,
    /// Empty when nothing matched.
    pub buckets: Vec<u64>,
    pub series: HashMap<String, Series>,
    pub partial: bool,
}

impl ScanResult {
    /// Adds the result of other splits, and keeps the newest `hits_wanted` hits in order.
    pub fn add(&mut self, other: Self, hits_wanted: usize) {
        self.total += other.total;
        self.hits.extend(other.hits);
        self.hits.sort_unstable_by_key(|hit| Reverse(hit.cursor));
        self.hits.truncate(hits_wanted);
        for (facet, counts) in other.facets {
            let sums = self.facets.entry(facet).or_default();
            for (value, count) in counts {
                *sums.entry(value).or_default() += count;
            }
        }
        let buckets = self.buckets.len().max(other.buckets.len());
        self.buckets.resize(buckets, 0);
        for (sum, count) in self.buckets.iter_mut().zip(other.buckets) {
            *sum += count;
        }
        for (value, series) in other.series {
            let sums = self.series.entry(value).or_default();
            for (bucket, count) in series {
                *sums.entry(bucket).or_default() += count;
            }
        }
    }
}
