//! Reads text that holds escapes, such as JSON in a string, a URL or a terminal's colours.

/// JSON in JSON in JSON.
const MAX_LAYERS: usize = 3;
const ESCAPE: char = '\u{1b}';
const CONTROL_SEQUENCE: char = '\u{9b}';

/// What `text` says with each further layer of escapes taken off. Nobody can tell whether
/// `CORP\tom` holds a tab, so these readings are searched beside the text as written.
pub(crate) fn readings(text: &str) -> impl Iterator<Item = String> {
    std::iter::successors(unescaped(text), |text| unescaped(text)).take(MAX_LAYERS)
}

fn unescaped(text: &str) -> Option<String> {
    let has_escapes = memchr::memchr3(b'\\', b'%', ESCAPE as u8, text.as_bytes()).is_some();
    if !has_escapes && (text.is_ascii() || !text.contains(CONTROL_SEQUENCE)) {
        return None;
    }
    let (mut plain, mut rest) = (String::with_capacity(text.len()), text);
    while let Some(first) = rest.chars().next() {
        let escape = match first {
            '\\' if is_windows_path(&plain, rest) => {
                let length = rest.find([' ', '"', '\n', '\t']).unwrap_or(rest.len());
                plain.push_str(&rest[..length]);
                Some((None, length))
            }
            '\\' => backslash(rest).map(|(character, length)| (Some(character), length)),
            '%' => percent(rest).map(|(character, length)| (Some(character), length)),
            ESCAPE | CONTROL_SEQUENCE => terminal_code(rest).map(|length| (None, length)),
            _ => None,
        };
        let (character, length) = escape.unwrap_or((Some(first), first.len_utf8()));
        plain.extend(character);
        rest = &rest[length..];
    }
    (plain != text).then_some(plain)
}

/// After a drive's letter, one backslash starts a path. Two are an escaped one.
fn is_windows_path(before: &str, rest: &str) -> bool {
    let drive = before.strip_suffix(':');
    let drive =
        drive.and_then(|drive| drive.strip_suffix(|letter: char| letter.is_ascii_alphabetic()));
    drive.is_some_and(|before| !before.ends_with(char::is_alphanumeric))
        && !rest.starts_with("\\\\")
}

fn number(text: &str, start: usize, digits: usize, radix: u32) -> Option<u32> {
    let mut digits = text.get(start..start + digits)?.chars();
    digits.try_fold(0, |sum, digit| Some(sum * radix + digit.to_digit(radix)?))
}

/// The character that the escape at the start of `text` stands for, and the escape's length.
fn backslash(text: &str) -> Option<(char, usize)> {
    let (code, length) = match text.as_bytes().get(1)? {
        b'n' | b'r' | b't' | b'b' | b'f' | b'v' => (' '.into(), 2),
        b'e' if text[2..].starts_with('[') => (ESCAPE.into(), 2),
        &same @ (b'\\' | b'"' | b'\'' | b'/') => (same.into(), 2),
        b'0' => (number(text, 1, 3, 8)?, 4),
        b'x' => (number(text, 2, 2, 16)?, 4),
        b'U' => (number(text, 2, 8, 16)?, 10),
        b'u' => match number(text, 2, 4, 16)? {
            high @ 0xD800..0xDC00 if text[6..].starts_with("\\u") => {
                let low = number(text, 8, 4, 16)?.checked_sub(0xDC00)?;
                (0x10000 + ((high - 0xD800) << 10) + low, 12)
            }
            code => (code, 6),
        },
        _ => return None,
    };
    Some((char::from_u32(code)?, length))
}

/// As [`backslash`], for the one to four bytes of a character in a URL.
fn percent(text: &str) -> Option<(char, usize)> {
    let mut bytes = [0; 4];
    for count in 1..=bytes.len() {
        let escape = text.get(3 * count - 3..)?.strip_prefix('%')?;
        bytes[count - 1] = number(escape, 0, 2, 16)? as u8;
        if let Ok(decoded) = std::str::from_utf8(&bytes[..count]) {
            return Some((decoded.chars().next()?, 3 * count));
        }
    }
    None
}

/// The length of the colour, cursor or character set code at the start of `text`.
fn terminal_code(text: &str) -> Option<usize> {
    let starts = ["\u{1b}[", "\u{9b}", "\u{1b}("];
    let rest = starts.iter().find_map(|start| text.strip_prefix(start))?;
    let rest = rest.trim_start_matches(|parameter| ('0'..='?').contains(&parameter));
    let rest = rest.strip_prefix(|last| ('@'..='~').contains(&last))?;
    Some(text.len() - rest.len())
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_layer_comes_off() {
        for (text, expected) in [
            ("\u{1b}[1;31mDen\u{1b}[Kied\u{1b}(B\u{9b}0m", "Denied"),
            (r"\u001b[31mred \033[1mbold \x1b[0m\e[2Jend", "red bold end"),
            (
                r#"from\tpay Zo\u00eb \ud83d\ude00 \"x\""#,
                "from pay Zoë 😀 \"x\"",
            ),
            (r"a\\\\nb", "a b"),
            ("select%20pay%2C%C3%A9%40 100%", "select pay,é@ 100%"),
            (r"C:\\new\\temp\nnext", r"C:\new\temp next"),
            (r"Error:\ntwo", "Error: two"),
        ] {
            assert_eq!(super::readings(text).last().unwrap(), expected);
        }
    }

    #[test]
    fn what_is_no_escape_gives_no_further_reading() {
        for text in [
            r"C:\new\temp",
            "like '%ada%'",
            r"\",
            r"\ud83d",
            r"\u00é",
            "%é",
            "\u{1b}[",
        ] {
            assert_eq!(super::readings(text).next(), None, "{text}");
        }
    }
}
