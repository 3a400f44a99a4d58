//! What only the SQLite table has to do for itself.

use std::fs;
use std::path::Path;

use uam_store::table::{Condition, Item, Key, Range, SqliteTable, Table, Write};

async fn identity(path: &Path) -> String {
    let table = SqliteTable::open(path).expect("a table");
    table.identity().await.expect("an identity")
}

#[tokio::test]
async fn its_identity_survives_a_restart_but_no_kind_of_restore() {
    let folder = tempfile::tempdir().unwrap();
    let [live, backup] = ["uam.sqlite", "backup.sqlite"].map(|name| folder.path().join(name));
    let first = identity(&live).await;
    fs::copy(&live, &backup).unwrap();
    assert_eq!(identity(&live).await, first);

    fs::write(&live, fs::read(&backup).unwrap()).unwrap();
    let overwritten = identity(&live).await;
    assert_ne!(overwritten, first);
    assert_eq!(identity(&live).await, overwritten);
    assert_ne!(identity(&backup).await, first);
}

#[tokio::test]
async fn the_sweep_removes_exactly_what_has_expired() {
    let folder = tempfile::tempdir().unwrap();
    let table = SqliteTable::open(&folder.path().join("uam.sqlite")).unwrap();
    let put = |number: usize| {
        let item = Item {
            key: Key::new("test", format!("{number:05}")),
            revision: 0,
            value: vec![1].into(),
            expires: [Some(99), Some(101), None][number % 3],
        };
        Write::Put(item, Condition::None)
    };
    let writes: Vec<_> = (0..21_000).map(put).collect();
    table.commit(&writes).await.unwrap();
    let now = jiff::Timestamp::from_second(100).unwrap();
    table.remove_expired(now).await.unwrap();
    let left = table.range(&Range::all("test")).await.unwrap().items;
    assert_eq!(left.len(), 14_000);
    assert!(left.iter().all(|item| item.expires != Some(99)));
}

#[test]
fn a_file_that_is_not_a_database_is_named() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("uam.sqlite");
    fs::write(
        &path,
        "not a database, though long enough to be taken for one",
    )
    .unwrap();
    let error = SqliteTable::open(&path).err().unwrap().to_string();
    assert!(error.contains("uam.sqlite") && error.contains("not a database"));
}
