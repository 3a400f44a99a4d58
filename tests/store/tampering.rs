//! What someone who can write to the table, but has no key, can try.

use std::collections::BTreeMap;
use std::sync::Arc;

use jiff::SignedDuration;
use serde_json::{Value, json};
use uam_store::log::{MemoryChainFiles, Position};
use uam_store::table::{Condition, Item, Key, Write};
use uam_store::{Author, Fault, Result, Scope, Store, StoreError, Unhealthy};
use uam_tests::memory::MemoryTable;

use crate::{Fixture, TENANT, events, on_every_table};

on_every_table!(markers_without_an_entry_are_found_and_can_be_removed);

const ZSTD_MAGIC: [u8; 4] = [0x28, 0xb5, 0x2f, 0xfd];
/// All of a header of version 1, less the version byte.
const OLD_HEADER: std::ops::Range<usize> = 1..46;

/// One lane, with the entries [a, b], [c] and [d].
async fn three_entries(fixture: &Fixture) {
    edit(fixture, Key::new("tenant#", TENANT), |it| {
        it["lanes"] = 1.into()
    })
    .await;
    for ids in [&["a", "b"][..], &["c"], &["d"]] {
        let log = fixture.store.log(TENANT);
        log.append("key:test", &events(ids)).await.expect("stored");
    }
}

async fn fixture() -> Fixture {
    let fixture = Fixture::new(Arc::new(MemoryTable::default())).await;
    three_entries(&fixture).await;
    fixture
}

fn entry(number: u64) -> Key {
    Key::new("entry#acme#0", format!("{number:012}"))
}

fn head() -> Key {
    Key::new("head#acme#0", "-")
}

async fn item(fixture: &Fixture, key: Key) -> Item {
    let found = fixture.table.get(&[key]).await;
    found.expect("a read").pop().expect("an item")
}

async fn put(fixture: &Fixture, item: Item) {
    let write = [Write::Put(item, Condition::None)];
    fixture.table.commit(&write).await.expect("a commit");
}

async fn remove(fixture: &Fixture, key: Key) {
    fixture.table.remove(&[key]).await.expect("a removal");
}

async fn edit(fixture: &Fixture, key: Key, change: impl FnOnce(&mut Value)) {
    let stored = fixture.store.get(&key).await.expect("a read");
    let mut value = stored.map_or(json!({}), |stored| stored.value);
    change(&mut value);
    let write = Write::document(key, &value, Condition::None).expect("a document");
    fixture.store.commit(&[write]).await.expect("a commit");
}

/// Rewrites an entry from its bytes before the frame, and its text.
async fn rewrite(fixture: &Fixture, number: u64, change: impl FnOnce(&mut Vec<u8>, &mut String)) {
    let mut item = item(fixture, entry(number)).await;
    let start = item.value.windows(4).position(|it| it == ZSTD_MAGIC);
    let (header, frame) = item.value.split_at(start.expect("a frame"));
    let text = String::from_utf8(zstd::decode_all(frame).expect("zstd"));
    let (mut header, mut text) = (header.to_vec(), text.expect("text"));
    change(&mut header, &mut text);
    header.extend(zstd::encode_all(text.as_bytes(), 3).expect("zstd"));
    item.value = header.into();
    put(fixture, item).await;
}

/// What an export from `position` does.
async fn read_all(store: &Store, position: &Position) -> Result<()> {
    let log = store.log(TENANT);
    let (start, heads) = (position.or_further(&log.floor().await?), log.heads().await?);
    log.check_end(&start, &heads).await?;
    for (lane, mut at, head) in start.gaps_to(&heads) {
        while at.entry < head.entry {
            for entry in log.read(lane, at, head).await? {
                entry.ndjson()?;
                at = entry.offset;
            }
        }
    }
    Ok(())
}

#[track_caller]
fn damage<T>(outcome: Result<T>) -> (u64, Fault) {
    match outcome.err() {
        Some(StoreError::Damaged(damage)) => (damage.entry, damage.fault),
        other => panic!("no damage, but {other:?}"),
    }
}

/// Both a reader and the operator's check must find it, and health must say so.
async fn assert_found(fixture: &Fixture, expected: (u64, Fault)) {
    let store = fixture.another_process();
    assert_eq!(store.check_health().await, None);
    assert_eq!(
        damage(read_all(&store, &Position::default()).await),
        expected
    );
    assert_eq!(store.check_health().await, Some(Unhealthy::Damage));
    let check = store.log(TENANT).check(&mut |_| ()).await.expect("a check");
    assert_eq!((check.damage[0].entry, check.damage[0].fault), expected);
}

