//! Reads the query language: `NOT` binds tightest, then `AND` (or nothing), then `OR`.

use std::iter::Peekable;
use std::vec::IntoIter;

use jiff::tz::TimeZone;
use uam_model::catalog;
use uam_model::facet::Facet;

use crate::comparison::{self, Bounds};
use crate::lexer::{self, Kind, Text, Token};
use crate::pattern::Pattern;
use crate::query::{Field, Query, QueryError, Scope};
use crate::words::{fold, words};
use crate::{addresses, quantities, slips};

const MAX_CHARACTERS: usize = 4096;
const MAX_TERMS: usize = 128;
const MAX_DEPTH: usize = 32;

pub struct Parsed {
    pub query: Query,
    /// Where the query may not mean what was typed.
    pub notes: Vec<String>,
    pub probes: Vec<Probe>,
}

/// A note that applies if no event at all has a value that fits.
#[derive(Debug, Clone, PartialEq)]
pub struct Probe {
    pub scope: Scope,
    pub pattern: Pattern,
    pub note: String,
}

/// Dates are in UTC.
pub fn parse(query: &str) -> Result<Query, QueryError> {
    Ok(parse_in(query, &TimeZone::UTC)?.query)
}

pub fn parse_in(query: &str, zone: &TimeZone) -> Result<Parsed, QueryError> {
    let length = query.chars().count();
    if length > MAX_CHARACTERS {
        let reason = format!("the query passes its limit of {MAX_CHARACTERS} characters");
        return Err(QueryError::new(reason, MAX_CHARACTERS + 1));
    }
    let mut parser = Parser {
        tokens: lexer::tokens(query)?.into_iter().peekable(),
        zone,
        end: length + 1,
        terms: 0,
        notes: Vec::new(),
        probes: Vec::new(),
    };
    let query = match parser.tokens.peek() {
        Some(_) => parser.any_of(None, 0)?,
        None => Query::EVERYTHING,
    };
    if let Some(token) = parser.tokens.next() {
        return Err(QueryError::new("no `(` for the `)`", token.at));
    }
    let Parser { notes, probes, .. } = parser;
    Ok(Parsed {
        query,
        notes,
        probes,
    })
}

struct Parser<'a> {
    tokens: Peekable<IntoIter<Token>>,
    zone: &'a TimeZone,
    end: usize,
    terms: usize,
    notes: Vec<String>,
    probes: Vec<Probe>,
}

/// The field that an operand stands under.
struct Named {
    name: String,
    scope: Scope,
}

