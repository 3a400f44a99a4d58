//! What an answer says of a search that may not mean what was typed.

use serde_json::json;

use crate::world::{TENANT, World, event};

#[tokio::test]
async fn a_probable_slip_is_answered_with_a_note() {
    let world = World::new().await;
    let mut other_case = event(
        "b",
        json!({"message": "cannot call kms:Decrypt, code 7", "size": "big"}),
    );
    other_case["actor"]["id"] = "Ada@Example.com".into();
    world
        .send(TENANT, &[event("a", json!({"code": 5})), other_case])
        .await;
    for _ in 0..2 {
        for (parameters, total, note) in [
            (
                "q=kms:Decrypt",
                1,
                "No event has the field `kms`, so `kms:Decrypt` was searched for as text.",
            ),
            ("q=status:SUCCESS", 0, "Did you mean `actionStatus`?"),
            ("q=-nosuch:*", 2, "No event has the field `nosuch`."),
            ("q=actionStatus%3DSUCCESS", 2, "`=` is no operator"),
            ("q=size:%3E5", 0, "No event has a number in `size`"),
            (
                "actor=ada@example.com",
                1,
                "`actor` also occurs as `Ada@Example.com`.",
            ),
            ("actionStatus=success", 0, "also occurs as `SUCCESS`."),
            (
                "from=2026-01-02&to=2026-01-02",
                0,
                "set `to` to 2026-01-03.",
            ),
            // Some event has the field, so it is no text in the others.
            ("q=code:7", 0, ""),
            ("q=tag:*+OR+actor:ADA@example.com", 2, ""),
            ("actor=ada@example.com&actor=Ada@Example.com", 2, ""),
        ] {
            let answer = world.get(TENANT, &format!("/v1/events?{parameters}")).await;
            let notes = answer["notes"].as_array().unwrap();
            assert_eq!(answer["total"], total, "{parameters}");
            assert_eq!(
                notes.len(),
                usize::from(!note.is_empty()),
                "{parameters}: {notes:?}"
            );
            assert!(
                notes.iter().all(|own| own.as_str().unwrap().contains(note)),
                "{notes:?}"
            );
            let report = world
                .get(TENANT, &format!("/v1/reports/access?{parameters}"))
                .await;
            assert_eq!(report["notes"], answer["notes"]);
        }
        world.index(TENANT).await;
    }
}
