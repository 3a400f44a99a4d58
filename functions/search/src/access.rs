//! The access report: who used each table or column.

use std::ops::RangeInclusive;
use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use jiff::Timestamp;
use serde::Serialize;
use uam_http::Problem;
use uam_model::facet::Facet;
use uam_query::Query;
use utoipa::ToSchema;

use crate::page::MAX_EVENTS_SIZE;
use crate::searcher::Searcher;
use crate::selection::{Selection, bad_cursor, invalid, number};
use crate::split::UsesWanted;
use crate::time_range::timestamp;

pub(crate) const ROW_LIMITS: RangeInclusive<usize> = 1..=10_000;
pub(crate) const REPORTED: [Facet; 2] = [Facet::Object, Facet::ObjectColumn];

#[derive(Serialize, ToSchema)]
pub(crate) struct AccessReport {
    /// By actor, then by object.
    rows: Vec<AccessRow>,
    /// The `cursor` for the next page, or null on the last.
    #[schema(required = true)]
    next: Option<String>,
    /// Whether some events could not be searched.
    partial: bool,
    /// Why it is partial, and where the query may not mean what was typed.
    notes: Vec<String>,
}

#[derive(Serialize, ToSchema)]
struct AccessRow {
    actor: String,
    /// With `by=objectColumn`, the object's name, a dot and the column's.
    object: String,
    #[schema(value_type = String)]
    first: Timestamp,
    #[schema(value_type = String)]
    last: Timestamp,
    /// All events that name it, whatever their outcome.
    queries: u64,
    /// Those of them that are `UNAUTHORIZED`.
    refused: u64,
}

impl AccessReport {
    pub async fn make(
        searcher: &Searcher,
        tenant: &str,
        visible: Query,
        parameters: &str,
    ) -> Result<Self, Problem> {
        let (mut by, mut limit, mut after) = (Facet::Object, 1000, None);
        let selection = Selection::parse(visible, parameters, |name, value| {
            match name {
                "by" => {
                    let facet = Facet::named(value).filter(|facet| REPORTED.contains(facet));
                    by = facet.ok_or_else(|| invalid(name, "must be object or objectColumn"))?;
                }
                "limit" => limit = number(name, value, ROW_LIMITS)?,
                "cursor" => after = Some(decode_cursor(value).ok_or_else(bad_cursor)?),
                _ => return Ok(false),
            }
            Ok(true)
        })?;
        let wanted = Arc::new(UsesWanted {
            by,
            filters: selection.filters.clone(),
            after,
            rows: limit + 1,
        });
        let wanted = &wanted;
        let found = searcher.search(tenant, &selection, |matches| async move {
            matches.uses(wanted.clone()).await
        });
        let found = found.await?;

        let (mut rows, mut size, available) = (Vec::new(), 0, found.answer.rows.len());
        for ((actor, object), row) in found.answer.rows.into_iter().take(limit) {
            // At worst each byte is escaped twice over, here and by Lambda.
            size += 7 * (actor.len() + object.len()) + 200;
            if size > MAX_EVENTS_SIZE {
                break;
            }
            rows.push(AccessRow {
                actor: actor.to_string(),
                object: object.to_string(),
                first: timestamp(row.times.earliest),
                last: timestamp(row.times.latest),
                queries: row.queries,
                refused: row.refused,
            });
        }
        let next = rows
            .last()
            .filter(|_| rows.len() < available)
            .map(encode_cursor);
        Ok(Self {
            rows,
            next,
            partial: found.partial,
            notes: found.notes,
        })
    }
}

fn encode_cursor(last: &AccessRow) -> String {
    let length = (last.actor.len() as u16).to_be_bytes();
    URL_SAFE_NO_PAD.encode([&length, last.actor.as_bytes(), last.object.as_bytes()].concat())
}

fn decode_cursor(text: &str) -> Option<(String, String)> {
    let bytes = URL_SAFE_NO_PAD.decode(text).ok()?;
    let (length, names) = bytes.split_first_chunk()?;
    let (actor, object) = std::str::from_utf8(names)
        .ok()?
        .split_at_checked(u16::from_be_bytes(*length).into())?;
    Some((actor.to_owned(), object.to_owned()))
}