#[tokio::test(start_paused = true)]
async fn a_changed_or_dropped_line_is_found_by_every_reader() {
    let changes: [fn(&str) -> String; 2] = [
        |text| text.replace("SUCCESS", "FAILURE"),
        |text| text.split_inclusive('\n').skip(1).collect(),
    ];
    for change in changes {
        let fixture = fixture().await;
        rewrite(&fixture, 1, |_, text| *text = change(text)).await;
        assert_found(&fixture, (1, Fault::Altered)).await;
        let log = fixture.store.log(TENANT);
        assert_eq!(damage(log.find("a", 1).await), (1, Fault::Altered));
        fixture.pass(SignedDuration::from_hours(100 * 24));
        assert_eq!(damage(log.trim().await), (1, Fault::Altered));
    }
}

#[tokio::test(start_paused = true)]
async fn no_byte_of_an_entry_can_change_unnoticed() {
    let fixture = fixture().await;
    let original = item(&fixture, entry(2)).await;
    for place in 0..original.value.len() {
        let mut value = original.value.to_vec();
        value[place] ^= 1;
        let value = value.into();
        put(
            &fixture,
            Item {
                value,
                ..original.clone()
            },
        )
        .await;
        let outcome = read_all(&fixture.store, &Position::default()).await;
        assert!(
            matches!(outcome, Err(StoreError::Damaged(_))),
            "byte {place}"
        );
    }
    put(&fixture, original).await;
    read_all(&fixture.store, &Position::default())
        .await
        .unwrap();
    assert_eq!(fixture.store.check_health().await, None);
}

#[tokio::test(start_paused = true)]
async fn entries_cannot_be_removed_or_moved() {
    let fixture = fixture().await;
    let third = item(&fixture, entry(3)).await;
    remove(&fixture, entry(2)).await;
    assert_found(&fixture, (2, Fault::Missing)).await;
    put(
        &fixture,
        Item {
            key: entry(2),
            ..third
        },
    )
    .await;
    assert_found(&fixture, (2, Fault::Altered)).await;
}

#[tokio::test(start_paused = true)]
async fn a_whole_lane_cannot_be_passed_off_as_version_1() {
    let fixture = fixture().await;
    for number in 1..=3 {
        rewrite(&fixture, number, |header, _| {
            *header = [&[1], &header[OLD_HEADER]].concat()
        })
        .await;
    }
    edit(&fixture, head(), |it| {
        *it = json!({"entry": 3, "events": 4})
    })
    .await;
    assert_found(&fixture, (1, Fault::Downgraded)).await;
}

#[tokio::test(start_paused = true)]
async fn once_the_chain_begins_version_1_can_neither_write_to_a_lane_nor_add_one() {
    let fixture = Fixture::new(Arc::new(MemoryTable::default())).await;
    let tenant = Key::new("tenant#", TENANT);
    let mut old = item(&fixture, tenant.clone()).await;
    old.value = [&[1], &old.value[1..]].concat().into();
    put(&fixture, old).await;

    let log = fixture.store.log(TENANT);
    log.append("key:test", &events(&["a"])).await.unwrap();
    let heads = (0..32).map(|lane| Key::new(format!("head#acme#{lane}"), "-"));
    for key in heads.chain([tenant]) {
        assert_eq!(item(&fixture, key).await.value[0], 2);
    }
}

#[tokio::test(start_paused = true)]
async fn a_removed_head_is_found_and_its_entries_are_not_written_over() {
    let fixture = fixture().await;
    remove(&fixture, head()).await;
    assert_found(&fixture, (1, Fault::PastTheHead)).await;
    let (store, new) = (fixture.another_process(), events(&["e"]));
    let appended = store.log(TENANT).append("key:test", &new).await;
    assert_eq!(damage(appended), (1, Fault::PastTheHead));
}

#[tokio::test(start_paused = true)]
async fn a_tail_that_a_reader_has_seen_cannot_be_cut_off_even_when_the_lane_grows_again() {
    let fixture = fixture().await;
    let (log, old_head) = (fixture.store.log(TENANT), item(&fixture, head()).await);
    log.append("key:test", &events(&["seen"])).await.unwrap();
    let position = log.heads().await.unwrap();
    remove(&fixture, entry(4)).await;
    put(&fixture, old_head).await;
    for (id, expected) in [
        ("e", (4, Fault::CutOff)),
        ("f", (4, Fault::CutOff)),
        ("g", (5, Fault::Unlinked)),
    ] {
        assert_eq!(damage(read_all(&fixture.store, &position).await), expected);
        log.append("key:test", &events(&[id])).await.unwrap();
    }
}

#[tokio::test(start_paused = true)]
async fn removed_entries_cannot_be_passed_off_as_expired() {
    let fixture = fixture().await;
    let heads = fixture.store.log(TENANT).heads().await.unwrap();
    let readers = Key::new("readers#acme", "-");
    edit(&fixture, readers, |it| {
        *it = json!({"names": [], "floor": heads})
    })
    .await;
    assert_found(&fixture, (3, Fault::FalseFloor)).await;
}

