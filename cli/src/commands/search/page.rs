use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

#[derive(Deserialize, Serialize)]
pub(super) struct Page {
    pub total: u64,
    /// Not parsed, so that every digit of a number survives.
    #[serde(skip)]
    pub events: Vec<String>,
    pub facets: Map<String, Value>,
    pub distinct: Map<String, Value>,
    pub next: Option<String>,
    pub partial: bool,
    /// An older service gives none.
    #[serde(default)]
    pub notes: Vec<String>,
}
