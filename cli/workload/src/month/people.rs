//! The staff and service accounts of Example Outfitters, a company that does not exist.

use serde_json::{Value, json};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Team {
    Analysts,
    Finance,
    People,
    Growth,
    Science,
    Support,
    Platform,
}

impl Team {
    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Person {
    pub name: &'static str,
    pub team: Team,
    /// The office's hours ahead of UTC.
    pub offset: i64,
    /// On an ordinary working day.
    pub daily_queries: u32,
}

const fn person(name: &'static str, team: Team, offset: i64, daily_queries: u32) -> Person {
    Person {
        name,
        team,
        offset,
        daily_queries,
    }
}

pub(super) const ADMINISTRATOR: Person = person("Ingrid Holly", Team::Platform, 1, 3);
pub(super) const STEWARD: Person = person("Omar Teak", Team::Platform, 0, 4);
/// Helps himself to the salaries; see `stories`.
pub(super) const INSIDER: Person = person("Victor Thorn", Team::Platform, -5, 5);
pub(super) const PIPELINE: Person = person("ETL Service", Team::Platform, 0, 0);
/// A forgotten account, which is not in the registry.
pub(super) const OLD_ACCOUNT: Person = person("Legacy Reporting", Team::Analysts, 0, 0);

pub(super) const STAFF: [Person; 22] = [
    person("Priya Rowan", Team::Analysts, 0, 17),
    person("Mateo Alder", Team::Analysts, -5, 13),
    person("Hana Birch", Team::Analysts, 1, 9),
    person("Zoë Maple", Team::Analysts, -8, 6),
    person("Kiri Fern", Team::Analysts, 10, 5),
    person("Chen Willow", Team::Finance, 0, 11),
    person("Farah Cedar", Team::Finance, -5, 7),
    person("Goran Elm", Team::Finance, 1, 4),
    person("Lena Hazel", Team::People, 1, 6),
    person("Emeka Larch", Team::People, 0, 4),
    person("Noor Olive", Team::Growth, 0, 10),
    person("Bruno Pine", Team::Growth, -5, 6),
    person("Sofia Aspen", Team::Growth, -8, 3),
    person("Jun Laurel", Team::Science, -8, 15),
    person("Ada Linden", Team::Science, 0, 12),
    person("Ivan Spruce", Team::Science, 1, 5),
    person("Dara Juniper", Team::Support, 0, 7),
    person("Tomás Reed", Team::Support, -5, 4),
    person("Mei Poplar", Team::Support, 8, 4),
    ADMINISTRATOR,
    STEWARD,
    INSIDER,
];

impl Person {
    pub fn username(&self) -> String {
        self.name
            .to_lowercase()
            .replace(' ', ".")
            .replace('ë', "e")
            .replace('á', "a")
    }

    pub fn email(&self) -> String {
        format!("{}@example.com", self.username())
    }

    pub fn snowflake_name(&self) -> String {
        self.username().replace('.', "_").to_uppercase()
    }

    /// A number that is always the same for this person.
    pub fn number(&self) -> u64 {
        self.name
            .bytes()
            .fold(7, |sum, byte| (sum * 31 + u64::from(byte)) % 99_991)
    }

    /// In the range that is reserved for documentation.
    pub fn address(&self) -> String {
        format!("192.0.2.{}", self.number() % 250 + 1)
    }

    /// As an event's actor or resource of the given `type`.
    pub fn as_resource(&self, kind: &str) -> Value {
        json!({
            "type": kind, "id": self.email(), "name": self.name,
            "identityProvider": "okta", "profileId": self.number().to_string(),
        })
    }

    pub fn registry_entry(&self) -> Value {
        let region = match self.offset {
            ..0 => "Americas",
            0..4 => "Europe",
            _ => "Asia-Pacific",
        };
        json!({
            "id": self.email(),
            "name": self.name,
            "accounts": [
                {"technology": "SNOWFLAKE", "username": self.snowflake_name()},
                {"technology": "DATABRICKS", "username": self.email()},
                {"technology": "STARBURST_TRINO", "username": self.username()},
            ],
            "groups": [self.team.name()],
            "attributes": {"region": [region]},
        })
    }
}
