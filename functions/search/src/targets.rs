//! The splits of one search. Events are reached only through here, so what a reader may not see
//! shows in no count and no note.

use std::collections::BTreeSet;
use std::sync::Arc;

use tokio::time::Instant;
use uam_model::facet::Facet;
use uam_query::Query;

use crate::error::SearchError;
use crate::split::{Split, SplitMatches};
use crate::survey::Survey;
use crate::time_range::TimeRange;
use crate::watermark::Watermark;

/// A split to search, and the events in it to pass over.
pub(crate) struct Target {
    pub split: Split,
    pub hidden: Option<Watermark>,
}

pub(crate) struct Targets<'a> {
    pub all: Vec<Target>,
    pub visible: &'a Query,
    pub survey: &'a Survey,
    pub deadline: Instant,
}

impl Targets<'_> {
    /// Leaves out the splits without a match.
    pub async fn search(
        &self,
        query: &Query,
        times: TimeRange,
    ) -> Result<Vec<SplitMatches>, SearchError> {
        self.search_among(&self.within(times), query, times).await
    }

    pub async fn any_matches(&self, query: &Query, times: TimeRange) -> Result<bool, SearchError> {
        // What exists at all is usually in any large split, so most need not be asked.
        let mut targets = self.within(times);
        targets.sort_by_key(|target| std::cmp::Reverse(target.split.summary.events.min(10_000)));
        let (first, rest) = targets.split_at(targets.len().min(1));
        Ok(!self.search_among(first, query, times).await?.is_empty()
            || !self.search_among(rest, query, times).await?.is_empty())
    }

    /// Some of them may be only in events that the reader may not see: ask [`Self::any_matches`].
    pub async fn possible_spellings(
        &self,
        facet: Facet,
        values: &[String],
        times: TimeRange,
    ) -> Result<BTreeSet<Arc<str>>, SearchError> {
        let (mut all, mut questions) = (BTreeSet::new(), Vec::new());
        for target in self.within(times) {
            questions.push(target.split.other_spellings(facet, values.to_vec()));
        }
        self.survey
            .each(questions, self.deadline, |more| all.extend(more))
            .await?;
        Ok(all)
    }

    fn within(&self, times: TimeRange) -> Vec<&Target> {
        self.all
            .iter()
            .filter(|target| target.split.summary.times.overlaps(times))
            .collect()
    }

    async fn search_among(
        &self,
        targets: &[&Target],
        query: &Query,
        times: TimeRange,
    ) -> Result<Vec<SplitMatches>, SearchError> {
        let query = Query::And(vec![query.clone(), self.visible.clone()]);
        let (mut found, mut searches) = (Vec::new(), Vec::new());
        for target in targets {
            searches.push(target.split.search(&query, times, target.hidden.clone()));
        }
        self.survey
            .each(searches, self.deadline, |matches| found.push(matches))
            .await?;
        found.retain(|matches| matches.total > 0);
        Ok(found)
    }
}
