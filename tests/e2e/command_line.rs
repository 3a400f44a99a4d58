use serde_json::Value;
use uam_tests::api::Api;
use uam_tests::service::{Service, fails, succeeds, uam, uam_as};

#[tokio::test]
async fn keys_are_made_listed_and_revoked() {
    let service = Service::stopped(&[]);
    let missing = fails(&mut service.operator(&["keys", "list"])).await;
    assert!(missing.contains("holds no database"), "{missing}");
    let create =
        |tenant, scope| service.operator(&["keys", "create", "--tenant", tenant, "--scope", scope]);
    assert!(
        fails(&mut create("acme", "root"))
            .await
            .contains("ingest, read or admin")
    );
    assert!(
        fails(&mut create("A/B", "read"))
            .await
            .contains("tenant's name")
    );

    let printed = succeeds(create("acme", "read,ingest").args(["--name", "\u{1b}[31mred"])).await;
    let key = printed.strip_suffix('\n').unwrap();
    let listed = succeeds(&mut service.operator(&["keys", "list"])).await;
    assert!(
        listed.contains("ingest, read") && listed.contains(r"\u{1b}[31mred"),
        "{listed}"
    );
    assert!(listed.contains(&key[4..20]) && !listed.contains(&key[21..]));
    succeeds(&mut service.operator(&["keys", "revoke", key])).await;
    assert!(
        fails(&mut service.operator(&["keys", "revoke", key]))
            .await
            .contains("no key")
    );

    let raised =
        succeeds(&mut service.operator(&["tenants", "raise-lanes", "acme", "64", "--json"])).await;
    assert_eq!(
        serde_json::from_str::<Value>(&raised).unwrap()["tenants"][0]["lanes"],
        64
    );
}

#[tokio::test]
async fn exports_are_managed() {
    let service = Service::start().await;
    let api = service.tenant("acme").await;
    let run = async |arguments: &[&str]| succeeds(uam_as(&api, &["exports"]).args(arguments)).await;
    let json = async |arguments: &[&str]| {
        let printed = run(&[arguments, &["--json"]].concat()).await;
        serde_json::from_str::<Value>(&printed).unwrap()
    };
    let created = json(&["create", "--interval", "EVERY_HOUR", "--archive"]).await;
    let id = created["id"].as_str().unwrap();
    assert_eq!(json(&["pause", id]).await["enabled"], false);
    let updated = json(&["update", id, "--interval", "EVERY_2_HOURS"]).await;
    assert_eq!(
        (&updated["interval"], &updated["enabled"]),
        (&"EVERY_2_HOURS".into(), &false.into())
    );
    run(&["resume", id]).await;
    api.drain(id).await;
    assert!(run(&[]).await.contains(id) && run(&["jobs", id]).await.contains("DELIVERED"));
    assert_eq!(
        run(&["public-key"]).await.trim(),
        api.public_key().await.trim()
    );
    run(&["delete", id]).await;
    assert!(
        fails(&mut uam_as(&api, &["exports", "show", id]))
            .await
            .contains("no such export")
    );

    api.send("oops").await.expect(422);
    assert!(
        succeeds(&mut uam_as(&api, &["rejections"]))
            .await
            .contains("invalid_json")
    );
    let keyless = Api::new(&service.url, "");
    assert!(
        fails(&mut uam_as(&keyless, &["exports"]))
            .await
            .contains("UAM_API_KEY")
    );
}

#[tokio::test]
async fn completions_know_the_commands() {
    for shell in ["bash", "zsh", "fish"] {
        assert!(
            succeeds(&mut uam(&["completions", shell]))
                .await
                .contains("raise-lanes")
        );
    }
}
