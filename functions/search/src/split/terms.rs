//! The terms of an event, made one at a time: each repeats its path, so together they can take
//! hundreds of times the event's size.
//!
//! Every word is indexed once, as the term `word:location`. The location is the value's path between
//! dots, such as `.actor.id.`, or a facet's name. A keyword is then a range of terms, and
//! `field:word` a part of that range. Each value ends with the empty word, which tells that the
//! field is present and keeps a phrase from running into the next value.

use tantivy::tokenizer::{Token, TokenStream, Tokenizer};
use uam_model::json::{Field, children};
use uam_query::MAX_PATH_BYTES;
use uam_query::words::{fold, for_each_word};

pub(super) const LOCATION_SEPARATOR: char = ':';

/// Reads an event's JSON, or the text that [`facet_text`] gives.
#[derive(Clone)]
pub(super) struct TermTokenizer;

pub(super) fn facet_text(facet: &str, value: &str) -> String {
    format!("{facet}{LOCATION_SEPARATOR}{value}")
}

impl Tokenizer for TermTokenizer {
    type TokenStream<'a> = Terms<'a>;

    fn token_stream<'a>(&'a mut self, text: &'a str) -> Terms<'a> {
        let mut terms = Terms::default();
        if text.starts_with('{') {
            terms.path.push('.');
            terms.enter(text);
        } else if let Some((facet, value)) = text.split_once(LOCATION_SEPARATOR) {
            terms.location.push_str(facet);
            terms.start_value(value);
        }
        terms
    }
}

#[derive(Default)]
pub(super) struct Terms<'a> {
    /// The objects and arrays around the current value, the outermost first.
    open: Vec<Container<'a>>,
    path: String,
    location: String,
    /// The current value's words, each with a space after it, and how far they have been given.
    words: String,
    given: usize,
    token: Token,
}

struct Container<'a> {
    children: Box<dyn Iterator<Item = &'a str> + 'a>,
    is_object: bool,
    path_bytes: usize,
}

impl<'a> Terms<'a> {
    /// Moves to the next child of the innermost container. False at the event's end.
    fn step(&mut self) -> bool {
        let Some(container) = self.open.last_mut() else {
            return false;
        };
        self.path.truncate(container.path_bytes);
        if container.is_object
            && let Some(key) = container.children.next()
        {
            let key = Field::new(key).string().unwrap_or_default();
            let key = fold(&key);
            let key = key.chars().filter(|character| !character.is_whitespace());
            self.path.extend(key.chain(['.']));
        }
        match container.children.next() {
            Some(json) => self.enter(json),
            None => drop(self.open.pop()),
        }
        true
    }

    fn enter(&mut self, json: &'a str) {
        if let Some(inside) = json.strip_prefix(['{', '[']) {
            self.open.push(Container {
                children: Box::new(children(inside)),
                is_object: json.starts_with('{'),
                path_bytes: self.path.len(),
            });
        } else if let Some(text) = Field::new(json).text() {
            let excess = self.path.len().saturating_sub(MAX_PATH_BYTES);
            self.location.clear();
            self.location.push_str(if excess > 0 { ".*" } else { "" });
            let end = &self.path[self.path.floor_char_boundary(excess)..];
            self.location.push_str(end);
            self.start_value(&text);
        }
    }

    fn start_value(&mut self, text: &str) {
        self.words.clear();
        self.given = 0;
        for_each_word(text, |word| self.words.extend([word, " "]));
        self.words.push(' ');
    }
}

impl TokenStream for Terms<'_> {
    fn advance(&mut self) -> bool {
        loop {
            if let Some((word, _)) = self.words[self.given..].split_once(' ') {
                self.given += word.len() + 1;
                let token = &mut self.token;
                token.position = token.position.wrapping_add(1);
                token.text.clear();
                token.text.push_str(word);
                token.text.push(LOCATION_SEPARATOR);
                token.text.push_str(&self.location);
                return true;
            }
            if !self.step() {
                return false;
            }
        }
    }

    fn token(&self) -> &Token {
        &self.token
    }

    fn token_mut(&mut self) -> &mut Token {
        &mut self.token
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn terms(text: &str) -> String {
        let mut terms = Vec::new();
        let mut push = |token: &Token| terms.push(token.text.clone());
        TermTokenizer.token_stream(text).process(&mut push);
        terms.join(" ")
    }

    #[test]
    fn terms_are_those_that_stored_splits_hold() {
        let event = r#"{"A b":[{"c":"X-y"},[1.5],{},null],"":{"d":""},"e":true}"#;
        let expected = "x:.ab.c. y:.ab.c. :.ab.c. 1:.ab. 5:.ab. :.ab. :..d. true:.e. :.e.";
        assert_eq!(terms(event), expected);
        assert_eq!(terms(&facet_text("tag", "{a:b")), "a:tag b:tag :tag");
    }

    #[test]
    fn only_one_value_is_held_at_a_time() {
        let event = format!(r#"{{"{}":[{}0]}}"#, "k".repeat(500), "0,".repeat(9_999));
        let mut tokenizer = TermTokenizer;
        let (mut terms, mut count) = (tokenizer.token_stream(&event), 0);
        while terms.advance() {
            assert!(terms.words.capacity() + terms.token.text.capacity() < 1024);
            count += 1;
        }
        assert_eq!(count, 20_000);
    }
}