impl Parser<'_> {
    fn skip(&mut self, kind: &Kind) -> bool {
        self.tokens.next_if(|token| token.kind == *kind).is_some()
    }

    fn any_of(&mut self, field: Option<&Named>, depth: usize) -> Result<Query, QueryError> {
        let mut parts = vec![self.all_of(field, depth)?];
        while self.skip(&Kind::Or) {
            parts.push(self.all_of(field, depth)?);
        }
        Ok(joined(parts, Query::Or))
    }

    fn all_of(&mut self, field: Option<&Named>, depth: usize) -> Result<Query, QueryError> {
        let mut parts = vec![self.operand(field, depth)?];
        let goes_on = |token: &Token| !matches!(token.kind, Kind::Or | Kind::Close);
        while self.tokens.peek().is_some_and(goes_on) {
            self.skip(&Kind::And);
            parts.push(self.operand(field, depth)?);
        }
        Ok(joined(parts, Query::And))
    }

    fn operand(&mut self, field: Option<&Named>, depth: usize) -> Result<Query, QueryError> {
        let missing = |at| QueryError::new("a word or phrase is missing", at);
        let Token { kind, at } = self.tokens.next().ok_or_else(|| missing(self.end))?;
        if depth > MAX_DEPTH {
            let reason = format!("the query nests more than {MAX_DEPTH} deep");
            return Err(QueryError::new(reason, at));
        }
        let scope = field.map_or(&Scope::Anywhere, |field| &field.scope);
        match kind {
            Kind::And | Kind::Or | Kind::Close => Err(missing(at)),
            Kind::Not => Ok(Query::Not(Box::new(self.operand(field, depth + 1)?))),
            Kind::Field(name) => {
                let named = Named {
                    scope: Field::at(&name, at)?.0,
                    name,
                };
                self.field(&named, scope, depth + 1)
            }
            Kind::Text(text) => {
                self.note_slip(&text, None);
                self.term(scope, &text, at)
            }
            Kind::FieldAndText {
                field,
                separator,
                value,
            } => {
                if separator == '=' {
                    self.notes.push(format!(
                        "`=` is no operator, so `{field}={}` was searched for both as text and as \
                         a field. For the field alone, write `{field}:` and the value.",
                        value.text
                    ));
                }
                let mut alternatives = vec![self.term(scope, &with_name(&field, &value), at)?];
                alternatives.extend(Field::at(&field, at).and_then(|own| term(&own.0, &value, at)));
                Ok(joined(alternatives, Query::Or))
            }
            Kind::Comparison(bounds) => {
                let reason = "a field, as in `rows:>100`, is missing before the comparison";
                self.comparison(
                    field.ok_or_else(|| QueryError::new(reason, at))?,
                    &bounds,
                    at,
                )
            }
            Kind::Open => {
                let query = self.any_of(field, depth + 1)?;
                if !self.skip(&Kind::Close) {
                    return Err(QueryError::new("no `)` for the `(`", at));
                }
                Ok(query)
            }
        }
    }

    /// What follows `name:`. `around` is the scope in which the two may turn out to be text.
    fn field(&mut self, field: &Named, around: &Scope, depth: usize) -> Result<Query, QueryError> {
        let is_text =
            |token: &Token| matches!(&token.kind, Kind::Text(text) if !text.text.is_empty());
        let Some(Token {
            kind: Kind::Text(value),
            at,
        }) = self.tokens.next_if(is_text)
        else {
            self.probe(field, Pattern::Any, slips::unknown_field(&field.name, None));
            return self.operand(Some(field), depth);
        };
        self.note_slip(&value, Some(&field.name));
        let as_field = self.term(&field.scope, &value, at)?;
        if matches!(field.scope, Scope::Facet(_)) {
            return Ok(as_field);
        }
        let whole = with_name(&field.name, &value);
        self.probe(
            field,
            Pattern::Any,
            slips::unknown_field(&field.name, Some(&whole.text)),
        );
        Ok(Query::FieldOrText {
            field: field.scope.clone(),
            as_field: Box::new(as_field),
            as_text: Box::new(term(around, &whole, at)?),
        })
    }

    fn comparison(
        &mut self,
        field: &Named,
        bounds: &Bounds,
        at: usize,
    ) -> Result<Query, QueryError> {
        self.count_term(at)?;
        let (kind, keys) = bounds
            .keys(self.zone)
            .map_err(|reason| QueryError::new(reason, at))?;
        let name = &field.name;
        if keys.is_empty() {
            self.notes.push(format!(
                "The range for `{name}` is empty: check its brackets, and write its lower end first."
            ));
        }
        if let Some(Kind::Text(next)) = self.tokens.peek().map(|token| &token.kind)
            && kind == quantities::Kind::Time
            && next
                .text
                .split_once(':')
                .is_some_and(|it| it.0.parse::<u8>().is_ok())
        {
            self.notes.push(format!(
                "`{}` was searched for as plain words. A time is written as 2026-01-02T03:04:05Z.",
                next.text
            ));
        }
        let what = match kind {
            quantities::Kind::Number => "a number",
            quantities::Kind::Time => "a time with its offset",
        };
        let note = format!("No event has {what} in `{name}`, so there was nothing to compare.");
        self.probe(field, Pattern::Quantity(kind.all_keys()), note);
        Ok(Query::Match(field.scope.clone(), Pattern::Quantity(keys)))
    }

    fn probe(&mut self, field: &Named, pattern: Pattern, note: String) {
        // A facet is a field even while no event has a value for it.
        if pattern != Pattern::Any || !matches!(field.scope, Scope::Facet(_)) {
            let scope = field.scope.clone();
            self.probes.push(Probe {
                scope,
                pattern,
                note,
            });
        }
    }

    fn note_slip(&mut self, text: &Text, field: Option<&str>) {
        if !text.is_quoted {
            self.notes.extend(slips::in_text(&text.text, field));
        }
    }

    fn term(&mut self, scope: &Scope, text: &Text, at: usize) -> Result<Query, QueryError> {
        self.count_term(at)?;
        let query = term(scope, text, at)?;
        match scope {
            _ if text.prefix => {}
            Scope::Facet(facet) => self.notes.extend(slips::odd_value(*facet, &text.text)),
            // In a time, the day and the hour are one word.
            Scope::Path(_) => {
                if let Some(keys) = comparison::day_keys(&text.text, self.zone) {
                    let within = Query::Match(scope.clone(), Pattern::Quantity(keys));
                    return Ok(Query::Or(vec![query, within]));
                }
            }
            Scope::Anywhere => {}
        }
        Ok(query)
    }

    fn count_term(&mut self, at: usize) -> Result<(), QueryError> {
        self.terms += 1;
        if self.terms > MAX_TERMS {
            let reason = format!("the query passes its limit of {MAX_TERMS} terms");
            return Err(QueryError::new(reason, at));
        }
        Ok(())
    }
}

