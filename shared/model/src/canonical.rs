//! One pass over JSON text that gives its compact form and its canonical form.
//!
//! The compact form is the sender's own bytes less the white space. The canonical form is what
//! identity is computed from, so it can never change: members are sorted by key, and strings are
//! unescaped. Numbers stay as written in both, which is why this does not go through
//! `serde_json::Value`.

use std::borrow::Cow;
use std::ops::Range;

use serde::de::IgnoredAny;

use crate::error::{EventError, quoted};
use crate::json::string_end;
use crate::limits::MAX_DEPTH;

pub(crate) struct Document<'a> {
    pub compact: String,
    canonical: Vec<u8>,
    /// The outermost object's members, sorted by key.
    members: Vec<Member<'a>>,
}

struct Member<'a> {
    key: Cow<'a, str>,
    /// The value's place in the compact form.
    value: Range<usize>,
    /// The key's and value's place in the canonical form.
    canonical: Range<usize>,
}

impl<'a> Document<'a> {
    pub fn parse(json: &'a str) -> Result<Self, EventError> {
        serde_json::from_str::<IgnoredAny>(json).map_err(invalid_json)?;
        let mut walker = Walker {
            text: json,
            at: 0,
            copied: 0,
            compact: String::with_capacity(json.len() + 160),
            canonical: Vec::with_capacity(json.len() * 2),
            members: Vec::with_capacity(json.len().min(512) / 8),
        };
        if walker.peek() != b'{' {
            return Err(EventError::new(
                "invalid_json",
                "an event must be a JSON object",
            ));
        }
        walker.members(1)?;
        walker.copy_up_to(walker.at);
        Ok(Self {
            compact: walker.compact,
            canonical: walker.canonical,
            members: walker.members,
        })
    }

    /// The JSON text of one of the outermost object's values.
    pub fn field(&self, key: &str) -> Option<&str> {
        let member = self.members.iter().find(|member| member.key == key)?;
        Some(&self.compact[member.value.clone()])
    }

    pub fn canonical_members(&self) -> impl Iterator<Item = (&str, &[u8])> {
        self.members
            .iter()
            .map(|member| (&*member.key, &self.canonical[member.canonical.clone()]))
    }
}

fn invalid_json(cause: serde_json::Error) -> EventError {
    EventError::new("invalid_json", format!("not valid JSON: {cause}"))
}

/// Walks text that is already known to be valid JSON.
struct Walker<'a> {
    text: &'a str,
    at: usize,
    /// The text from here up to `at` belongs to the compact form, and is not in it yet.
    copied: usize,
    compact: String,
    canonical: Vec<u8>,
    /// Those of every object that is still open.
    members: Vec<Member<'a>>,
}

impl<'a> Walker<'a> {
    fn peek(&mut self) -> u8 {
        loop {
            match self.text.as_bytes().get(self.at) {
                Some(b' ' | b'\t' | b'\n' | b'\r') => {
                    self.copy_up_to(self.at);
                    self.at += 1;
                    self.copied = self.at;
                }
                Some(&byte) => return byte,
                None => return 0,
            }
        }
    }

    fn copy_up_to(&mut self, end: usize) {
        self.compact.push_str(&self.text[self.copied..end]);
        self.copied = end;
    }

    fn compact_place(&self) -> usize {
        self.compact.len() + self.at - self.copied
    }

    fn punctuation(&mut self) {
        self.peek();
        self.at += 1;
    }

    fn value(&mut self, depth: usize) -> Result<(), EventError> {
        match self.peek() {
            b'{' | b'[' if depth > MAX_DEPTH => Err(EventError::new(
                "too_deep",
                format!("nested more than {MAX_DEPTH} deep at byte {}", self.at),
            )),
            b'{' => self.object(depth),
            b'[' => self.array(depth),
            b'"' => self.string().map(drop),
            _ => {
                self.literal();
                Ok(())
            }
        }
    }

    fn array(&mut self, depth: usize) -> Result<(), EventError> {
        self.punctuation();
        self.canonical.push(b'[');
        while self.peek() != b']' {
            self.value(depth + 1)?;
            if self.peek() == b',' {
                self.punctuation();
            }
        }
        self.punctuation();
        self.canonical.push(b']');
        Ok(())
    }

