//! Respells the comments and strings that sqlparser would end in another place than the platform.

use std::borrow::Cow;

use crate::dialect::Dialect;

/// A line comment ends at a carriage return too. On Databricks it goes on after a backslash and a
/// line feed, and a backslash in a raw string escapes nothing.
pub(crate) fn plain(dialect: Dialect, text: &str) -> Cow<'_, str> {
    let is_spark = dialect == Dialect::Databricks;
    if !(text.contains('\r') || (is_spark && text.contains('\\'))) {
        return text.into();
    }
    let (mut out, mut rest) = (String::with_capacity(text.len()), text);
    while let Some(first) = rest.chars().next() {
        let is_comment =
            rest.starts_with("--") || (dialect == Dialect::Snowflake && rest.starts_with("//"));
        let is_raw = is_spark
            && ["r'", "R'", "r\"", "R\""]
                .iter()
                .any(|it| rest.starts_with(it));
        let length = match first {
            _ if is_comment => line_comment_length(rest, is_spark),
            _ if is_raw => 1 + quoted_length(&rest[1..], false),
            '\'' => quoted_length(rest, dialect != Dialect::Trino),
            '"' => quoted_length(rest, is_spark),
            '`' => quoted_length(rest, false),
            '/' if rest.starts_with("/*") => block_comment_length(rest, is_spark),
            '$' if rest.starts_with("$$") => rest[2..].find("$$").map_or(rest.len(), |at| at + 4),
            _ => match rest.find(|it: char| !it.is_alphanumeric() && !"_$".contains(it)) {
                Some(length) => length.max(first.len_utf8()),
                None => rest.len(),
            },
        };
        let piece;
        (piece, rest) = rest.split_at(length);
        if is_comment {
            out += &piece.replace('\n', " ");
            let after = rest.trim_start_matches(['\r', ' ', '\t']);
            if rest.starts_with('\r') && !after.is_empty() && !after.starts_with('\n') {
                out.push('\n');
            }
        } else if is_raw {
            out += &piece.replace('\\', "\\\\");
        } else {
            out += piece;
        }
    }
    out.into()
}

fn line_comment_length(text: &str, can_continue: bool) -> usize {
    let mut breaks = text.match_indices(['\r', '\n']);
    let end = breaks.find(|(at, it)| !(can_continue && *it == "\n" && text[..*at].ends_with('\\')));
    end.map_or(text.len(), |(at, _)| at)
}

fn quoted_length(text: &str, has_escapes: bool) -> usize {
    let (bytes, mut at) = (text.as_bytes(), 1);
    while let Some(&byte) = bytes.get(at) {
        if byte == bytes[0] {
            return at + 1;
        }
        at += 1 + usize::from(has_escapes && byte == b'\\');
    }
    text.len()
}

fn block_comment_length(text: &str, can_nest: bool) -> usize {
    let (mut at, mut depth) = (2, 1_usize);
    while let Some(pair) = text.as_bytes().get(at..at + 2) {
        match pair {
            b"*/" if depth == 1 => return at + 2,
            b"*/" => (at, depth) = (at + 2, depth - 1),
            b"/*" if can_nest => (at, depth) = (at + 2, depth + 1),
            _ => at += 1,
        }
    }
    text.len()
}
