//! A lazy view of a stored event, in which no value is an error.
//!
//! serde_json's own views will not do: `Value` refuses a number such as 1e999, and `RawValue` an
//! object that has its private marker for a key.

use std::borrow::Cow;
use std::str::FromStr;

/// A value as compact JSON text, or none where it is null or absent.
#[derive(Clone, Copy, Default)]
pub struct Field<'a>(Option<&'a str>);

/// An object's members. Any other value has none.
pub struct Object<'a>(Vec<(Cow<'a, str>, Field<'a>)>);

impl<'a> Object<'a> {
    pub fn get(&self, key: &str) -> Field<'a> {
        let found = self.0.iter().find(|(name, _)| name == key);
        found.map(|(_, field)| *field).unwrap_or_default()
    }

    pub fn members(self) -> impl Iterator<Item = (Cow<'a, str>, Field<'a>)> {
        self.0.into_iter()
    }
}

impl<'a> Field<'a> {
    pub fn new(json: &'a str) -> Self {
        Self(Some(json).filter(|json| *json != "null"))
    }

    pub fn json(self) -> Option<Cow<'a, str>> {
        self.0.map(Cow::from)
    }

    pub fn string(self) -> Option<Cow<'a, str>> {
        match self.0?.strip_prefix('"')?.strip_suffix('"')? {
            plain if !plain.contains('\\') => Some(plain.into()),
            _ => serde_json::from_str::<String>(self.0?).ok().map(Cow::from),
        }
    }

    /// A string's content, or any other value's JSON.
    pub fn text(self) -> Option<Cow<'a, str>> {
        self.string().or_else(|| self.json())
    }

    /// A string that is not empty, or a number or boolean as it is written.
    pub fn scalar(self) -> Option<Cow<'a, str>> {
        let is_scalar = !self.0?.starts_with(['{', '[']);
        self.text().filter(|text| is_scalar && !text.is_empty())
    }

    pub fn parse<T: FromStr>(self) -> Option<T> {
        self.text()?.parse().ok()
    }

    pub fn object(self) -> Object<'a> {
        let mut members = Vec::with_capacity(if self.0.is_some() { 16 } else { 0 });
        members.extend(self.members());
        Object(members)
    }

    pub fn get(self, key: &str) -> Self {
        let found = self.members().find(|(name, _)| name == key);
        found.map(|(_, field)| field).unwrap_or_default()
    }

    pub fn elements(self) -> Option<impl Iterator<Item = Self>> {
        self.children('[')
    }

    /// An array's elements as objects. Any other value has none.
    pub fn objects(self) -> impl Iterator<Item = Object<'a>> {
        self.elements().into_iter().flatten().map(Self::object)
    }

    fn members(self) -> impl Iterator<Item = (Cow<'a, str>, Self)> {
        let mut children = self.children('{').into_iter().flatten();
        std::iter::from_fn(move || Some((children.next()?.string()?, children.next()?)))
    }

    /// An array's elements, or an object's keys and values in turn.
    fn children(self, bracket: char) -> Option<impl Iterator<Item = Self>> {
        let mut rest = self.0?.strip_prefix(bracket)?;
        Some(std::iter::from_fn(move || {
            let start = rest.bytes().position(|byte| !is_separator(byte))?;
            let (child, after) = rest.split_at_checked(value_end(rest.as_bytes(), start)?)?;
            rest = after;
            Some(Self::new(child.get(start..)?))
        }))
    }
}

fn is_separator(byte: u8) -> bool {
    matches!(byte, b',' | b':' | b' ' | b'\t' | b'\r' | b'\n')
}

/// Where the value that begins at `start` ends, by its quotes and brackets alone: it may not be valid.
pub fn value_end(json: &[u8], start: usize) -> Option<usize> {
    let (mut at, mut depth) = (start, 0_usize);
    loop {
        let byte = *json.get(at)?;
        at += 1;
        match byte {
            b'"' => at = string_end(json, at)?.0,
            b'{' | b'[' => depth += 1,
            b'}' | b']' => depth = depth.checked_sub(1)?,
            _ if depth > 0 => {}
            _ => {
                let ends = |&byte: &u8| is_separator(byte) || matches!(byte, b'}' | b']');
                return Some(at + json[at..].iter().take_while(|byte| !ends(byte)).count());
            }
        }
        if depth == 0 {
            return Some(at);
        }
    }
}

/// The place past the quote that closes the string whose content begins `at`, and whether it has escapes.
#[inline]
pub fn string_end(json: &[u8], mut at: usize) -> Option<(usize, bool)> {
    // Most strings are short, so eight bytes in a word beat a call to `memchr`.
    const ONES: u64 = u64::MAX / 0xFF;
    let zero_bytes = |word: u64| word.wrapping_sub(ONES) & !word & (ONES << 7);
    let mut has_escapes = false;
    loop {
        if let Some(word) = json.get(at..)?.first_chunk() {
            let word = u64::from_le_bytes(*word);
            let [quotes, backslashes] = [b'"', b'\\'].map(|byte| word ^ (ONES * u64::from(byte)));
            let found = zero_bytes(quotes) | zero_bytes(backslashes);
            if found == 0 {
                at += 8;
                continue;
            }
            at += found.trailing_zeros() as usize / 8;
        }
        match json.get(at)? {
            b'"' => return Some((at + 1, has_escapes)),
            b'\\' => (at, has_escapes) = (at + 2, true),
            _ => at += 1,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Field;

    #[test]
    fn values_that_serde_json_refuses_are_read() {
        let json = r#"{"a":{"$serde_json::private::RawValue":1e999},"b":[[],null,"\u00e9,"]}"#;
        let event = Field::new(json);
        let (key, value) = event.get("a").object().members().next().unwrap();
        assert_eq!(key, "$serde_json::private::RawValue");
        assert_eq!(value.text().unwrap(), "1e999");
        let items: Vec<_> = event
            .get("b")
            .elements()
            .unwrap()
            .map(Field::text)
            .collect();
        assert_eq!(items, [Some("[]".into()), None, Some("é,".into())]);
    }

    #[test]
    fn a_string_ends_at_its_own_quote_wherever_its_escapes_fall() {
        for length in 0..20 {
            for odd in [r#"\""#, r"\\", r#"\\\"]"#, "é}", "#!"] {
                let first = format!(r#""{}{odd}""#, "a".repeat(length));
                let json = format!(r#"[{first}, {{"k": [{first}]}},-1.5e3]"#);
                let found = Field::new(&json).elements().unwrap();
                let found: Vec<_> = found.filter_map(Field::json).collect();
                assert_eq!(found, [&first, &format!(r#"{{"k": [{first}]}}"#), "-1.5e3"]);
                assert_eq!(
                    super::value_end(&json.as_bytes()[..json.len() - 1], 0),
                    None
                );
            }
        }
    }
}