#[tokio::test(start_paused = true)]
async fn a_marker_cannot_lead_to_another_event() {
    let fixture = fixture().await;
    let markers = fixture.scan.scan("mark#", None).await.unwrap().0;
    for (marker, next) in markers.iter().zip(markers.iter().cycle().skip(1)) {
        put(
            &fixture,
            Item {
                key: marker.key.clone(),
                ..next.clone()
            },
        )
        .await;
    }
    let found = fixture.store.log(TENANT).find("a", 1).await;
    assert_eq!(damage(found).1, Fault::FalseMarker);
}

#[tokio::test(start_paused = true)]
async fn without_the_key_only_an_operators_change_of_api_keys_can_be_written() {
    let fixture = fixture().await;
    let (operator, author) = (Store::new(fixture.table.clone()), Author::operator(TENANT));
    let name = Some("a \"name\"".to_owned());
    let (key, _) = operator
        .create_key(&author, name, vec![Scope::Read])
        .await
        .unwrap();
    operator.revoke_key(&author, &key.id).await.unwrap();
    let refused = operator
        .log(TENANT)
        .append("operator", &events(&["e"]))
        .await;
    assert!(matches!(refused, Err(StoreError::Broken(_))));
    let check = fixture.store.log(TENANT).check(&mut |_| ()).await.unwrap();
    assert_eq!((check.damage, check.unsealed_entries), (vec![], 2));
    let senders = [("key:test".to_owned(), 4), ("operator".to_owned(), 2)];
    assert_eq!(check.events_by_sender, BTreeMap::from(senders));

    // A forger knows how an operator's entry is sealed.
    rewrite(&fixture, 5, |header, text| {
        *text = format!("{}\n", events(&["forged"])[0].json());
        header.truncate(header.len() - 16);
        let frame = zstd::encode_all(text.as_bytes(), 3).unwrap();
        let Key { partition, sort } = entry(5);
        let key = ring::hmac::Key::new(ring::hmac::HMAC_SHA256, b"");
        let pieces = [partition.as_bytes(), sort.as_bytes(), header, &frame];
        let pieces = pieces.map(|piece| [&(piece.len() as u64).to_be_bytes(), piece].concat());
        header.extend(&ring::hmac::sign(&key, &pieces.concat()).as_ref()[..16]);
    })
    .await;
    assert_found(&fixture, (5, Fault::Altered)).await;
}

#[tokio::test(start_paused = true)]
async fn a_lost_key_is_never_replaced_by_a_new_one() {
    let fixture = fixture().await;
    let store =
        Store::new(fixture.table.clone()).with_chains(Arc::new(MemoryChainFiles::default()));
    let written = store
        .log(TENANT)
        .append("key:test", &events(&["e"]))
        .await
        .map(drop);
    for outcome in [written, read_all(&store, &Position::default()).await] {
        assert!(outcome.unwrap_err().to_string().contains("is lost"));
    }
}

/// As after a restore that has kept only the markers of a commit.
async fn markers_without_an_entry_are_found_and_can_be_removed(fixture: Fixture) {
    three_entries(&fixture).await;
    let (log, old_head) = (fixture.store.log(TENANT), item(&fixture, head()).await);
    let lost = events(&["lost", "gone"]);
    log.append("key:test", &lost).await.expect("stored");
    remove(&fixture, entry(4)).await;
    put(&fixture, old_head).await;
    // Another event takes the place that one of them names.
    log.append("key:test", &events(&["later"]))
        .await
        .expect("stored");
    assert_eq!(
        log.append("key:test", &lost)
            .await
            .expect("an answer")
            .accepted,
        0
    );

    let checks = BTreeMap::from([(
        TENANT.to_owned(),
        log.check(&mut |_| ()).await.expect("a check"),
    )]);
    assert_eq!(checks[TENANT].damage, []);
    let orphans = fixture.store.orphan_markers(&*fixture.scan, &checks).await;
    let keys: Vec<_> = orphans
        .expect("a scan")
        .0
        .into_iter()
        .map(|it| it.key)
        .collect();
    assert_eq!(keys.len(), 2);
    fixture.store.remove(&keys).await.expect("a removal");
    assert_eq!(
        log.append("key:test", &lost)
            .await
            .expect("stored")
            .accepted,
        2
    );
}

#[tokio::test(start_paused = true)]
async fn a_garbled_head_is_damage_and_not_a_lost_key() {
    let fixture = fixture().await;
    let value = b"\x02{oops"[..].into();
    put(
        &fixture,
        Item {
            value,
            ..item(&fixture, head()).await
        },
    )
    .await;
    assert_found(&fixture, (0, Fault::UnreadableHead)).await;
}
