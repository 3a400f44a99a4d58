//! Keys for numbers and times, whose order as bytes is that of their values.

use std::ops::Range;

use jiff::Timestamp;

/// Numbers that agree in so many digits compare as equal.
const MAX_DIGITS: usize = 100;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Number = b'n' as isize,
    Time = b't' as isize,
}

impl Kind {
    pub fn all_keys(self) -> Range<Vec<u8>> {
        vec![self as u8]..vec![self as u8, 0xFF]
    }
}

/// The key of a value that is one whole number, or one time with its offset.
pub(crate) fn key(text: &str) -> Option<(Kind, Vec<u8>)> {
    if !text.starts_with(|first: char| first.is_ascii_digit() || "+-.".contains(first)) {
        return None;
    }
    if let Some(key) = number_key(text) {
        return Some((Kind::Number, key));
    }
    // Most other text that starts with a digit is turned away here, without the cost of an error.
    text.get(4..)
        .filter(|rest| rest.starts_with('-') && rest.contains(':'))?;
    Some((Kind::Time, time_key(text.parse().ok()?)))
}

pub(crate) fn time_key(time: Timestamp) -> Vec<u8> {
    // Flipping the highest bit that any time uses keeps the key below `all_keys`' end.
    let microseconds = time.as_microsecond() + (1 << 62);
    [&[Kind::Time as u8][..], &microseconds.to_be_bytes()].concat()
}

/// The sign, the exponent and the digits, so that no number is rounded as a float would be.
fn number_key(text: &str) -> Option<Vec<u8>> {
    let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
    if !unsigned
        .bytes()
        .all(|byte| byte.is_ascii_digit() || b".eE+-".contains(&byte))
    {
        return None;
    }
    let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = || whole.bytes().chain(fraction.bytes());
    if digits().next().is_none() || !digits().all(|digit| digit.is_ascii_digit()) {
        return None;
    }
    let zeros = digits().take_while(|digit| *digit == b'0').count();
    let exponent = i64::from(exponent.parse::<i32>().ok()?) + whole.len() as i64 - zeros as i64;
    if digits().nth(zeros).is_none() {
        return Some(vec![Kind::Number as u8, 1]);
    }
    let mut key = Vec::with_capacity(mantissa.len().min(MAX_DIGITS) + 5);
    key.extend([Kind::Number as u8, 2]);
    key.extend(((exponent + 0x8000).clamp(0, 0xFFFF) as u16).to_be_bytes());
    let first_digit = key.len();
    key.extend(digits().skip(zeros).take(MAX_DIGITS));
    while key.len() > first_digit && key.ends_with(b"0") {
        key.pop();
    }
    if text.starts_with('-') {
        key[1] = 0;
        key[2..].iter_mut().for_each(|byte| *byte = !*byte);
        key.push(0xFF);
    }
    Some(key)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_are_in_the_order_of_their_values() {
        let rising = [
            "-1e999",
            "-100",
            "-12.5",
            "-12",
            "-0.5",
            "0",
            "1e-9",
            ".5",
            "1",
            "1.05",
            "9",
            "10",
            "12345678901234567890123",
            "12345678901234567890124",
            "1e999",
            "0001-01-01T00:00:00Z",
            "2026-01-02T00:30:00+02:00",
            "2026-01-01 23:00:00.000001Z",
            "9999-12-30T00:00:00Z",
        ];
        for pair in rising.windows(2) {
            let [(kind, low), (_, high)] = [0, 1].map(|index| key(pair[index]).unwrap());
            assert!(low < high && kind.all_keys().contains(&low), "{pair:?}");
        }
    }

    #[test]
    fn spellings_of_a_number_are_equal_and_other_text_is_none() {
        for (one, other) in [("1500", "1.50e3"), ("007", "+7."), ("-0.0", "0e5")] {
            assert_eq!(key(one).unwrap(), key(other).unwrap());
        }
        for text in [
            "",
            "-",
            ".",
            "1e",
            "1.2.3",
            "1,000",
            "0x1F",
            "2026-01-02T03:04:05",
            "12é4",
        ] {
            assert_eq!(key(text), None, "{text}");
        }
    }
}
