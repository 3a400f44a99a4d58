//! Whole numbers as spreadsheets show them.

use crate::json::Fields;

const COUNTS: [&str; 12] = [
    "ROWS_PRODUCED",
    "ROWS_WRITTEN_TO_RESULT",
    "ROWS_INSERTED",
    "ROWS_UPDATED",
    "ROWS_DELETED",
    "ROWS_UNLOADED",
    "produced_rows",
    "written_rows",
    "read_rows",
    "status_code",
    "response.status_code",
    "response_status_code",
];
const MILLISECONDS: [&str; 2] = ["TOTAL_ELAPSED_TIME", "total_duration_ms"];

/// These may be text too.
const IDS: [&str; 8] = [
    "ERROR_CODE",
    "SESSION_ID",
    "workspace_id",
    "executed_by_user_id",
    "notebook_id",
    "job_id",
    "job_run_id",
    "orgId",
];

const GROUP_SEPARATORS: [char; 7] = [',', '.', ' ', '\'', '’', '\u{a0}', '\u{202f}'];

enum Number {
    Whole(String),
    /// `120.000` is 120 with three decimals, or 120000.
    WholeOrThousands(String),
    Fraction(String),
    /// Its last digits are lost, as in `1.43334E+15`.
    Rounded,
    Other,
}

pub(super) fn restore(row: &mut Fields, warnings: &mut Vec<String>) {
    for key in COUNTS.iter().chain(&MILLISECONDS).chain(&IDS) {
        let Some(text) = row.text(key).filter(|it| !is_digits(it)) else {
            continue;
        };
        let is_duration = MILLISECONDS.contains(key);
        // A number in JSON has no groups.
        if is_duration && !row.is_string(key) {
            continue;
        }
        let (value, problem) = match parse(&text) {
            Number::Whole(digits) => (Some(digits), None),
            Number::Fraction(number) if is_duration => (Some(number), None),
            // The times say which.
            Number::WholeOrThousands(_)
                if is_duration && row.has("START_TIME") && row.has("END_TIME") =>
            {
                (None, None)
            }
            Number::WholeOrThousands(digits) => (
                Some(digits),
                Some(
                    "ends in a separator and 000, which was read as thousands and not as decimals",
                ),
            ),
            Number::Rounded => (
                None,
                Some("was rounded, as by a spreadsheet, and is left out"),
            ),
            _ if IDS.contains(key) => continue,
            // Platforms write -1 for unknown.
            _ if text == "-1" => (None, None),
            _ => (None, Some("is not a whole number, and is left out")),
        };
        warnings.extend(problem.map(|problem| format!("`{key}` {problem}")));
        row.set(key, value.map(|it| format!("\"{it}\"")));
    }
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

fn parse(text: &str) -> Number {
    // A cell that is made to stay text in Excel.
    let text = text.trim_start_matches(['=', '\'']).trim_matches('"');
    if let Some((mantissa, exponent)) = text.split_once(['E', 'e'])
        && let Some((whole, fraction)) = mantissa.split_once(['.', ',']).or(Some((mantissa, "0")))
        && whole.len() == 1
        && [whole, fraction, exponent.trim_start_matches('+')]
            .into_iter()
            .all(is_digits)
    {
        return match exponent.parse() == Ok(fraction.len()) && mantissa != whole {
            true => Number::Whole(format!("{whole}{fraction}")),
            false => Number::Rounded,
        };
    }
    if let Some(digits) = ungrouped(text) {
        let is_unclear =
            text.len() == digits.len() + 1 && (text.ends_with(".000") || text.ends_with(",000"));
        return match is_unclear {
            true => Number::WholeOrThousands(digits),
            false => Number::Whole(digits),
        };
    }
    let decimal = text.rsplit_once(['.', ',']).filter(|(_, it)| is_digits(it));
    match decimal.and_then(|(whole, fraction)| Some((ungrouped(whole)?, fraction))) {
        Some((whole, fraction)) if fraction.bytes().all(|it| it == b'0') => Number::Whole(whole),
        Some((whole, fraction)) => Number::Fraction(format!("{whole}.{fraction}")),
        None => Number::Other,
    }
}

/// The digits of a number in groups of three, or of two as in India, with one kind of separator.
fn ungrouped(text: &str) -> Option<String> {
    let Some(separator) = text.chars().find(|it| GROUP_SEPARATORS.contains(it)) else {
        return is_digits(text).then(|| text.to_owned());
    };
    let groups: Vec<&str> = text.split(separator).collect();
    let [first, middle @ .., last] = &groups[..] else {
        return None;
    };
    let is_grouped = first.len() <= 3
        && !first.starts_with('0')
        && [2, 3]
            .iter()
            .any(|size| middle.iter().all(|it| it.len() == *size))
        && last.len() == 3;
    (is_grouped && groups.iter().all(|it| is_digits(it))).then(|| groups.concat())
}
