use uam_sql::{Access, Dialect, Kind, Language, Name, Session};

pub const DIALECTS: [Dialect; 3] = [Dialect::Snowflake, Dialect::Databricks, Dialect::Trino];

/// In `shop.main`. Any other table has unknown columns.
pub const TABLES: [(&str, &[&str]); 3] = [
    ("buyers", &["id", "name", "card", "city_id", "home", "tags"]),
    ("cities", &["city_id", "label"]),
    ("orders", &["id", "buyer", "total", "placed"]),
];

pub fn analyze(dialect: Dialect, text: &str) -> Access {
    let stored = |name: &str| match dialect {
        Dialect::Snowflake => name.to_uppercase(),
        _ => name.to_owned(),
    };
    let catalog = |name: &Name| {
        let is_it = |table: &str| name.parts == ["shop", "main", table].map(stored);
        let columns = TABLES.iter().filter(|it| is_it(it.0)).flat_map(|it| it.1);
        columns.map(|it| stored(it)).collect()
    };
    let session = Session {
        database: Some(stored("shop")),
        schema: Some(stored("main")),
    };
    uam_sql::analyze(text, dialect, Language::Sql, &session, &catalog)
}

/// The objects, sorted, as `name(columns)`, then each kind of gap after a `?`. What is only read
/// has no mark; `:w` is written, `:rw` both, and `:-` neither. `*` is every column, read.
pub fn summary(access: &Access) -> String {
    let mark = |is_read, is_modified| match (is_read, is_modified) {
        (true, false) => "",
        (false, true) => ":w",
        (true, true) => ":rw",
        (false, false) => ":-",
    };
    let objects = access.objects.iter().map(|object| {
        let listed = object
            .columns
            .iter()
            .filter(|(_, it)| it.is_modified || !object.all_columns);
        let columns =
            listed.map(|(name, it)| format!("{name}{}", mark(it.is_read, it.is_modified)));
        let columns = Vec::from_iter(
            object
                .all_columns
                .then(|| "*".to_owned())
                .into_iter()
                .chain(columns),
        );
        let prefix = if object.name.kind == Kind::Stage {
            "@"
        } else {
            ""
        };
        let (name, mark) = (
            object.name.parts.join("."),
            mark(object.is_read, object.is_modified),
        );
        format!("{prefix}{name}{mark}({})", columns.join(","))
            .to_lowercase()
            .replace("shop.main.", "")
    });
    let mut words: Vec<String> = objects.collect();
    words.sort();
    words.extend(
        access
            .gaps
            .iter()
            .map(|it| format!("?{it:?}").split('(').take(1).collect::<String>()),
    );
    words.dedup();
    if words.is_empty() {
        "nothing".to_owned()
    } else {
        words.join(" ")
    }
}
