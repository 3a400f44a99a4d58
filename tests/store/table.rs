use uam_store::StoreError;
use uam_store::table::{Condition, Item, Key, MAX_VALUE_BYTES, Range, TableError, Write};

use crate::{Fixture, on_every_table};

on_every_table!(
    a_commit_is_all_or_nothing_and_names_the_failed_conditions,
    ranges_follow_byte_order_in_both_directions,
    large_reads_and_removals_are_whole,
    a_later_format_is_refused_by_name,
);

fn item(sort: &str, revision: i64, bytes: usize) -> Item {
    Item {
        key: Key::new("test", sort),
        revision,
        value: vec![1; bytes].into(),
        expires: Some(4_000_000_000),
    }
}

async fn put(fixture: &Fixture, item: Item) {
    let commit = [Write::Put(item, Condition::None)];
    fixture.table.commit(&commit).await.expect("a commit");
}

async fn sorts(fixture: &Fixture, mut range: Range) -> Vec<String> {
    let mut sorts = Vec::new();
    loop {
        let page = fixture.table.range(&range).await.expect("a page");
        assert!(page.items.len() <= range.limit);
        sorts.extend(page.items.into_iter().map(|item| item.key.sort));
        range.after = page.next;
        if range.after.is_none() {
            return sorts;
        }
    }
}

async fn a_commit_is_all_or_nothing_and_names_the_failed_conditions(fixture: Fixture) {
    let keys = ["a", "b", "c", "d"].map(|sort| Key::new("test", sort));
    put(&fixture, item("a", i64::MAX, 1)).await;
    put(&fixture, item("b", 2, 1)).await;
    let mut writes = vec![
        Write::Put(item("c", 3, 1), Condition::Absent),
        Write::Put(item("a", 4, 1), Condition::Revision(i64::MAX - 1)),
        Write::Delete(keys[1].clone(), Condition::Revision(2)),
        Write::Delete(keys[3].clone(), Condition::Revision(0)),
    ];
    let refused = fixture.table.commit(&writes).await;
    assert_eq!(refused, Err(TableError::ConditionFailed(vec![1, 3])));
    let stored = async || {
        let mut items = fixture.table.get(&keys).await.expect("items");
        items.sort_by_key(|item| item.key.clone());
        items
    };
    assert_eq!(stored().await, [item("a", i64::MAX, 1), item("b", 2, 1)]);

    writes[1] = Write::Put(item("a", 4, 1), Condition::Revision(i64::MAX));
    writes.pop();
    assert_eq!(fixture.table.commit(&writes).await, Ok(()));
    assert_eq!(stored().await, [item("a", 4, 1), item("c", 3, 1)]);
}

async fn ranges_follow_byte_order_in_both_directions(fixture: Fixture) {
    for sort in ["é", "a", "Z", "a'b", "10", "9"] {
        put(&fixture, item(sort, 1, 1)).await;
    }
    let range = |after: Option<&str>, through: Option<&str>, reverse| Range {
        after: after.map(str::to_owned),
        through: through.map(str::to_owned),
        reverse,
        limit: 2,
        ..Range::all("test")
    };
    for (range, expected) in [
        (range(None, None, false), "10 9 Z a a'b é"),
        (range(None, None, true), "é a'b a Z 9 10"),
        (range(Some("9"), Some("a"), false), "Z a"),
        (range(Some("b"), Some("9"), true), "a'b a Z 9"),
        (range(Some("a"), Some("9"), false), ""),
        (range(Some("9"), Some("a"), true), ""),
        (Range::all("tes"), ""),
    ] {
        let found = sorts(&fixture, range.clone()).await.join(" ");
        assert_eq!(found, expected, "{range:?}");
    }
}

async fn large_reads_and_removals_are_whole(fixture: Fixture) {
    let size = |number| if number < 6 { MAX_VALUE_BYTES } else { 1 };
    let items: Vec<_> = (0..130)
        .map(|n| item(&format!("{n:03}"), 1, size(n)))
        .collect();
    for item in &items {
        put(&fixture, item.clone()).await;
    }
    let keys: Vec<_> = items.iter().map(|item| item.key.clone()).collect();
    assert_eq!(fixture.table.get(&keys).await.expect("items").len(), 130);
    assert_eq!(sorts(&fixture, Range::all("test")).await.len(), 130);
    assert_eq!(fixture.table.remove(&keys[1..]).await, Ok(()));
    assert_eq!(sorts(&fixture, Range::all("test")).await, ["000"]);
}

async fn a_later_format_is_refused_by_name(fixture: Fixture) {
    let mut later = item("later", 1, 1);
    later.value = b"\x03{}"[..].into();
    put(&fixture, later.clone()).await;
    match fixture.store.get::<serde_json::Value>(&later.key).await {
        Err(StoreError::Broken(cause)) => assert!(cause.contains("later release"), "{cause}"),
        other => panic!("{other:?}"),
    }
}
