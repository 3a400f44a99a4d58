//! Walks a stored event's values in one pass.

use std::borrow::Cow;

use memchr::memchr2;
use uam_model::json::Field;

use crate::words::fold;

/// Of a longer path only the end is kept, since each value below it repeats it.
pub(crate) const MAX_PATH_BYTES: usize = 160;

struct Container {
    is_object: bool,
    path_bytes: usize,
}

/// Calls `visit` with the path and the text of each value that is not null. A path is the folded
/// keys between dots, such as `.actor.id.`; arrays add nothing to it.
pub fn for_each_value(json: &str, mut visit: impl FnMut(&str, &str)) {
    let (mut path, mut open) = (String::from("."), Vec::<Container>::new());
    let (mut at, mut is_key) = (0, false);
    while let Some(&byte) = json.as_bytes().get(at) {
        let start = at;
        at += 1;
        match byte {
            b'{' | b'[' => {
                is_key = byte == b'{';
                open.push(Container {
                    is_object: is_key,
                    path_bytes: path.len(),
                });
            }
            b'}' | b']' => drop(open.pop()),
            b',' => {
                is_key = open.last().is_some_and(|inner| inner.is_object);
                path.truncate(open.last().map_or(1, |inner| inner.path_bytes));
            }
            b':' | b' ' | b'\t' | b'\r' | b'\n' => {}
            _ => {
                let is_plain;
                (at, is_plain) = scalar_end(json.as_bytes(), start);
                let scalar = json.get(start..at);
                let plain = scalar
                    .filter(|_| is_plain)
                    .and_then(|text| text.get(1..text.len() - 1));
                let Some(text) = plain.map(Cow::from).or_else(|| Field::new(scalar?).text()) else {
                    continue;
                };
                if std::mem::take(&mut is_key) {
                    push_key(&mut path, &text);
                } else if path.len() <= MAX_PATH_BYTES {
                    visit(&path, &text);
                } else {
                    let end = &path[path.floor_char_boundary(path.len() - MAX_PATH_BYTES)..];
                    visit(&format!(".*{end}"), &text);
                }
            }
        }
    }
}

/// Also says whether it is a string without escapes.
#[inline]
fn scalar_end(json: &[u8], start: usize) -> (usize, bool) {
    if json[start] != b'"' {
        let length = json[start..]
            .iter()
            .position(|byte| b",]} \t\r\n".contains(byte));
        return (length.map_or(json.len(), |length| start + length), false);
    }
    let (mut at, mut is_plain) = (start + 1, true);
    while let Some(found) = json.get(at..).and_then(|rest| memchr2(b'"', b'\\', rest)) {
        at += found;
        if json[at] == b'"' {
            return (at + 1, is_plain);
        }
        (at, is_plain) = (at + 2, false);
    }
    (json.len(), false)
}

fn push_key(path: &mut String, key: &str) {
    if key
        .bytes()
        .fold(true, |all, byte| all & byte.is_ascii_graphic())
    {
        let start = path.len();
        path.push_str(key);
        path[start..].make_ascii_lowercase();
    } else {
        path.extend(fold(key).chars().filter(|each| !each.is_whitespace()));
    }
    path.push('.');
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_value_comes_with_its_path() {
        let event = r#"{"A b":[{"c":"X\"y"},[1.5],{},null,"z"],"":{"d":""},"n":null,"e":true}"#;
        let mut found = Vec::new();
        super::for_each_value(event, |path, text| found.push(format!("{path}={text}")));
        assert_eq!(
            found.join(" "),
            r#".ab.c.=X"y .ab.=1.5 .ab.=z ..d.= .e.=true"#
        );
    }
}
