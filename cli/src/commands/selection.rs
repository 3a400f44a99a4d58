//! Which events a search or a report is about.

use std::ffi::OsString;

use anyhow::Context;
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Span, Timestamp};
use uam_model::facet::Facet;

/// How far a sender's clock, or the service's, may be ahead of this one.
const CLOCK_DIFFERENCE: SignedDuration = SignedDuration::from_mins(5);

#[derive(clap::Args)]
pub struct Selection {
    /// Words, "phrases", prefix*, field:value, field:>N, field:[A TO B], AND, OR, NOT (or - or !)
    /// and parentheses. Single quotes keep the shell from reading any of it
    query: Vec<String>,
    /// The earliest event time: a date or an RFC 3339 time
    #[arg(long)]
    from: Option<String>,
    /// The first event time to leave out
    #[arg(long)]
    to: Option<String>,
    /// Only events from this long ago until now, such as 30m, 24h or 7d
    #[arg(long, conflicts_with = "from", value_name = "AGE")]
    since: Option<Span>,
    /// The zone of dates, and of the times in a table, such as Europe/Berlin. UTC unless given
    #[arg(long, env = "UAM_TIME_ZONE", value_name = "ZONE")]
    time_zone: Option<String>,
    #[arg(long, value_name = "FACET=VALUE", value_parser = filter, help = filter_help())]
    filter: Vec<(String, String)>,
}

impl Selection {
    pub fn parameters(&self) -> anyhow::Result<Vec<(&str, String)>> {
        let (mut from, mut to) = (self.from.clone(), self.to.clone());
        if let Some(age) = self.since {
            let now = Timestamp::now();
            let zone = self.zone()?.unwrap_or(TimeZone::UTC);
            let start = now.to_zoned_datetime(zone).checked_sub(age.abs());
            let start = start.context("--since reaches too far back")?;
            from = Some(start.timestamp().to_string());
            to.get_or_insert((now + CLOCK_DIFFERENCE).to_string());
        }
        let words: Vec<_> = self.query.iter().map(|word| word.trim_start()).collect();
        let mut parameters = vec![("q", words.join(" "))];
        parameters.extend(from.map(|from| ("from", from)));
        parameters.extend(to.map(|to| ("to", to)));
        parameters.extend(self.time_zone.clone().map(|zone| ("timeZone", zone)));
        let filters = self.filter.iter();
        parameters.extend(filters.map(|(facet, value)| (facet.as_str(), value.clone())));
        Ok(parameters)
    }

    pub fn zone(&self) -> anyhow::Result<Option<TimeZone>> {
        let name = self.time_zone.as_deref().filter(|name| !name.is_empty());
        let zone = name.map(|name| {
            TimeZone::get(name).ok().with_context(|| {
                format!(
                    "--time-zone (or UAM_TIME_ZONE) must be an IANA name such as Europe/Berlin, \
                     unlike `{name}`"
                )
            })
        });
        zone.transpose()
    }
}

/// A time as a table shows it: as it was written, unless a zone was chosen.
pub fn shown_time(time: &str, zone: Option<&TimeZone>) -> String {
    match zone.zip(time.parse::<Timestamp>().ok()) {
        Some((zone, time)) => time.display_with_offset(zone.to_offset(time)).to_string(),
        None => time.to_owned(),
    }
}

/// Puts a space before each `-word` of a query, which would otherwise be read as short options.
/// An option that lacks a dash, such as `-json`, stays an error.
pub fn with_negations_kept(cli: &clap::Command, mut words: Vec<OsString>) -> Vec<OsString> {
    let (mut command, mut depth) = (cli, 1);
    while let Some(inner) = words.get(depth).and_then(|it| command.find_subcommand(it)) {
        (command, depth) = (inner, depth + 1);
    }
    if !command.get_positionals().any(|it| it.get_id() == "query") {
        return words;
    }
    let options = command.get_arguments().filter_map(clap::Arg::get_long);
    let options: Vec<_> = options.chain(["h", "help", ""]).collect();
    for word in words.iter_mut().skip(depth) {
        let Some(negated) = word.to_str().and_then(|it| it.strip_prefix('-')) else {
            continue;
        };
        let name = negated.split_once('=').map_or(negated, |(name, _)| name);
        if !negated.starts_with('-') && !options.contains(&name) {
            *word = format!(" -{negated}").into();
        }
    }
    words
}

fn filter_help() -> String {
    let facets = Facet::ALL.map(Facet::name).join(", ");
    format!("Only events with exactly this value. Repeat it for more. The facets are {facets}")
}

fn filter(text: &str) -> Result<(String, String), &'static str> {
    let pair = text.split_once('=').filter(|(_, value)| !value.is_empty());
    let (facet, value) = pair.ok_or("write it as FACET=VALUE, such as actor=ada@example.com")?;
    Ok((facet.to_owned(), value.to_owned()))
}
