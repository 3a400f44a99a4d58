//! Finds the events of one split that match a query.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use foldhash::HashMap;
use futures::future::{BoxFuture, FutureExt};
use futures::{StreamExt, stream};
use tokio::sync::OnceCell;
use uam_model::facet::{self, Facet};
use uam_model::json::Field;
use uam_query::words::fold;
use uam_query::{Pattern, Query, Scope};

use super::bitmap::Bitmap;
use super::block::Numbers;
use super::columns::{Column, Cursors, Dictionary};
use super::footer::{Footer, Paths};
use super::postings::{ADDRESS, PRESENT, Postings, id_key, only, quantity_prefix};
use super::reader::{Split, steps};
use super::terms::TermCursor;
use super::texts;
use crate::error::SearchError;
use crate::time_range::TimeRange;
use crate::watermark::Watermark;

type Result<T> = std::result::Result<T, SearchError>;

const CONCURRENT_PARTS: usize = 16;

/// The events of a split that a search matched.
pub(crate) struct SplitMatches {
    pub(super) split: Split,
    pub(super) footer: Arc<Footer>,
    pub(super) events: Arc<Bitmap>,
    pub total: u64,
    /// The classes that match whole, and the other matches.
    pub(super) by_class: OnceCell<(Vec<usize>, Arc<Bitmap>)>,
}

impl Split {
    /// Leaves out the events that `hidden` covers. A [`Query::FieldOrText`] is taken for a field.
    pub async fn search(
        &self,
        query: &Query,
        times: TimeRange,
        hidden: Option<Watermark>,
    ) -> Result<SplitMatches> {
        let footer = self.footer().await?;
        let mut candidates = Bitmap::none(footer.events).inverted();
        for (index, group) in footer.groups.iter().enumerate() {
            if !group.times.overlaps(times) {
                candidates.clear_group(index);
            }
        }
        let matcher = Matcher {
            split: self,
            footer: &footer,
            candidates: &candidates,
        };
        let mut events = matcher.matches(query).await?;
        events.combine(&candidates, |own, other| own & other);

        let is_doubtful =
            |group: &usize| hidden.is_some() || !times.covers(footer.groups[*group].times);
        let doubtful = events.groups().map(|(group, _)| group).filter(is_doubtful);
        let doubtful = Vec::from_iter(doubtful.map(|group| (group, footer.groups[group].cursors)));
        if !doubtful.is_empty() {
            let (blocks, hidden) = (
                doubtful.iter().map(|(_, block)| *block).collect(),
                hidden.unwrap_or_default(),
            );
            let checked = self.step(blocks, move |blocks| {
                for (group, block) in doubtful {
                    let cursors = &blocks.get::<Cursors>(&block)?.0;
                    events.retain_in(group, |event| {
                        times.contains(cursors[event].time)
                            && !hidden.covers(cursors[event].sequence)
                    });
                }
                Ok(events)
            });
            events = checked.await?;
        }
        Ok(SplitMatches {
            split: self.clone(),
            footer,
            total: events.count(),
            events: Arc::new(events),
            by_class: OnceCell::new(),
        })
    }

    /// The facet's values that differ from one of `values` in case or Unicode spelling alone.
    pub async fn other_spellings(
        &self,
        facet: Facet,
        values: Vec<String>,
    ) -> Result<Vec<Arc<str>>> {
        let block = self.footer().await?.facet(facet).dictionary;
        let folded = Vec::from_iter(values.iter().map(|value| fold(value).into_owned()));
        let is_other = move |own: &&Arc<str>| {
            let is_alike = match own.is_ascii() {
                true => folded.iter().any(|value| value.eq_ignore_ascii_case(own)),
                false => folded.contains(&fold(own).into_owned()),
            };
            is_alike && !values.iter().any(|value| **value == ***own)
        };
        self.step(vec![block], move |blocks| {
            Ok(blocks
                .get::<Dictionary>(&block)?
                .values
                .iter()
                .filter(is_other)
                .cloned()
                .collect())
        })
        .await
    }
}

