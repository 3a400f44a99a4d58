//! The fields of a request's `source`, taken one by one so that an error can name its field.

use serde_json::{Map, Value};
use url::Url;

use super::InvalidSource;

const LONGEST_NAME: usize = 255;
const LONGEST_SECRET: usize = 16 * 1024;

type Result<T> = std::result::Result<T, InvalidSource>;

pub(super) struct Fields(pub Map<String, Value>);

impl Fields {
    pub fn new(value: Value) -> Result<Self> {
        match value {
            Value::Object(fields) => Ok(Self(fields)),
            _ => Err(InvalidSource("`source` must be an object".into())),
        }
    }

    pub fn name(&mut self, field: &str) -> Result<String> {
        let name = self.optional_name(field)?;
        name.ok_or_else(|| InvalidSource::at(field, "is required"))
    }

    pub fn optional_name(&mut self, field: &str) -> Result<Option<String>> {
        let name = self.text(field, LONGEST_NAME)?;
        if name
            .as_ref()
            .is_some_and(|it| it.contains(char::is_control))
        {
            return Err(InvalidSource::at(field, "holds a control character"));
        }
        Ok(name)
    }

    /// A secret that goes into a header.
    pub fn token(&mut self, field: &str) -> Result<Option<String>> {
        let token = self.secret(field)?;
        if token
            .iter()
            .flat_map(|it| it.bytes())
            .any(|byte| !byte.is_ascii_graphic())
        {
            return Err(InvalidSource::at(field, "must be ASCII, without spaces"));
        }
        Ok(token)
    }

    pub fn secret(&mut self, field: &str) -> Result<Option<String>> {
        self.text(field, LONGEST_SECRET)
    }

    pub fn flag(&mut self, field: &str) -> Result<Option<bool>> {
        match self.0.remove(field) {
            None | Some(Value::Null) => Ok(None),
            Some(Value::Bool(flag)) => Ok(Some(flag)),
            Some(_) => Err(InvalidSource::at(field, "must be true or false")),
        }
    }

    pub fn endpoint(&mut self) -> Result<Option<Url>> {
        let Some(text) = self.optional_name("endpoint")? else {
            return Ok(None);
        };
        // It is stored and shown, so it must have no room for a secret.
        let is_plain = |url: &Url| {
            let extras = [url.password(), url.query(), url.fragment()];
            url.username().is_empty() && extras == [None; 3]
        };
        let url = Url::parse(&text).ok().filter(is_plain);
        let fault = "must be a URL with no user, query or fragment";
        url.map(Some)
            .ok_or_else(|| InvalidSource::at("endpoint", fault))
    }

    /// Refuses a field that nothing took.
    pub fn finish(self, kind: &str) -> Result<()> {
        let Some(field) = self.0.keys().next() else {
            return Ok(());
        };
        let field: String = field.chars().take(32).collect();
        Err(InvalidSource::at(
            &field,
            format!("is not a field of a {kind} source"),
        ))
    }

    /// Without the white space that a file or a paste leaves around it.
    fn text(&mut self, field: &str, longest: usize) -> Result<Option<String>> {
        match self.0.remove(field) {
            None | Some(Value::Null) => Ok(None),
            Some(Value::String(text)) if (1..=longest).contains(&text.trim().len()) => {
                Ok(Some(text.trim().to_owned()))
            }
            Some(_) => {
                let fault = format!("must be a string of 1 to {longest} bytes");
                Err(InvalidSource::at(field, fault))
            }
        }
    }
}
