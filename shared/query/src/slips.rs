//! Notes on what a query may not have been meant to say.

use uam_model::catalog;
use uam_model::facet::Facet;

use crate::addresses;
use crate::query::is_field_name;

/// Beside the facets, fields that people look for under another name.
const USUAL_FIELDS: [&str; 8] = [
    "actorIp",
    "sessionId",
    "eventTimestamp",
    "query",
    "errorCode",
    "duration",
    "rowsProduced",
    "userAgent",
];
const OTHER_NAMES: [(&str, &str); 8] = [
    ("user", "actor"),
    ("username", "actor"),
    ("table", "object"),
    ("ip", "actorIp"),
    ("sql", "query"),
    ("platform", "technology"),
    ("time", "eventTimestamp"),
    ("outcome", "actionStatus"),
];

/// A note on unquoted text that is an operator in other search languages. `field` is the one that
/// it directly follows.
pub(crate) fn in_text(text: &str, field: Option<&str>) -> Option<String> {
    let after_name = text
        .find(['<', '>', '!'])
        .filter(|at| is_field_name(&text[..*at]));
    let is_digit = |each: char| each.is_ascii_digit();
    let is_dotted_range = text.split_once("..");
    let is_dotted_range = is_dotted_range
        .is_some_and(|(low, high)| low.ends_with(is_digit) && high.starts_with(is_digit));
    let is_comparison = text.starts_with(['=', '≥', '≤', '≠'])
        || text.starts_with("<>")
        || (text.starts_with(is_digit) && text.ends_with('+'));
    let is_network = text.split_once('/').is_some_and(|(address, _)| {
        address.contains('.') && address.split('.').all(|part| part.parse::<u8>().is_ok())
    });
    let is_address = |text: &str| addresses::keys(text).is_some();
    let advice = match (field, after_name.map(|at| text.split_at(at))) {
        (None, _) if ["and", "or", "not"].contains(&text.to_lowercase().as_str()) => {
            format!("The operator is written {}.", text.to_uppercase())
        }
        (None, _) if ["TO", "BETWEEN"].contains(&text) => {
            "A range is written `name:[A TO B]`.".to_owned()
        }
        (None, _) if text == "IN" || (text.contains(',') && text.split(',').all(is_address)) => {
            "For any of several values, write `name:(A OR B)`.".to_owned()
        }
        (None, _) if text.contains("].") && text.contains(':') => {
            "Leave the brackets out of a field's name: arrays add nothing to a path.".to_owned()
        }
        (Some(field), _) if text == "NOT" => {
            format!("To leave events out, write NOT before `{field}:`.")
        }
        (Some(field), _) if is_comparison => format!(
            "To compare, write `{field}:>=N`, `{field}:<=N` or `{field}:[N TO N]`, with NOT before it \
             for the opposite."
        ),
        _ if is_network && !is_address(text) => {
            "A network is written as `192.0.2.0/24`.".to_owned()
        }
        (None, Some((name, rest))) if rest.starts_with("!=") => {
            format!("To leave events out, write `NOT {name}:{}`.", &rest[2..])
        }
        (None, Some((name, rest))) if !rest.starts_with('!') => {
            format!("To compare, write `{name}:{rest}`.")
        }
        (Some(field), _)
            if text
                .strip_prefix('-')
                .is_some_and(|rest| rest.starts_with(is_digit)) =>
        {
            format!("For the negative number, write `{field}:[{text} TO {text}]`.")
        }
        (Some(field), _) if text.starts_with(['-', '!']) => {
            let value = text.trim_start_matches(['-', '!', '=']);
            format!("To leave events out, write `NOT {field}:{value}`.")
        }
        (Some(field), _)
            if is_dotted_range || (text.starts_with(['[', '{']) && !text.ends_with([']', '}'])) =>
        {
            format!("A range is written `{field}:[A TO B]`.")
        }
        (Some(field), _) if text.contains([',', '|']) => {
            format!("For any of several values, write `{field}:(A OR B)`.")
        }
        _ if text.starts_with(['–', '—', '−']) => {
            "To leave events out, write NOT.".to_owned()
        }
        _ if text.starts_with(['\'', '‘', '`']) && !text[..].ends_with(['\'', '’', '`']) => {
            "A phrase needs double quotes.".to_owned()
        }
        _ if text.contains(['~', '?', '^']) || text.starts_with('%') || text.ends_with('%') => {
            "The only wildcard is `*`, at the end of a word.".to_owned()
        }
        _ => return None,
    };
    Some(format!(
        "`{text}` was searched for as plain words. {advice}"
    ))
}

/// A note on a value that a facet cannot have, or that is nearly the name of an event type.
pub fn odd_value(facet: Facet, value: &str) -> Option<String> {
    let lower = value.to_lowercase();
    match facet {
        Facet::ActionStatus if !["success", "failure", "unauthorized"].contains(&&*lower) => Some(
            format!("`actionStatus` is SUCCESS, FAILURE or UNAUTHORIZED, never `{value}`."),
        ),
        Facet::EventType if catalog::with_legacy_name(value).next().is_none() => {
            let names = catalog::all().iter().map(|known| known.name);
            let distance = |name: &str| strsim::damerau_levenshtein(&name.to_lowercase(), &lower);
            let nearest = names.min_by_key(|name| distance(name))?;
            (distance(nearest) == 1).then(|| format!("For `{value}`, did you mean `{nearest}`?"))
        }
        _ => None,
    }
}

/// `text` is what was searched for in its place.
pub(crate) fn unknown_field(name: &str, text: Option<&str>) -> String {
    let instead = text.map(|text| format!(", so `{text}` was searched for as text"));
    let similar =
        similar_field(&name.to_lowercase()).map(|known| format!(" Did you mean `{known}`?"));
    let (instead, similar) = (instead.unwrap_or_default(), similar.unwrap_or_default());
    format!("No event has the field `{name}`{instead}.{similar}")
}

fn similar_field(name: &str) -> Option<&'static str> {
    if let Some((_, known)) = OTHER_NAMES.iter().find(|(other, _)| *other == name) {
        return Some(known);
    }
    let mut known = Facet::ALL.map(Facet::name).into_iter().chain(USUAL_FIELDS);
    if known.clone().any(|known| known.eq_ignore_ascii_case(name)) {
        return None;
    }
    known.find(|known| {
        let known = known.to_lowercase();
        let is_part = known.starts_with(name) || known.ends_with(name);
        name.len() > 3
            && (is_part || strsim::damerau_levenshtein(&known, name) <= known.len().div_ceil(6))
    })
}
