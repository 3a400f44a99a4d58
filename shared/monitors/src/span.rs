use serde::{Deserialize, Serialize};

const UNITS: [(char, i64); 5] = [('s', 1), ('m', 60), ('h', 3600), ('d', DAY), ('w', 7 * DAY)];
const DAY: i64 = 86_400;
const MAX_DAYS: i64 = 31;

/// A length of time from `1s` to `31d`, such as `15m`, `1h` or `1h30m`.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Span {
    text: String,
    seconds: i64,
}

impl Span {
    pub fn micros(&self) -> i64 {
        self.seconds * 1_000_000
    }
}

impl TryFrom<String> for Span {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let part = |part: &str| {
            let (unit, seconds) = UNITS.iter().find(|(unit, _)| part.ends_with(*unit))?;
            let count: u32 = part.trim_end_matches(*unit).parse().ok()?;
            Some(i64::from(count) * seconds)
        };
        let parts = text.split_inclusive(|letter: char| !letter.is_ascii_digit());
        let seconds = (text.len() <= 20).then(|| parts.map(part).sum());
        match seconds.flatten() {
            Some(seconds) if (1..=MAX_DAYS * DAY).contains(&seconds) => Ok(Self { text, seconds }),
            Some(_) => Err(format!("a length of time must be from 1s to {MAX_DAYS}d")),
            None => Err("write a length of time such as 30s, 15m, 1h or 7d".to_owned()),
        }
    }
}

impl From<Span> for String {
    fn from(span: Span) -> Self {
        span.text
    }
}

impl std::fmt::Display for Span {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(&self.text)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_length_is_read_or_refused() {
        let seconds = |text: &str| Span::try_from(text.to_owned()).map(|span| span.seconds);
        assert_eq!(seconds("90s"), Ok(90));
        assert_eq!(seconds("1h30m"), Ok(5400));
        assert_eq!(seconds("31d"), Ok(31 * DAY));
        for text in [
            "", "0s", "32d", "5", "h", "1.5h", "-1h", "+1h", "1 h", "1M", "1é",
        ] {
            assert!(seconds(text).is_err(), "{text}");
        }
    }
}
