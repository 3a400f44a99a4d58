//! Finds the events of one split that match a query.

use std::time::Instant;

use tantivy::postings::TermInfo;
use tantivy::query::{EnableScoring, PhraseQuery, Query as _};
use tantivy::schema::{Field, IndexRecordOption};
use tantivy::{DocId, InvertedIndexReader, SegmentReader, Term};
use uam_query::{Query, Scope};

use super::schema::FIELDS;
use super::terms::LOCATION_SEPARATOR;
use crate::error::SearchError;

/// Whether each document matches.
pub(super) type Mask = Vec<bool>;

/// The events that a search matched, in the two forms that counting uses.
pub(super) struct Matches {
    pub mask: Mask,
    pub docs: Vec<DocId>,
    /// The time of each of `docs`.
    pub times: Vec<i64>,
}

pub(super) struct Matcher<'a> {
    pub reader: &'a SegmentReader,
    pub deadline: Instant,
}

impl Matcher<'_> {
    pub fn matches(&self, query: &Query) -> Result<Mask, SearchError> {
        let mut mask = vec![matches!(query, Query::And(_)); self.reader.max_doc() as usize];
        match query {
            Query::And(parts) => {
                for part in parts {
                    let pairs = mask.iter_mut().zip(self.matches(part)?);
                    pairs.for_each(|(all, this)| *all &= this);
                    if !mask.contains(&true) {
                        break;
                    }
                }
            }
            Query::Or(parts) => {
                for part in parts {
                    let pairs = mask.iter_mut().zip(self.matches(part)?);
                    pairs.for_each(|(any, this)| *any |= this);
                }
            }
            Query::Not(part) => {
                let pairs = mask.iter_mut().zip(self.matches(part)?);
                pairs.for_each(|(not, this)| *not = !this);
            }
            Query::Filter(facet, value) => {
                self.mark_value(&mut mask, FIELDS.facet(*facet), value)?
            }
            Query::Id(id) => self.mark_value(&mut mask, FIELDS.id, id)?,
            Query::Present(Scope::Anywhere) => mask.fill(true),
            Query::Present(scope) => self.mark_words(&mut mask, scope, &[], "", false)?,
            Query::Words {
                scope,
                words,
                prefix,
            } => {
                if let Some((last, leading)) = words.split_last() {
                    self.mark_words(&mut mask, scope, leading, last, *prefix)?;
                }
            }
        }
        Ok(mask)
    }

    fn mark_value(&self, mask: &mut Mask, field: Field, value: &str) -> Result<(), SearchError> {
        let index = self.reader.inverted_index(field)?;
        if let Some(term) = index.terms().get(value)? {
            for_each_block(&index, &term, |docs| mark(mask, docs))?;
        }
        Ok(())
    }

    /// Visits each term that `last` stands for, and looks for `leading` before it in the same location.
    fn mark_words(
        &self,
        mask: &mut Mask,
        scope: &Scope,
        leading: &[String],
        last: &str,
        prefix: bool,
    ) -> Result<(), SearchError> {
        let start = match prefix {
            true => last.to_owned(),
            false => format!("{last}{LOCATION_SEPARATOR}"),
        };
        // No UTF-8 text holds this byte.
        let end = [start.as_bytes(), &[0xFF]].concat();
        let index = self.reader.inverted_index(FIELDS.words)?;
        let mut terms = index.terms().range().ge(&start).lt(end).into_stream()?;
        while let Some((term, info)) = terms.next() {
            if Instant::now() > self.deadline {
                return Err(SearchError::Timeout);
            }
            let term = String::from_utf8_lossy(term);
            let (word, location) = term.split_once(LOCATION_SEPARATOR).unwrap_or_default();
            if !includes(scope, location) {
                continue;
            }
            if leading.is_empty() {
                for_each_block(&index, info, |docs| mark(mask, docs))?;
                continue;
            }
            let words = leading.iter().map(String::as_str).chain([word]);
            let phrase = words.map(|word| format!("{word}{LOCATION_SEPARATOR}{location}"));
            let phrase = phrase.map(|text| Term::from_field_text(FIELDS.words, &text));
            PhraseQuery::new(phrase.collect())
                .weight(EnableScoring::disabled_from_schema(&FIELDS.schema))?
                .for_each_no_score(self.reader, &mut |docs| mark(mask, docs))?;
        }
        Ok(())
    }
}

fn includes(scope: &Scope, location: &str) -> bool {
    match scope {
        Scope::Anywhere => location.starts_with('.'),
        Scope::Path(keys) => location.contains(keys),
        Scope::Facet(facet) => location == facet.name(),
    }
}

fn mark(mask: &mut Mask, docs: &[DocId]) {
    for &doc in docs {
        mask[doc as usize] = true;
    }
}

/// Calls `visit` with the documents that hold a term, a block at a time.
pub(super) fn for_each_block(
    index: &InvertedIndexReader,
    term: &TermInfo,
    mut visit: impl FnMut(&[DocId]),
) -> std::io::Result<()> {
    let mut postings = index.read_block_postings_from_terminfo(term, IndexRecordOption::Basic)?;
    while !postings.docs().is_empty() {
        visit(postings.docs());
        postings.advance();
    }
    Ok(())
}