fn with_name(name: &str, value: &Text) -> Text {
    let text = format!("{name}:{}", value.text);
    Text {
        text,
        ..value.clone()
    }
}

fn term(scope: &Scope, Text { text, prefix, .. }: &Text, at: usize) -> Result<Query, QueryError> {
    if text.is_empty() && *prefix {
        return Ok(Query::Match(scope.clone(), Pattern::Any));
    }
    let folded = fold(text);
    let address = folded
        .trim_matches([' ', '<', '>', '\'', ',', ';'])
        .trim_end_matches('.');
    if !prefix && let Some(keys) = addresses::keys(address) {
        return Ok(Query::Match(scope.clone(), Pattern::Address(keys)));
    }
    if addresses::is_false_network(address) {
        return Err(QueryError::new(
            "the network's length is more than its address has",
            at,
        ));
    }
    let words = words(text);
    if words.is_empty() {
        let reason = "only letters and digits can be searched for, and the term has none";
        return Err(QueryError::new(reason, at));
    }
    // In `hr.*` the last word is complete.
    let prefix =
        *prefix && !text.ends_with(|last: char| last.is_ascii_punctuation() || last == ' ');
    let mut alternatives = vec![Query::Match(
        scope.clone(),
        Pattern::Words { words, prefix },
    )];
    if *scope == Scope::Facet(Facet::EventType) {
        let types = catalog::with_legacy_name(text).map(|known| known.name);
        alternatives.extend(types.map(|name| Query::Filter(Facet::EventType, name.to_owned())));
    }
    Ok(joined(alternatives, Query::Or))
}

