//! What one value is tested for.

use std::ops::Range;

use crate::terms::{Term, for_each_folded_reading, for_each_term};
use crate::words::{CONTINUATION, for_each_folded_word};

#[derive(Debug, Clone, PartialEq)]
pub enum Pattern {
    /// Any value that is not null.
    Any,
    /// Words in a row. With `prefix`, the last may go on.
    Words { words: Vec<String>, prefix: bool },
    /// A [`Term::Address`] in this range.
    Address(Range<Vec<u8>>),
    /// A [`Term::Quantity`] in this range.
    Quantity(Range<Vec<u8>>),
}

impl Pattern {
    pub fn matches(&self, value: &str) -> bool {
        let mut found = false;
        match self {
            Self::Any => return true,
            Self::Words { words, prefix } => for_each_folded_reading(value, |text| {
                found = found || (self.may_match(|| text) && holds_phrase(text, words, *prefix));
            }),
            _ => for_each_term(value, |term| {
                if let (Self::Address(keys), Term::Address(key))
                | (Self::Quantity(keys), Term::Quantity(key)) = (self, term)
                {
                    found |= (&keys.start[..]..&keys.end[..]).contains(&key);
                }
            }),
        }
        found
    }

    /// A quick test of folded text, which is false only if nothing in it matches. Only words need the text.
    pub(crate) fn may_match<'t>(&self, text: impl FnOnce() -> &'t str) -> bool {
        let Self::Words { words, .. } = self else {
            return true;
        };
        let text = text();
        words
            .iter()
            .all(|word| text.contains(word.trim_matches(CONTINUATION)))
    }
}

fn holds_phrase(text: &str, words: &[String], prefix: bool) -> bool {
    // For each run that ends at the current word, how much of the phrase it has matched.
    let (mut runs, mut found) = (Vec::new(), false);
    for_each_folded_word(text, |word| {
        runs.push(0);
        runs.retain_mut(|matched: &mut usize| {
            let Some(wanted) = words.get(*matched) else {
                return false;
            };
            *matched += 1;
            let is_last = *matched == words.len();
            let fits = word == wanted || (prefix && is_last && word.starts_with(wanted));
            found |= fits && is_last;
            fits
        });
    });
    found
}
