//! The settings and the failure that tasks of every kind have.

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};
use uam_http::Problem;
use utoipa::ToSchema;

const MAX_NAME_CHARACTERS: usize = 200;

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Common {
    pub id: String,
    pub name: Option<String>,
    pub enabled: bool,
    pub interval: Interval,
    #[schema(value_type = String, format = DateTime)]
    pub created_at: Timestamp,
}

/// What a request says of the name, of being enabled and of the interval.
pub type Requested = (Option<String>, Option<bool>, Option<Interval>);

impl Common {
    /// An empty name is no name.
    pub(crate) fn apply(&mut self, (name, enabled, interval): Requested) -> Result<(), Problem> {
        let name = name.or(self.name.take());
        if name.iter().flat_map(|name| name.chars()).count() > MAX_NAME_CHARACTERS {
            let detail = format!("`name` holds at most {MAX_NAME_CHARACTERS} characters");
            return Err(Problem::invalid("invalid_request", detail));
        }
        self.name = name.filter(|name| !name.is_empty());
        self.enabled = enabled.unwrap_or(self.enabled);
        self.interval = interval.unwrap_or(self.interval);
        Ok(())
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Failure {
    pub at: Timestamp,
    pub message: String,
    /// How many runs in a row have failed.
    pub count: u32,
    /// Only a person can say how to go on.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub halted: bool,
}

/// How often it runs. Runs fall on multiples of the interval on the UTC clock, plus a fixed offset
/// of under 15 minutes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub enum Interval {
    #[serde(rename = "EVERY_MINUTE")]
    Minute,
    #[serde(rename = "EVERY_5_MINUTES")]
    FiveMinutes,
    #[serde(rename = "EVERY_15_MINUTES")]
    FifteenMinutes,
    #[serde(rename = "EVERY_HOUR")]
    Hour,
    #[serde(rename = "EVERY_2_HOURS")]
    TwoHours,
    #[serde(rename = "EVERY_4_HOURS")]
    FourHours,
    #[serde(rename = "EVERY_6_HOURS")]
    SixHours,
    #[serde(rename = "EVERY_12_HOURS")]
    TwelveHours,
    #[serde(rename = "EVERY_24_HOURS")]
    Day,
}

impl Interval {
    pub fn length(self) -> SignedDuration {
        SignedDuration::from_mins(match self {
            Self::Minute => 1,
            Self::FiveMinutes => 5,
            Self::FifteenMinutes => 15,
            Self::Hour => 60,
            Self::TwoHours => 2 * 60,
            Self::FourHours => 4 * 60,
            Self::SixHours => 6 * 60,
            Self::TwelveHours => 12 * 60,
            Self::Day => 24 * 60,
        })
    }
}