fn joined(mut parts: Vec<Query>, join: fn(Vec<Query>) -> Query) -> Query {
    match parts.len() {
        1 => parts.remove(0),
        _ => join(parts),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_query_are_equal() {
        for (one, other) in [
            ("a b OR c", "(a AND b) OR c"),
            ("-a b", "(NOT a) AND b"),
            ("actor:(a OR b)", "ACTOR:a OR actor: b"),
            ("HR.pay", r#""hr \"pay\"""#),
            ("hr.pa*", r#""hr pa"*"#),
            ("hr.*", "hr"),
            ("rows:-5", "rows:5"),
            ("region:OR", "region:or"),
            ("03:04:05", r#""03 04 05""#),
            ("s3://logs", r#""s3 logs" OR s3:(logs)"#),
            ("!a && b || c", "NOT a b OR c"),
            ("“drop table” „a b“", r#""drop table" "a b""#),
            ("action=query", r#""action query" OR action:query"#),
            ("n:>=5", "n:[5.0 to *]"),
            ("n:(> 5 <9)", "n:{5 TO *] n:[* TO 9}"),
            ("at:<=2026-01-02", r#"at:<"2026-01-03 00:00:00Z""#),
            ("at:>2026-01-02", "at:>=2026-01-03T02:00:00+02:00"),
            ("<Ann@Example.com>", "ann@example.com"),
            ("::/0", "::0/0"),
            (
                "at:(2026-01-02)",
                r#"at:("2026 01 02" OR [2026-01-02 TO 2026-01-02])"#,
            ),
            ("fe80::1", "\"FE80:0::0001\""),
        ] {
            assert_eq!(parse(one).unwrap(), parse(other).unwrap(), "{one}");
        }
    }

    #[test]
    fn a_probable_slip_gets_a_note() {
        for (query, expected) in [
            ("a or b", "The operator is written OR."),
            ("action=QUERY", "write `action:` and the value."),
            ("action!=QUERY", "write `NOT action:QUERY`."),
            ("action:!QUERY", "write `NOT action:QUERY`."),
            ("rows>=5", "write `rows:>=5`."),
            ("rows:-5", "write `rows:[-5 TO -5]`."),
            ("rows:1..5", "is written `rows:[A TO B]`."),
            ("rows:[9 TO 1]", "write its lower end first."),
            ("tag:a,b", "write `tag:(A OR B)`."),
            ("'drop table'", "needs double quotes."),
            ("sal?ry", "at the end of a word."),
            ("rows:<>5", "for the opposite."),
            ("rows:=>5", "for the opposite."),
            ("rows:≥5", "for the opposite."),
            ("rows:5+", "for the opposite."),
            ("rows:(1 TO 5)", "`name:[A TO B]`."),
            ("actor IN (a)", "`name:(A OR B)`."),
            ("10.0.0.1,10.0.0.2", "`name:(A OR B)`."),
            ("tag:NOT a", "before `tag:`."),
            ("targets[0].name:a", "nothing to a path."),
            ("ip:10.1/16", "`192.0.2.0/24`."),
            ("10.1.2.0/255.255.255.0", "`192.0.2.0/24`."),
            ("at:>2026-03-28 09:00:00", "2026-01-02T03:04:05Z."),
            ("actionStatus:DENIED", "never `DENIED`."),
            ("eventType:SnowflakQuery", "mean `SnowflakeQuery`?"),
        ] {
            let notes = parse_in(query, &TimeZone::UTC).unwrap().notes;
            assert!(
                notes.len() == 1 && notes[0].ends_with(expected),
                "{query}: {notes:?}"
            );
        }
        let plain =
            r#"a OR "b or c?" hr.pay actor:'ada' arn:aws:s3 n:>-1 10.0.0.0/8 eventType:Homemade"#;
        assert_eq!(parse_in(plain, &TimeZone::UTC).unwrap().notes, [""; 0]);
    }

    #[test]
    fn an_unknown_field_is_told_a_similar_one() {
        for (name, similar) in [
            ("status", "actionStatus"),
            ("user", "actor"),
            ("objcet", "object"),
        ] {
            let parsed = parse_in(&format!("{name}:x"), &TimeZone::UTC).unwrap();
            assert!(
                parsed.probes[0]
                    .note
                    .ends_with(&format!("mean `{similar}`?")),
                "{name}"
            );
        }
    }

    #[test]
    fn a_bad_query_says_what_and_where() {
        for (query, expected) in [
            ("給与 \"abc", "no closing quote for the one at character 4"),
            ("a (b OR c", "no `)` for the `(` at character 3"),
            ("a) b", "no `(` for the `)` at character 2"),
            ("a AND", "a word or phrase is missing at character 6"),
            ("OR a", "a word or phrase is missing at character 1"),
            ("a actor:", "a word or phrase is missing at character 9"),
            ("()", "a word or phrase is missing at character 2"),
            ("tag:a*b", "before or inside one at character 6"),
            ("a >5", "is missing before the comparison at character 3"),
            ("n:>ten", "not `ten`, at character 3"),
            ("n:[1 TO 2026-01-02]", "for the range at character 3"),
            ("10.0.0.0/33", "more than its address has at character 1"),
            ("a = b", "the term has none at character 3"),
            (&"(".repeat(99), "more than 32 deep at character 34"),
            (&"a ".repeat(200), "128 terms at character 257"),
            (&"a".repeat(5000), "4096 characters at character 4097"),
        ] {
            let message = parse(query).unwrap_err().to_string();
            assert!(message.ends_with(expected), "{query}: {message}");
        }
    }

    #[test]
    fn any_text_parses_or_is_refused_at_a_place_within_it() {
        let pieces = [
            "a", "é", "給", " ", "\"", "\\", "(", ")", "*", ":", "-", "OR", "NOT", ".", "\0", "[",
            "]", " TO ", ">", "=", "!", "“", "1", "@", "/",
        ];
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let query: String = (0..random.usize(..9))
                .map(|_| pieces[random.usize(..pieces.len())])
                .collect();
            if let Err(error) = parse(&query) {
                assert!(
                    (1..=query.chars().count() + 1).contains(&error.at),
                    "{query}"
                );
            }
        }
    }
}
