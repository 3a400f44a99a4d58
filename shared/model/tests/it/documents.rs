//! The documents that are generated from the types are current.

use std::path::Path;

use uam_model::schema::json_schema;

fn assert_current(name: &str, generated: &str) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../../docs")
        .join(name);
    if std::env::var_os("UAM_UPDATE_DOCS").is_some() {
        std::fs::write(&path, generated).expect("docs/ is writable");
    }
    let committed = std::fs::read_to_string(&path).expect("the document exists");
    assert!(
        committed == generated,
        "docs/{name} is out of date: run `UAM_UPDATE_DOCS=1 cargo test -p uam-model`"
    );
}

#[test]
fn the_json_schema_is_current() {
    assert_current("uam.schema.json", &format!("{:#}\n", json_schema()));
}

#[test]
fn the_event_reference_is_current() {
    assert_current("events.md", &crate::reference::page());
}
