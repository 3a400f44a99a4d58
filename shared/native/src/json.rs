//! A forgiving, lazy view of a native record.
//!
//! Values stay as text until they are asked for, so a plan of many megabytes costs one scan and no
//! copy, numbers keep every digit, and depth cannot overflow the stack. Keys match whatever their
//! case and underscores. The last of a repeated key wins, and a lone surrogate becomes U+FFFD.

use std::borrow::Cow;
use std::fmt;

use serde::Deserializer as _;
use serde::de::{IgnoredAny, Visitor};
use serde_json::Deserializer;

/// More members or elements than this cannot fit in an event, and would only cost memory.
const MAX_CHILDREN: usize = 200_000;

/// Enough for JSON text in a string that holds an array of arrays of the same.
const MAX_WRAPPING: usize = 4;

const SHORT_BYTES: usize = 32;

/// The members of one JSON object. A missing object has none.
#[derive(Default, PartialEq)]
pub(crate) struct Fields<'a> {
    members: Vec<(String, Cow<'a, str>)>,
}

impl<'a> Fields<'a> {
    /// Gives nothing for JSON that is not an object.
    pub fn parse(json: &'a str) -> Result<Option<Self>, serde_json::Error> {
        serde_json::from_str::<IgnoredAny>(json)?;
        Ok(Self::split(json.trim_start()))
    }

    fn split(json: &'a str) -> Option<Self> {
        let mut children = children(json.strip_prefix('{')?);
        let member = || Some((scalar(children.next()?)?, Cow::Borrowed(children.next()?)));
        let members = std::iter::from_fn(member).take(MAX_CHILDREN).collect();
        Some(Self { members })
    }

    pub fn keys(&self) -> impl Iterator<Item = &str> {
        self.members.iter().map(|(key, _)| key.as_str())
    }

    pub fn has(&self, key: &str) -> bool {
        self.raw(key).is_some()
    }

    /// Whether it has the key, even with null for a value.
    pub fn names(&self, key: &str) -> bool {
        self.keys().any(|name| same_key(name, key))
    }

    pub fn is_string(&self, key: &str) -> bool {
        self.raw(key).is_some_and(|json| json.starts_with('"'))
    }

    /// A copy that can be changed.
    pub fn view(&self) -> Fields<'_> {
        let members = self.members.iter();
        let members = members.map(|(key, json)| (key.clone(), Cow::Borrowed(&**json)));
        Fields {
            members: members.collect(),
        }
    }

    /// Gives a key some JSON for its value, or null.
    pub fn set(&mut self, key: &str, json: Option<String>) {
        self.members.retain(|(name, _)| !same_key(name, key));
        let json = json.map_or(Cow::Borrowed("null"), Cow::Owned);
        self.members.push((key.to_owned(), json));
    }

    /// Makes null each short string that `is_null` picks by its key and its trimmed text.
    pub fn clear_strings(&mut self, is_null: impl Fn(&str, &str) -> bool) {
        for (key, json) in &mut self.members {
            if json.len() <= SHORT_BYTES && scalar(json).is_some_and(|it| is_null(key, it.trim())) {
                *json = Cow::Borrowed("null");
            }
        }
    }

    /// The JSON of an object of the members to which `rename` gives a key, if there are any.
    pub fn object_of(&self, rename: impl Fn(&str) -> Option<&str>) -> Option<String> {
        let member = |(key, json): &(String, Cow<str>)| {
            Some(format!("{}:{json}", serde_json::Value::from(rename(key)?)))
        };
        let members: Vec<String> = self.members.iter().filter_map(member).collect();
        (!members.is_empty()).then(|| format!("{{{}}}", members.join(",")))
    }

    fn raw(&self, key: &str) -> Option<&str> {
        let mut members = self.members.iter().rev();
        let found = members.find(|(name, json)| json != "null" && same_key(name, key));
        found.map(|(_, json)| &**json)
    }

    /// A string, number or boolean exactly as given. Only a blank one is absent.
    pub fn verbatim(&self, key: &str) -> Option<String> {
        scalar(self.raw(key)?).filter(|text| !text.trim().is_empty())
    }

    /// A trimmed string, number or boolean. The ways that CSV files spell null are absent.
    pub fn text(&self, key: &str) -> Option<String> {
        let text = self.verbatim(key)?;
        match text.trim() {
            "null" | "NULL" | "\\N" => None,
            trimmed => Some(trimmed.to_owned()),
        }
    }

    pub fn first_text(&self, keys: &[&str]) -> Option<String> {
        keys.iter().find_map(|key| self.text(key))
    }

    pub fn count(&self, key: &str) -> Option<u64> {
        let text = self.text(key)?;
        text.strip_suffix(".0").unwrap_or(&text).parse().ok()
    }

    pub fn decimal(&self, key: &str) -> Option<f64> {
        let number: f64 = self.text(key)?.parse().ok()?;
        (number.is_finite() && number >= 0.0).then_some(number)
    }

    pub fn flag(&self, key: &str) -> Option<bool> {
        self.text(key)?.to_ascii_lowercase().parse().ok()
    }

    /// An object, given as itself, as JSON text in a string, or as a list of key and value pairs.
    pub fn object(&self, key: &str) -> Fields<'_> {
        self.raw(key).and_then(as_object).unwrap_or_default()
    }

    /// Every object under a key, however arrays and strings wrap them.
    pub fn objects(&self, key: &str) -> Vec<Fields<'_>> {
        let mut found = Vec::new();
        if let Some(json) = self.raw(key) {
            gather_objects(json, MAX_WRAPPING, &mut found);
        }
        found
    }

    /// Every member that is an object.
    pub fn values(&self) -> impl Iterator<Item = Fields<'_>> {
        self.members.iter().filter_map(|(_, json)| as_object(json))
    }

    /// The JSON text of each element of an array.
    pub fn elements(&self, key: &str) -> Vec<&str> {
        self.raw(key).map(elements).unwrap_or_default()
    }

    /// The scalars of an array, less the blank ones.
    pub fn texts(&self, key: &str) -> Vec<String> {
        let scalars = self.elements(key).into_iter().filter_map(scalar);
        scalars.filter(|text| !text.trim().is_empty()).collect()
    }

    /// Whether a cell that should hold JSON text holds something else, as when an export cut it.
    pub fn is_broken_json(&self, key: &str) -> bool {
        self.text(key)
            .is_some_and(|text| serde_json::from_str::<IgnoredAny>(&text).is_err())
    }

    fn into_owned(self) -> Fields<'static> {
        let owned = |(key, json): (String, Cow<str>)| (key, Cow::Owned(json.into_owned()));
        let members = self.members.into_iter().map(owned).collect();
        Fields { members }
    }
}