    fn object(&mut self, depth: usize) -> Result<(), EventError> {
        self.canonical.push(b'{');
        let (start, first) = (self.canonical.len(), self.members.len());
        self.members(depth)?;
        let end = self.canonical.len();
        for member in self.members.drain(first..) {
            self.canonical.extend_from_within(member.canonical);
        }
        self.canonical.drain(start..end);
        self.canonical.push(b'}');
        Ok(())
    }

    /// Adds an object's members to `self.members`, sorted.
    fn members(&mut self, depth: usize) -> Result<(), EventError> {
        let first = self.members.len();
        self.punctuation();
        while self.peek() != b'}' {
            let canonical_start = self.canonical.len();
            let key = self.string()?;
            self.punctuation();
            let value_start = self.compact_place();
            self.value(depth + 1)?;
            self.members.push(Member {
                key,
                value: value_start..self.compact_place(),
                canonical: canonical_start..self.canonical.len(),
            });
            if self.peek() == b',' {
                self.punctuation();
            }
        }
        self.punctuation();
        let members = &mut self.members[first..];
        members.sort_unstable_by(|left, right| left.key.cmp(&right.key));
        match members.windows(2).find(|pair| pair[0].key == pair[1].key) {
            None => Ok(()),
            Some(pair) => Err(EventError::new(
                "duplicate_key",
                format!(
                    "the key {} is repeated in the object that ends at byte {}",
                    quoted(&pair[0].key),
                    self.at
                ),
            )),
        }
    }

    fn string(&mut self) -> Result<Cow<'a, str>, EventError> {
        let (text, start) = (self.text, self.at);
        let has_escapes;
        (self.at, has_escapes) =
            string_end(text.as_bytes(), start + 1).unwrap_or((text.len(), true));
        let written = &text[start..self.at];
        let content = if has_escapes {
            self.copy_up_to(start);
            let compact_start = self.compact.len();
            push_without_lone_surrogates(written, &mut self.compact);
            self.copied = self.at;
            let repaired = &self.compact[compact_start..];
            Cow::Owned(serde_json::from_str(repaired).map_err(invalid_json)?)
        } else {
            Cow::Borrowed(&written[1..written.len() - 1])
        };
        self.canonical_token(b'"', &content);
        Ok(content)
    }

    fn literal(&mut self) {
        let rest = &self.text[self.at..];
        let ends = |byte| matches!(byte, b',' | b'}' | b']' | b' ' | b'\t' | b'\n' | b'\r');
        let literal = &rest[..rest.bytes().position(ends).unwrap_or(rest.len())];
        self.at += literal.len();
        self.canonical_token(b'#', literal);
    }

    /// 0xFF never occurs in UTF-8, so it ends a token without escaping.
    fn canonical_token(&mut self, kind: u8, content: &str) {
        self.canonical.push(kind);
        self.canonical.extend_from_slice(content.as_bytes());
        self.canonical.push(0xFF);
    }
}

/// A lone surrogate escape makes many readers refuse the whole file that holds it.
fn push_without_lone_surrogates(mut rest: &str, output: &mut String) {
    while let Some(backslash) = rest.find('\\') {
        output.push_str(&rest[..backslash]);
        rest = &rest[backslash..];
        let (length, is_lone) = match escaped_unit(rest) {
            None => (2, false),
            Some(0xD800..=0xDBFF) => match escaped_unit(&rest[6..]) {
                Some(0xDC00..=0xDFFF) => (12, false),
                _ => (6, true),
            },
            Some(unit) => (6, (0xDC00..=0xDFFF).contains(&unit)),
        };
        output.push_str(if is_lone { "\\ufffd" } else { &rest[..length] });
        rest = &rest[length..];
    }
    output.push_str(rest);
}

fn escaped_unit(text: &str) -> Option<u16> {
    u16::from_str_radix(text.strip_prefix("\\u")?.get(..4)?, 16).ok()
}