/// What it says of events that are no candidates means nothing.
struct Matcher<'a> {
    split: &'a Split,
    footer: &'a Footer,
    candidates: &'a Bitmap,
}

/// Whether each path is in a scope. None is for all.
type PathMask = Option<Arc<[bool]>>;

impl Matcher<'_> {
    fn matches<'a>(&'a self, query: &'a Query) -> BoxFuture<'a, Result<Bitmap>> {
        async move {
            match query {
                Query::And(parts) => {
                    self.combined(parts, self.none().inverted(), |a, b| a & b)
                        .await
                }
                Query::Or(parts) => match filter_values(parts) {
                    Some((facet, values)) => {
                        self.with_value(facet, move |own| values.contains(own))
                            .await
                    }
                    None => self.combined(parts, self.none(), |a, b| a | b).await,
                },
                Query::Not(part) => Ok(self.matches(part).await?.inverted()),
                Query::FieldOrText { as_field, .. } => self.matches(as_field).await,
                Query::Id(id) => self.with_id(id).await,
                Query::Filter(facet, value) => {
                    let value = value.clone();
                    self.with_value(*facet, move |own| own == value).await
                }
                Query::Match(Scope::Facet(facet), pattern) => {
                    let pattern = pattern.clone();
                    self.with_value(*facet, move |own| pattern.matches(own))
                        .await
                }
                Query::Match(Scope::Anywhere, Pattern::Any) => Ok(self.none().inverted()),
                Query::Match(scope, pattern) => self.with_term(scope, pattern).await,
            }
        }
        .boxed()
    }

    fn none(&self) -> Bitmap {
        Bitmap::none(self.footer.events)
    }

    async fn combined(
        &self,
        parts: &[Query],
        mut all: Bitmap,
        operation: fn(u64, u64) -> u64,
    ) -> Result<Bitmap> {
        let parts = Vec::from_iter(parts.iter().map(|part| self.matches(part)));
        let mut parts = stream::iter(parts).buffer_unordered(CONCURRENT_PARTS);
        while let Some(part) = parts.next().await {
            all.combine(&part?, operation);
        }
        Ok(all)
    }

    async fn with_value(
        &self,
        facet: Facet,
        fits: impl Fn(&str) -> bool + Send + 'static,
    ) -> Result<Bitmap> {
        let (dictionary, columns) = (
            self.footer.facet(facet).dictionary,
            &self.footer.facet(facet).columns,
        );
        let wanted = self.split.step(vec![dictionary], move |blocks| {
            Ok(Vec::from_iter(
                blocks
                    .get::<Dictionary>(&dictionary)?
                    .values
                    .iter()
                    .map(|value| fits(value)),
            ))
        });
        let wanted = wanted.await?;
        if !wanted.contains(&true) {
            return Ok(self.none());
        }
        let mut events = self.candidates.clone();
        let groups = Vec::from_iter(events.groups().map(|(group, _)| (group, columns[group])));
        let blocks = groups.iter().map(|(_, block)| *block).collect();
        let found = self.split.step(blocks, move |blocks| {
            for (group, block) in groups {
                let column = blocks.get::<Column>(&block)?;
                events.retain_in(group, |event| {
                    column
                        .values(event)
                        .iter()
                        .any(|value| wanted[*value as usize])
                });
            }
            Ok(events)
        });
        found.await
    }

    async fn with_id(&self, id: &str) -> Result<Bitmap> {
        let alike = self
            .with_keys(only(&id_key(id)), &None, self.none())
            .await?;
        let places = alike
            .events()
            .map(|event| (event, self.footer.text_block(event)));
        let mut events = self.none();
        for step in steps(places, |(_, (block, _))| block.unpacked) {
            let (blocks, id) = (
                step.iter().map(|(_, (block, _))| *block).collect(),
                id.to_owned(),
            );
            let checked = self.split.step_with_gap(blocks, 0, move |blocks| {
                for (event, (block, line)) in step {
                    let text = blocks.get::<Vec<u8>>(&block)?;
                    let own = Field::new(texts::line(&text, line)?).get("id").string();
                    if own.is_some_and(|own| facet::truncated(&own) == id) {
                        events.insert(event);
                    }
                }
                Ok(events)
            });
            events = checked.await?;
        }
        Ok(events)
    }

    async fn with_term(&self, scope: &Scope, pattern: &Pattern) -> Result<Bitmap> {
        let paths = match (scope, pattern) {
            (Scope::Path(_), _) | (_, Pattern::Quantity(_)) => {
                Some(self.split.block::<Paths>(self.footer.paths).await?)
            }
            _ => None,
        };
        let mask: PathMask = paths
            .as_ref()
            .map(|paths| paths.0.iter().map(|path| scope.includes(path)).collect());
        if mask.as_ref().is_some_and(|mask| !mask.contains(&true)) {
            return Ok(self.none());
        }
        let behind = |prefix: &[u8], keys: &Range<Vec<u8>>| {
            [prefix, &keys.start].concat()..[prefix, &keys.end].concat()
        };
        let ranges = match pattern {
            Pattern::Any => vec![only(&[PRESENT])],
            Pattern::Address(keys) => vec![behind(&[ADDRESS], keys)],
            Pattern::Quantity(keys) => {
                let paths = paths
                    .iter()
                    .flat_map(|paths| &paths.0)
                    .filter(|path| scope.includes(path));
                let prefixes = BTreeSet::from_iter(paths.map(|path| quantity_prefix(path)));
                prefixes.iter().map(|prefix| behind(prefix, keys)).collect()
            }
            Pattern::Words { words, prefix } => {
                let mut ranges = Vec::from_iter(words.iter().map(|word| only(word.as_bytes())));
                if *prefix && let Some(end) = ranges.last_mut().and_then(|last| last.end.last_mut())
                {
                    // No UTF-8 text holds this byte.
                    *end = 0xFF;
                }
                if ranges.len() > 1 {
                    return self.with_phrase(ranges, &mask).await;
                }
                ranges
            }
        };
        let mut events = self.none();
        for keys in ranges {
            events = self.with_keys(keys, &mask, events).await?;
        }
        Ok(events)
    }

    /// Adds to `events`.
    async fn with_keys(
        &self,
        keys: Range<Vec<u8>>,
        mask: &PathMask,
        events: Bitmap,
    ) -> Result<Bitmap> {
        let mark = |events: &mut Bitmap, _, postings: Postings<'_>| {
            postings.events().for_each(|event| events.insert(event));
        };
        self.scan(keys, mask, false, events, mark).await
    }

    /// Follows the phrase word by word. Only the last range may hold several words.
    async fn with_phrase(&self, words: Vec<Range<Vec<u8>>>, mask: &PathMask) -> Result<Bitmap> {
        let _permit = self.split.cache.phrases.acquire().await;
        let (mut phrase, mut mask, count) = (Phrase::new(self.none()), mask.clone(), words.len());
        for (index, keys) in words.into_iter().enumerate() {
            phrase.is_last = index + 1 == count;
            phrase = self.scan(keys, &mask, true, phrase, Phrase::follow).await?;
            let mut places = std::mem::take(&mut phrase.next);
            places.retain(|_, places| !places.is_empty());
            let Some(&last_path) = places.keys().max() else {
                break;
            };
            mask = Some(
                (0..=last_path)
                    .map(|path| places.contains_key(&path))
                    .collect(),
            );
            phrase.before = Some(places);
        }
        Ok(phrase.events)
    }

    /// Visits the postings of each term in `keys` whose path is in `mask`.
    async fn scan<S: Send + 'static>(
        &self,
        keys: Range<Vec<u8>>,
        mask: &PathMask,
        with_positions: bool,
        mut state: S,
        visit: fn(&mut S, u32, Postings<'_>),
    ) -> Result<S> {
        for step in steps(self.footer.term_blocks(&keys), |block| block.unpacked) {
            let (keys, mask) = (keys.clone(), mask.clone());
            let scanned = self.split.step(step.clone(), move |blocks| {
                let mut apart = Vec::new();
                for block in step {
                    let mut term = TermCursor::new(blocks.get(&block)?);
                    while term.advance().is_some() && term.key < keys.end {
                        let is_in_scope = mask
                            .as_ref()
                            .is_none_or(|mask| mask.get(term.path as usize) == Some(&true));
                        match term.apart {
                            _ if !is_in_scope || term.key < keys.start => {}
                            Some((events, positions)) => apart.push((
                                term.path,
                                events,
                                positions.filter(|_| with_positions),
                            )),
                            None => visit(&mut state, term.path, term.inline()),
                        }
                    }
                }
                Ok((state, apart))
            });
            let apart;
            (state, apart) = scanned.await?;
            for step in steps(apart, |(_, events, _)| events.unpacked) {
                let blocks = step
                    .iter()
                    .flat_map(|(_, events, positions)| [Some(*events), *positions]);
                let visited = self.split.step(blocks.flatten().collect(), move |blocks| {
                    for (path, events, positions) in step {
                        let events = blocks.get::<Vec<u8>>(&events)?;
                        let positions = positions
                            .map(|block| blocks.get::<Vec<u8>>(&block))
                            .transpose()?;
                        let positions = positions.unwrap_or_default();
                        visit(
                            &mut state,
                            path,
                            Postings {
                                events: &events,
                                positions: &positions,
                            },
                        );
                    }
                    Ok(state)
                });
                state = visited.await?;
            }
        }
        Ok(state)
    }
}