pub(crate) fn same_key(left: &str, right: &str) -> bool {
    fn letters(key: &str) -> impl Iterator<Item = u8> {
        let kept = key.bytes().filter(|byte| !matches!(byte, b'_' | b' '));
        kept.map(|byte| byte.to_ascii_lowercase())
    }
    letters(left).eq(letters(right))
}

fn scalar(json: &str) -> Option<String> {
    match json.as_bytes().first()? {
        b'"' => Deserializer::from_str(json).deserialize_bytes(Text).ok(),
        b'{' | b'[' | b'n' => None,
        _ => Some(json.to_owned()),
    }
}

/// The text of each key and value from just inside a bracket up to the one that closes it. JSON text
/// in a string may be broken, so this stops at the first that is not valid.
pub(crate) fn children(mut rest: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        rest = rest.trim_start_matches([',', ':', ' ', '\t', '\r', '\n']);
        let mut values = Deserializer::from_str(rest).into_iter::<IgnoredAny>();
        values.next()?.ok()?;
        let (child, after) = rest.split_at_checked(values.byte_offset())?;
        rest = after;
        Some(child)
    })
}

fn elements(json: &str) -> Vec<&str> {
    let inside = json.strip_prefix('[').unwrap_or_default();
    children(inside).take(MAX_CHILDREN).collect()
}

fn as_object(json: &str) -> Option<Fields<'_>> {
    match json.as_bytes().first()? {
        b'"' => {
            let text = scalar(json).filter(|it| !it.trim().starts_with('"'))?;
            as_object(text.trim()).map(Fields::into_owned)
        }
        b'[' => {
            let members = elements(json).into_iter().filter_map(as_pair).collect();
            Some(Fields { members })
        }
        _ => Fields::split(json),
    }
}

fn as_pair(json: &str) -> Option<(String, Cow<'_, str>)> {
    if let [key, value] = elements(json)[..] {
        return Some((scalar(key)?, Cow::Borrowed(value)));
    }
    let pair = Fields::split(json)?;
    Some((pair.text("key")?, Cow::Owned(pair.raw("value")?.to_owned())))
}

fn gather_objects<'a>(json: &'a str, wrapping: usize, found: &mut Vec<Fields<'a>>) {
    match json.as_bytes().first() {
        _ if found.len() >= MAX_CHILDREN => {}
        Some(b'{') => found.extend(Fields::split(json)),
        Some(b'[') if wrapping > 0 => {
            for element in elements(json) {
                gather_objects(element, wrapping - 1, found);
            }
        }
        Some(b'"') if wrapping > 0 => {
            let text = scalar(json).unwrap_or_default();
            let mut inner = Vec::new();
            gather_objects(text.trim(), wrapping - 1, &mut inner);
            for fields in inner {
                found.push(fields.into_owned());
            }
        }
        _ => {}
    }
}

struct Text;

impl Visitor<'_> for Text {
    type Value = String;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a string")
    }

    /// serde_json gives a lone surrogate as three bytes, of which only the first is 0xED.
    fn visit_bytes<E>(self, bytes: &[u8]) -> Result<String, E> {
        let mut text = String::with_capacity(bytes.len());
        for chunk in bytes.utf8_chunks() {
            text.push_str(chunk.valid());
            if chunk.invalid().first() == Some(&0xED) {
                text.push(char::REPLACEMENT_CHARACTER);
            }
        }
        Ok(text)
    }
}
