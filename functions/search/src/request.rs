//! Reads a search from a URL's parameters.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use uam_http::Problem;
use uam_model::facet::Facet;
use uam_query::Query;

use crate::cursor::Cursor;
use crate::histogram::Interval;
use crate::selection::{Selection, bad_cursor, facet_names, invalid, number};

pub(crate) const LIMITS: RangeInclusive<usize> = 0..=1000;
pub(crate) const FACET_SIZES: RangeInclusive<usize> = 1..=1000;

/// What a search asks of the events that it selects.
pub(crate) struct Request {
    pub limit: usize,
    pub cursor: Option<Cursor>,
    pub facets: BTreeSet<Facet>,
    pub facet_size: usize,
    pub interval: Option<Interval>,
    pub split_by: Option<Facet>,
}

impl Request {
    pub fn parse(visible: Query, parameters: &str) -> Result<(Selection, Self), Problem> {
        let mut request = Self {
            limit: 50,
            cursor: None,
            facets: BTreeSet::new(),
            facet_size: 10,
            interval: None,
            split_by: None,
        };
        let selection =
            Selection::parse(visible, parameters, |name, value| request.set(name, value))?;
        if request.split_by.is_some() {
            request.interval.get_or_insert(Interval::Automatic);
        }
        Ok((selection, request))
    }

    fn set(&mut self, name: &str, value: &str) -> Result<bool, Problem> {
        match name {
            "limit" => self.limit = number(name, value, LIMITS)?,
            "facetSize" => self.facet_size = number(name, value, FACET_SIZES)?,
            "splitBy" => self.split_by = Some(facet(name, value)?),
            "facet" => {
                for each in value.split(',') {
                    self.facets.insert(facet(name, each)?);
                }
            }
            "cursor" => self.cursor = Some(Cursor::decode(value).ok_or_else(bad_cursor)?),
            "interval" => {
                let reason = "must be `auto`, or a length such as 30s, 15m, 1h, 7d or 1w";
                self.interval = Some(Interval::parse(value).ok_or_else(|| invalid(name, reason))?);
            }
            _ => return Ok(false),
        }
        Ok(true)
    }
}

fn facet(name: &str, value: &str) -> Result<Facet, Problem> {
    Facet::named(value).ok_or_else(|| invalid(name, &format!("must be one of {}", facet_names())))
}