/// Where all are filters on one facet, they take a single pass over its column.
fn filter_values(alternatives: &[Query]) -> Option<(Facet, BTreeSet<String>)> {
    let Query::Filter(facet, _) = alternatives.first()? else {
        return None;
    };
    let value = |query: &Query| match query {
        Query::Filter(own, value) if own == facet => Some(value.clone()),
        _ => None,
    };
    Some((
        *facet,
        alternatives.iter().map(value).collect::<Option<_>>()?,
    ))
}

/// By path, the sorted places at which a phrase's start ends: the event, then the position.
type Places = HashMap<u32, Vec<u64>>;

struct Phrase {
    /// None at the first word.
    before: Option<Places>,
    next: Places,
    is_last: bool,
    events: Bitmap,
}

impl Phrase {
    fn new(events: Bitmap) -> Self {
        Self {
            before: None,
            next: Places::default(),
            is_last: false,
            events,
        }
    }

    fn follow(&mut self, path: u32, postings: Postings<'_>) {
        let places = postings.events().zip(Numbers(postings.positions));
        let places = places.map(|(event, position)| u64::from(event) << 32 | position);
        let next = self.next.entry(path).or_default();
        let Some(before) = &self.before else {
            next.reserve(postings.positions.len());
            return next.extend(places);
        };
        let mut before = before.get(&path).map_or(&[][..], Vec::as_slice);
        for place in places {
            // The next is usually near, but in a long list it can be far.
            let mut reach = 1;
            while before.get(reach).is_some_and(|other| other + 1 < place) {
                reach *= 2;
            }
            before = &before
                [before[..reach.min(before.len())].partition_point(|other| other + 1 < place)..];
            match before.first() {
                None => break,
                Some(other) if other + 1 != place => {}
                Some(_) if self.is_last => self.events.insert((place >> 32) as u32),
                Some(_) => next.push(place),
            }
        }
    }
}
