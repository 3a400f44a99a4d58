//! Counts a facet's values among the matches in one split.

use std::collections::{BTreeMap, HashMap};

use tantivy::columnar::StrColumn;
use tantivy::{DocId, InvertedIndexReader};
use uam_model::facet::Facet;

use super::matcher::{Mask, Matches, for_each_block};
use super::reader::Split;
use super::result::{Counts, Series};
use super::schema::FIELDS;
use crate::error::SearchError;

impl Split {
    pub(super) fn count(&self, facet: Facet, matches: &Matches) -> Result<Counts, SearchError> {
        // Walking every posting costs the same however few events match, but far less an event
        // than looking up its ordinals, as long as values are shared by many events.
        let index = self.reader.inverted_index(FIELDS.facet(facet))?;
        let is_dense = matches.docs.len() * 8 >= matches.mask.len();
        if is_dense && index.terms().num_terms() * 16 <= matches.docs.len() {
            return count_postings(&index, &matches.mask);
        }
        let Some(column) = self.reader.fast_fields().str(facet.name())? else {
            return Ok(Counts::new());
        };
        let mut counts = vec![0_u64; column.num_terms()];
        for &doc in &matches.docs {
            for ordinal in column.term_ords(doc) {
                counts[ordinal as usize] += 1;
            }
        }
        let seen = (0..).zip(counts).filter(|(_, count)| *count > 0);
        by_value(&column, seen)
    }

    /// `buckets` holds the bucket of each of `docs`.
    pub(super) fn count_by_bucket(
        &self,
        facet: Facet,
        docs: &[DocId],
        buckets: &[usize],
    ) -> Result<HashMap<String, Series>, SearchError> {
        let Some(column) = self.reader.fast_fields().str(facet.name())? else {
            return Ok(HashMap::new());
        };
        let mut series: BTreeMap<u64, Series> = BTreeMap::new();
        for (&doc, &bucket) in docs.iter().zip(buckets) {
            for ordinal in column.term_ords(doc) {
                let counts = series.entry(ordinal).or_default();
                *counts.entry(bucket).or_default() += 1;
            }
        }
        by_value(&column, series)
    }
}

fn count_postings(index: &InvertedIndexReader, mask: &Mask) -> Result<Counts, SearchError> {
    let mut counts = Counts::new();
    let mut terms = index.terms().stream()?;
    while let Some((value, term)) = terms.next() {
        let mut count = 0;
        for_each_block(index, term, |docs| {
            let matching = docs.iter().map(|&doc| u64::from(mask[doc as usize]));
            count += matching.sum::<u64>();
        })?;
        if count > 0 {
            counts.insert(String::from_utf8_lossy(value).into_owned(), count);
        }
    }
    Ok(counts)
}

/// Replaces rising ordinals with the values that they stand for.
fn by_value<T>(
    column: &StrColumn,
    by_ordinal: impl IntoIterator<Item = (u64, T)>,
) -> Result<HashMap<String, T>, SearchError> {
    let (ordinals, counts): (Vec<u64>, Vec<T>) = by_ordinal.into_iter().unzip();
    let dictionary = column.dictionary();
    let mut values = Vec::with_capacity(ordinals.len());
    let push = |value: &[u8]| values.push(String::from_utf8_lossy(value).into_owned());
    if !dictionary.sorted_ords_to_term_cb(&ordinals, push)? {
        return Err(SearchError::Corrupt("a facet's value is missing"));
    }
    Ok(values.into_iter().zip(counts).collect())
}
