//! Runs a whole search on one split.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use tantivy::DocId;

use super::matcher::{Matcher, Matches};
use super::reader::Split;
use super::result::{Hit, Plan, ScanResult};
use crate::cursor::Cursor;
use crate::error::SearchError;
use crate::request::Request;
use crate::watermark::Watermark;

impl Split {
    /// Searches the split's events, except those that `hidden` covers.
    pub fn scan(
        self: &Arc<Self>,
        plan: &Plan,
        hidden: Option<&Watermark>,
    ) -> Result<ScanResult, SearchError> {
        let mut scanned = ScanResult::default();
        let matches = self.matches(plan, hidden)?;
        if matches.docs.is_empty() {
            return Ok(scanned);
        }
        scanned.total = matches.docs.len() as u64;
        scanned.hits = self.newest(&matches, &plan.request);
        for &facet in &plan.request.facets {
            scanned.facets.insert(facet, self.count(facet, &matches)?);
        }
        let Some(grid) = &plan.grid else {
            return Ok(scanned);
        };
        let buckets = Vec::from_iter(matches.times.iter().map(|&time| grid.bucket(time)));
        scanned.buckets = vec![0; grid.buckets];
        for &bucket in &buckets {
            scanned.buckets[bucket] += 1;
        }
        if let Some(facet) = plan.request.split_by {
            scanned.series = self.count_by_bucket(facet, &matches.docs, &buckets)?;
        }
        Ok(scanned)
    }

    fn matches(&self, plan: &Plan, hidden: Option<&Watermark>) -> Result<Matches, SearchError> {
        let matcher = Matcher {
            reader: &self.reader,
            deadline: plan.deadline,
        };
        let mut mask = matcher.matches(&plan.request.query)?;
        let matching = (0..).zip(&mask).filter(|(_, matches)| **matches);
        let mut docs: Vec<DocId> = matching.map(|(doc, _)| doc).collect();
        let mut times = vec![0; docs.len()];
        self.times.values.get_vals(&docs, &mut times);

        let wanted = plan.request.time_range();
        let mut kept = 0;
        for index in 0..docs.len() {
            let (doc, time) = (docs[index], times[index]);
            if wanted.contains(time) && hidden.is_none_or(|hidden| self.is_after(doc, hidden)) {
                (docs[kept], times[kept]) = (doc, time);
                kept += 1;
            } else {
                mask[doc as usize] = false;
            }
        }
        docs.truncate(kept);
        times.truncate(kept);
        Ok(Matches { mask, docs, times })
    }

    fn newest(self: &Arc<Self>, matches: &Matches, request: &Request) -> Vec<Hit> {
        let wanted = request.hits_wanted();
        if wanted == 0 {
            return Vec::new();
        }
        let mut newest = BinaryHeap::new();
        let mut too_old = i64::MIN;
        // Later documents tend to be newer, so most of the rest are turned away by their time.
        for (&doc, &time) in matches.docs.iter().zip(&matches.times).rev() {
            if time < too_old {
                continue;
            }
            let sequence = self.sequence(doc);
            let cursor = Cursor { time, sequence };
            if request.cursor.is_some_and(|shown| cursor >= shown) {
                continue;
            }
            newest.push(Reverse((cursor, doc)));
            if newest.len() > wanted
                && let Some(Reverse((dropped, _))) = newest.pop()
            {
                too_old = dropped.time;
            }
        }
        let hit = |Reverse((cursor, doc))| Hit {
            cursor,
            split: Arc::clone(self),
            doc,
        };
        newest.into_iter().map(hit).collect()
    }
}
