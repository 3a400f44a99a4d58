//! A lazy view of a stored event, in which no value is an error.
//!
//! serde_json's own views will not do: `Value` refuses a number such as 1e999, and `RawValue` an
//! object that has its private marker for a key.

use std::borrow::Cow;
use std::str::FromStr;

use serde::de::IgnoredAny;
use serde_json::Deserializer;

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
        let mut children = self.children('{').into_iter().flatten();
        let members = std::iter::from_fn(|| Some((children.next()?.string()?, children.next()?)));
        Object(members.collect())
    }

    pub fn get(self, key: &str) -> Self {
        self.object().get(key)
    }

    pub fn elements(self) -> Option<impl Iterator<Item = Self>> {
        self.children('[')
    }

    /// An array's elements as objects. Any other value has none.
    pub fn objects(self) -> impl Iterator<Item = Object<'a>> {
        self.elements().into_iter().flatten().map(Self::object)
    }

    /// An array's elements, or an object's keys and values in turn.
    fn children(self, bracket: char) -> Option<impl Iterator<Item = Self>> {
        Some(children(self.0?.strip_prefix(bracket)?).map(Self::new))
    }
}

/// The text of each key and value from just inside a bracket up to the one that closes it.
pub fn children(mut rest: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        rest = rest.trim_start_matches([',', ':', ' ', '\t', '\r', '\n']);
        let mut values = Deserializer::from_str(rest).into_iter::<IgnoredAny>();
        values.next()?.ok()?;
        let (child, after) = rest.split_at_checked(values.byte_offset())?;
        rest = after;
        Some(child)
    })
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
}
