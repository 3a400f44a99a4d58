use jiff::SignedDuration;
use uam_store::table::{Condition, Key, Write};
use uam_store::{Lease, Next, Task, TaskKind};

use crate::{Fixture, TENANT, on_every_table};

on_every_table!(
    a_lease_hides_a_task_until_it_expires,
    a_wake_during_a_run_is_not_lost,
    a_task_leaves_the_schedule_only_once_it_is_switched_off,
    a_task_planned_by_a_wrong_clock_still_runs,
);

const MINUTE: SignedDuration = SignedDuration::from_mins(1);

fn task() -> Task {
    Task::new(TaskKind::Export, TENANT, "one")
}

async fn is_due(fixture: &Fixture) -> bool {
    let due = fixture.store.due_tasks(TaskKind::Export, 10).await;
    due.expect("tasks") == [task()]
}

async fn lease(fixture: &Fixture) -> Option<Lease> {
    fixture.store.lease(&task(), MINUTE).await.expect("a read")
}

async fn woken_and_leased(fixture: &Fixture) -> Lease {
    fixture.store.wake(&task()).await.expect("a wake");
    assert!(is_due(fixture).await);
    lease(fixture).await.expect("a lease")
}

async fn a_lease_hides_a_task_until_it_expires(fixture: Fixture) {
    let store = &fixture.store;
    let first = woken_and_leased(&fixture).await;
    assert!(!is_due(&fixture).await && lease(&fixture).await.is_none());
    fixture.pass(MINUTE);
    let second = lease(&fixture).await.expect("a lease");
    assert!(!store.renew(&first, MINUTE).await.expect("a read"));
    store.release(&first, Next::Never).await.expect("a read");

    let next = store.now() + MINUTE * 5;
    let released = store.release(&second, Next::At(next)).await;
    released.expect("a commit");
    assert_eq!(store.next_run(&task()).await.expect("a read"), Some(next));
    fixture.pass(MINUTE * 4);
    assert!(!is_due(&fixture).await);
    fixture.pass(MINUTE);
    assert!(is_due(&fixture).await);
}

async fn a_wake_during_a_run_is_not_lost(fixture: Fixture) {
    let store = &fixture.store;
    let running = woken_and_leased(&fixture).await;
    store.wake(&task()).await.expect("a wake");
    assert!(!is_due(&fixture).await);
    assert!(store.renew(&running, MINUTE).await.expect("a commit"));
    store
        .release(&running, Next::Never)
        .await
        .expect("a commit");
    let again = lease(&fixture).await.expect("a lease");
    store.release(&again, Next::Never).await.expect("a commit");
    fixture.pass(MINUTE * 5);
    assert!(!is_due(&fixture).await);
}

async fn a_task_leaves_the_schedule_only_once_it_is_switched_off(fixture: Fixture) {
    let store = &fixture.store;
    for switched_on in [true, false] {
        let settings = Write::Delete(Key::new("settings#", "a"), Condition::None);
        let writes = store.switch_writes(&task(), settings, switched_on).await;
        let writes = writes.expect("a read");
        store.commit(&writes).await.expect("a commit");
        for _ in 0..2 {
            let run = woken_and_leased(&fixture).await;
            store.release(&run, Next::Never).await.expect("a commit");
            fixture.pass(MINUTE);
            assert_eq!(is_due(&fixture).await, switched_on);
        }
    }
}

async fn a_task_planned_by_a_wrong_clock_still_runs(fixture: Fixture) {
    let year = SignedDuration::from_hours(365 * 24);
    fixture.pass(year);
    woken_and_leased(&fixture).await;
    fixture.pass(-year);
    assert!(is_due(&fixture).await && lease(&fixture).await.is_some());
}

#[test]
fn tasks_keep_their_interval_but_do_not_all_start_at_once() {
    let (hour, mut minutes) = (MINUTE * 60, std::collections::BTreeSet::new());
    for tenant in 0..200 {
        let task = Task::new(TaskKind::Export, &format!("t{tenant}"), "a");
        let after = |now| match Next::on_the_clock(&task, now, hour) {
            Next::At(next) => next,
            Next::Never => unreachable!(),
        };
        let first = after("2026-01-01T00:30:00Z".parse().unwrap());
        assert_eq!(after(first), first + hour);
        minutes.insert(first.as_second() % 3600 / 60);
    }
    assert_eq!(minutes, (0..15).collect());
}
