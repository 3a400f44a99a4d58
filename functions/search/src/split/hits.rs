//! Picks the newest matches of one split, and reads their text.

use std::cmp::Reverse;

use super::block::BlockRef;
use super::columns::Cursors;
use super::footer::GROUP_EVENTS;
use super::matcher::SplitMatches;
use super::texts;
use crate::cursor::Cursor;
use crate::error::SearchError;
use crate::time_range::TimeRange;

/// It holds nothing of the split, so that a page of hits pins no memory.
#[derive(Clone, Copy)]
pub(crate) struct Hit {
    pub cursor: Cursor,
    pub block: BlockRef,
    line: usize,
}

impl SplitMatches {
    /// For each group with matches, the times of its events and how many match.
    pub fn group_times(&self) -> impl Iterator<Item = (TimeRange, u32)> {
        let groups = self.events.groups();
        groups.map(|(group, matches)| (self.footer.groups[group].times, matches))
    }

    /// Up to `wanted` matches that come after `shown`, from the groups that reach into `times`.
    pub async fn newest(
        &self,
        times: TimeRange,
        shown: Option<Cursor>,
        wanted: usize,
    ) -> Result<Vec<Hit>, SearchError> {
        let (footer, events) = (self.footer.clone(), self.events.clone());
        let groups = events.groups().map(|(group, _)| group);
        let groups =
            Vec::from_iter(groups.filter(|group| footer.groups[*group].times.overlaps(times)));
        if groups.is_empty() {
            return Ok(Vec::new());
        }
        let blocks = groups
            .iter()
            .map(|group| footer.groups[*group].cursors)
            .collect();
        let picked = self.split.step(blocks, move |blocks| {
            let mut newest = Vec::new();
            for group in groups {
                let cursors = blocks.get::<Cursors>(&footer.groups[group].cursors)?;
                events.for_each_in(group, |event| {
                    let cursor = cursors.0[event];
                    if shown.is_none_or(|shown| cursor < shown) {
                        newest.push(Reverse((cursor, (group * GROUP_EVENTS + event) as u32)));
                    }
                });
                if newest.len() > wanted {
                    newest.select_nth_unstable(wanted);
                    newest.truncate(wanted);
                }
            }
            let hit = |Reverse((cursor, event))| {
                let (block, line) = footer.text_block(event);
                Hit {
                    cursor,
                    block,
                    line,
                }
            };
            Ok(newest.into_iter().map(hit).collect())
        });
        picked.await
    }

    /// The events as the log holds them.
    pub async fn texts(&self, hits: Vec<Hit>) -> Result<Vec<(Cursor, String)>, SearchError> {
        let blocks = hits.iter().map(|hit| hit.block).collect();
        let read = self.split.step_with_gap(blocks, 0, move |blocks| {
            let text = |hit: Hit| {
                let block = blocks.get::<Vec<u8>>(&hit.block)?;
                Ok((hit.cursor, texts::line(&block, hit.line)?.to_owned()))
            };
            hits.into_iter().map(text).collect()
        });
        read.await
    }
}
