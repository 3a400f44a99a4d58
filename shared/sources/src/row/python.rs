//! Dictionaries and lists as Python prints them, which is how pandas writes a struct to CSV.

use std::str::Chars;

use serde::de::IgnoredAny;
use serde_json::Value;

/// The same value as JSON, unless the text is no such literal.
pub(super) fn to_json(literal: &str) -> Option<String> {
    let (mut json, mut rest) = (String::with_capacity(literal.len()), literal.chars());
    loop {
        let words = [
            ("None", "null"),
            ("nan", "null"),
            ("True", "true"),
            ("False", "false"),
        ];
        let mut words = words.into_iter();
        let text = rest.as_str();
        if let Some((after, word)) =
            words.find_map(|(it, word)| Some((text.strip_prefix(it)?, word)))
        {
            json.push_str(word);
            rest = after.chars();
            continue;
        }
        match rest.next() {
            Some(quote @ ('\'' | '"')) => {
                json.push_str(&Value::from(string(&mut rest, quote)?).to_string());
            }
            Some('(') => json.push('['),
            Some(')') => json.push(']'),
            Some(other) => json.push(other),
            None => break,
        }
    }
    serde_json::from_str::<IgnoredAny>(&json).ok()?;
    Some(json)
}

fn string(rest: &mut Chars, quote: char) -> Option<String> {
    let mut text = String::new();
    loop {
        text.push(match rest.next()? {
            '\\' => match rest.next()? {
                'n' => '\n',
                'r' => '\r',
                't' => '\t',
                'x' => code_point(rest, 2)?,
                'u' => code_point(rest, 4)?,
                'U' => code_point(rest, 8)?,
                same @ ('\\' | '\'' | '"') => same,
                _ => return None,
            },
            end if end == quote => return Some(text),
            other => other,
        });
    }
}

fn code_point(rest: &mut Chars, length: usize) -> Option<char> {
    let digits: String = rest.take(length).collect();
    char::from_u32(u32::from_str_radix(&digits, 16).ok()?)
}
