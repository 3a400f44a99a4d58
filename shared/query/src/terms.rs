//! Everything by which a value can be found. A change here changes what an index holds.

use crate::words::{fold, for_each_folded_word};
use crate::{addresses, escapes, quantities};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Term<'a> {
    Word(&'a str),
    /// Ends a run of words, so that no phrase goes on into the next.
    Gap,
    /// The key of an e-mail or IP address within the value.
    Address(&'a [u8]),
    /// The key of the number or time that is the whole value.
    Quantity(&'a [u8]),
}

pub fn for_each_term(value: &str, mut emit: impl FnMut(Term<'_>)) {
    if let Some((_, key)) = quantities::key(value) {
        emit(Term::Quantity(&key));
    }
    for_each_folded_reading(value, |text| {
        for_each_folded_word(text, |word| emit(Term::Word(word)));
        emit(Term::Gap);
        addresses::for_each_address(text, |key| emit(Term::Address(key)));
    });
}

pub(crate) fn for_each_folded_reading(value: &str, mut visit: impl FnMut(&str)) {
    visit(&fold(value));
    escapes::readings(value).for_each(|reading| visit(&fold(&reading)));
}
