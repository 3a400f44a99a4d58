use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};
use uam_destination::{CredentialSummary, Location};
use uam_keyring::Sealed;
use uam_store::Switched;
use utoipa::ToSchema;

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Export {
    pub id: String,
    pub name: Option<String>,
    pub enabled: bool,
    pub interval: Interval,
    pub format: Format,
    pub start: StartAt,
    pub location: Location,
    pub sealed_credentials: Sealed,
    pub credential_summary: CredentialSummary,
    pub created_at: Timestamp,
}

impl Switched for Export {
    fn is_enabled(&self) -> bool {
        self.enabled
    }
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

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    #[default]
    Ndjson,
    Parquet,
}

impl Format {
    pub fn name(self) -> &'static str {
        match self {
            Self::Ndjson => "ndjson",
            Self::Parquet => "parquet",
        }
    }

    pub fn extension(self) -> &'static str {
        match self {
            Self::Ndjson => "ndjson.gz",
            Self::Parquet => "parquet",
        }
    }
}

/// Where in the log an export starts.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum StartAt {
    #[default]
    Beginning,
    Now,
}
