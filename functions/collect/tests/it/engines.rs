//! The collectors' SQL, executed by fakesnow and Spark behind the mock APIs.

mod databricks;
mod snowflake;

use serde_json::Value;
use uam_mock_platforms::Engine;
use uam_platforms::{OptionalStream::*, Proof};

use crate::clock::FAR_OFF;
use crate::rig::{Kind, Rig, hour};

/// With every stream on, and the connection test passed.
async fn rig_on(kind: Kind, platform: &str) -> Rig {
    let rig = Rig::new(kind).await;
    rig.mock.state().engine = Some(Engine::start(platform));
    rig.also_collect(&[Catalog, Users, Logins]).await;
    let platform = rig.platform(rig.mock.source.clone());
    let platform = platform.also_collecting(&[Catalog, Users, Logins].into());
    let proof = platform.test(hour(12.0), FAR_OFF * 3).await;
    assert_eq!(proof.expect("every statement runs"), Proof::NoTables);
    rig
}

fn with_engine<T>(rig: &Rig, work: impl FnOnce(&mut Engine) -> T) -> T {
    work(rig.mock.state().engine.as_mut().expect("an engine"))
}

fn fill(rig: &Rig, table: &str, rows: &[Value]) {
    with_engine(rig, |engine| engine.fill(table, rows));
}

/// Reads what lies in the five minutes from hour 1 in pages of two rows at first, so that pages end
/// among rows of one instant. With `is_second`, it is their second reading.
async fn read_in_small_pages(rig: &Rig, is_second: bool) {
    let (mut collector, mut progress) = rig.state().await;
    (collector.start, collector.delay_minutes) = (hour(1.0), Some(0));
    progress.pin_streams(&collector);
    for (stream, at) in &mut progress.streams {
        at.shrinkage = 4 * (stream.most_rows().ilog2() as u8 - 1);
    }
    for stream in collector.streams().into_iter().filter(|it| it.is_listing()) {
        progress.syncs.entry(stream).or_default().shrinkage = 60;
    }
    if is_second {
        // Only the second reading is left to do.
        collector.delay_minutes = Some(720);
        for at in progress.streams.values_mut() {
            (at.position.time, at.shrinkage) = (hour(14.0), 0);
        }
    }
    rig.set_collector(&collector).await;
    rig.set_progress(&progress).await;
    rig.set_time(if is_second { hour(26.0) } else { hour(1.05) });
    while rig.run_as_scheduled().await == uam_store::Next::At(rig.store.now()) {}
    assert_eq!(rig.last_error().await, None);
    let runs = rig.runs().await;
    assert!(runs.iter().all(|run| run.counts.rejected == 0));
    let repeats: u64 = runs.iter().map(|run| run.counts.duplicates).sum();
    assert_eq!(repeats > 0, is_second, "pages do not overlap");
}

/// `base` with the fields of `more`.
fn with(mut base: Value, more: Value) -> Value {
    let more = more.as_object().cloned().unwrap_or_default();
    base.as_object_mut().expect("an object").extend(more);
    base
}

/// The statement in a page of the docs that holds `text`.
fn documented(page: &str, text: &str) -> String {
    let blocks = page.split("```sql").filter_map(|it| it.split("```").next());
    let sql = blocks
        .skip(1)
        .find(|it| it.contains(text))
        .expect("such a statement");
    sql.trim().trim_end_matches(';').to_owned()
}
