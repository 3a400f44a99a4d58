//! The users and tables, each of which follows from its number.

pub(super) const USERS: usize = 5_000;
pub(super) const TABLES: usize = 2_000;

const GIVEN_NAMES: [&str; 16] = [
    "Ada", "Bruno", "Chen", "Dara", "Emeka", "Farah", "Goran", "Hana", "Ivan", "Jun", "Kiri",
    "Lena", "Mateo", "Noor", "Omar", "Priya",
];
const FAMILY_NAMES: [&str; 13] = [
    "Alder", "Birch", "Cedar", "Elm", "Hazel", "Holly", "Larch", "Maple", "Olive", "Pine", "Rowan",
    "Teak", "Willow",
];
pub(super) const GROUPS: [&str; 7] = [
    "analysts", "finance", "people", "growth", "science", "platform", "support",
];
const SUBJECTS: [&str; 17] = [
    "orders",
    "customers",
    "salaries",
    "invoices",
    "refunds",
    "shipments",
    "clicks",
    "sessions",
    "tickets",
    "payments",
    "products",
    "stock",
    "campaigns",
    "leads",
    "contracts",
    "claims",
    "devices",
];
pub(super) const COLUMNS: [&str; 23] = [
    "id",
    "email",
    "phone",
    "amount",
    "currency",
    "country",
    "city",
    "status",
    "created_at",
    "updated_at",
    "salary",
    "birth_date",
    "card_number",
    "sku",
    "quantity",
    "channel",
    "score",
    "owner_id",
    "region",
    "discount",
    "postcode",
    "plan",
    "notes",
];
pub(super) const TAGS: [&str; 5] = [
    "PII.Contact",
    "PII.Financial",
    "PII.Identity",
    "PCI",
    "Confidential",
];
/// The event type, the technology, the context's type and its key for the user's name.
pub(super) const PLATFORMS: [[&str; 4]; 3] = [
    [
        "SnowflakeQuery",
        "SNOWFLAKE",
        "SnowflakeContext",
        "snowflakeUsername",
    ],
    [
        "DatabricksQuery",
        "DATABRICKS",
        "DatabricksContext",
        "executedAs",
    ],
    [
        "TrinoQuery",
        "STARBURST_TRINO",
        "TrinoContext",
        "trinoUsername",
    ],
];

fn names(number: usize) -> (&'static str, &'static str) {
    (
        GIVEN_NAMES[number % GIVEN_NAMES.len()],
        FAMILY_NAMES[number % FAMILY_NAMES.len()],
    )
}

pub(super) fn username(number: usize) -> String {
    let (given, family) = names(number);
    format!("{given}.{family}{number}").to_lowercase()
}

pub(super) fn person(kind: &str, number: usize) -> String {
    let ((given, family), username) = (names(number), username(number));
    format!(r#"{{"type":"{kind}","id":"{username}@example.com","name":"{given} {family}"}}"#)
}

pub(super) fn table_name(number: usize) -> String {
    let (database, subject) = (
        GROUPS[number % GROUPS.len()],
        SUBJECTS[number % SUBJECTS.len()],
    );
    let schema = ["raw", "core", "marts", "archive"][number % 4];
    format!("{database}.{schema}.{subject}_{number}")
}

pub(super) fn data_source(number: usize) -> String {
    let (name, technology) = (table_name(number), PLATFORMS[number % PLATFORMS.len()][1]);
    format!(
        r#"{{"type":"DATASOURCE","id":"{number}","name":"{name}","technology":"{technology}"}}"#
    )
}
