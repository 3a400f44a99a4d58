//! Tokens shaped as the providers' manuals describe them. None comes from the real thing.

use serde_json::{Value, json};
use uam_tests::provider::{Behaviour, CLIENT_ID, overlaid};

use super::{Office, assert_refused};

const GROUP: &str = "5d1c0f52-7a49-4c1e-9d0b-3f2a6c8e1b47";

impl Office {
    async fn use_claim(&self, issuer: &str, claim: &str, group: &str) {
        let settings = self
            .provider
            .settings(json!([{"group": group, "scopes": ["read"]}]));
        let settings = overlaid(settings, &json!({"issuer": issuer, "groupsClaim": claim}));
        self.admin.put("/v1/sign-in", &settings).await.expect(200);
    }

    async fn actor(&self) -> Value {
        self.admin
            .sign_in("acme")
            .await
            .get("/v1/me")
            .await
            .expect(200)["actor"]
            .clone()
    }

    async fn scopes_asked(&self) -> String {
        let url = self.admin.visit_provider("tenant=acme").await.authorization;
        url.query_pairs()
            .find(|it| it.0 == "scope")
            .expect("a scope")
            .1
            .into_owned()
    }
}

#[tokio::test]
async fn entras_groups_and_roles_work_and_its_overflow_says_what_to_change() {
    let office = Office::open().await;
    let issuer = format!("{}/directory-id/v2.0", office.provider.url);
    let behave = |named: &str, claims: Value| {
        let usual = json!({"iss": issuer, "ver": "2.0", "oid": "o", "preferred_username": "ada@example.com"});
        let mut all = overlaid(usual, &claims);
        all["groups"] = claims["groups"].clone();
        office.provider.behave(Behaviour {
            discovery: json!({"issuer": named, "scopes_supported": ["openid", "profile", "email", "offline_access"]}),
            claims: all,
            ..Behaviour::default()
        });
    };
    behave(&issuer.replace("directory-id", "{tenantid}"), json!({}));
    let common = json!({"issuer": issuer.replace("directory-id", "common")});
    let refused = office
        .admin
        .put(
            "/v1/sign-in",
            &overlaid(office.provider.settings(json!([])), &common),
        )
        .await;
    assert!(
        refused.status == 422 && refused.text.contains("your directory's id"),
        "{}",
        refused.text
    );

    let mut groups: Vec<_> = (0..199)
        .map(|number| format!("{number:08}{}", &GROUP[8..]))
        .collect();
    groups.push(GROUP.into());
    behave(&issuer, json!({"groups": groups}));
    office.use_claim(&issuer, "groups", GROUP).await;
    assert_eq!(office.scopes_asked().await, "openid profile email");
    assert_eq!(
        office.actor().await,
        json!({"id": format!("{issuer}#ada-1"), "name": "Ada"})
    );

    let source = json!({"src1": {"endpoint": format!("{}/getMemberObjects", office.provider.url)}});
    let overflow =
        json!({"_claim_names": {"groups": "src1"}, "_claim_sources": source, "roles": ["Auditor"]});
    for claims in [json!({"hasgroups": true}), overflow] {
        behave(&issuer, claims);
        assert_refused(
            &office.admin.try_sign_in("acme").await,
            403,
            "use app roles and set groupsClaim to roles",
        );
    }
    office.use_claim(&issuer, "roles", "Auditor").await;
    assert_eq!(office.actor().await["name"], "Ada");
}

#[tokio::test]
async fn oktas_org_server_is_asked_for_groups_and_for_what_its_thin_token_lacks() {
    let office = Office::open().await;
    let behave = |userinfo| {
        office.provider.behave(Behaviour {
            discovery: json!({"scopes_supported": ["openid", "email", "profile", "groups"]}),
            claims: json!({"name": null, "groups": null, "ver": 1, "amr": ["pwd"], "idp": "00o1"}),
            userinfo,
            ..Behaviour::default()
        });
    };
    behave(
        json!({"name": "Ada", "email": "ada@example.com", "groups": ["Everyone", "auditors"], "iss": "x"}),
    );
    assert_eq!(office.scopes_asked().await, "openid profile email groups");
    let id = format!("{}#ada-1", office.provider.url);
    assert_eq!(
        office.actor().await,
        json!({"id": id, "name": "Ada", "email": "ada@example.com"})
    );
    behave(json!({}));
    assert_refused(
        &office.admin.try_sign_in("acme").await,
        403,
        "adds this claim to ID tokens",
    );
    behave(json!({"sub": "another", "groups": ["auditors"]}));
    assert_refused(
        &office.admin.try_sign_in("acme").await,
        403,
        "someone other",
    );
}

#[tokio::test]
async fn cognitos_claim_is_named_to_whoever_has_not_set_it() {
    let office = Office::open().await;
    office.provider.claim(json!({
        "name": null, "groups": null, "token_use": "id", "cognito:username": "ada", "cognito:groups": ["auditors"],
    }));
    assert_refused(
        &office.admin.try_sign_in("acme").await,
        403,
        "set groupsClaim to cognito:groups",
    );
    office
        .use_claim(&office.provider.url, "cognito:groups", "auditors")
        .await;
    assert_eq!(office.actor().await["name"], "ada");
}

#[tokio::test]
async fn other_shapes_of_claim_other_algorithms_and_a_new_key_work() {
    let office = Office::open().await;
    let usual = Behaviour::default;
    let by_post = json!({"token_endpoint_auth_methods_supported": ["client_secret_post"]});
    for behaviour in [
        Behaviour {
            signing_key: 1,
            published_key: 1,
            ..usual()
        },
        Behaviour {
            header: json!({"kid": null}),
            ..usual()
        },
        Behaviour {
            header: json!({"alg": "PS256"}),
            ..usual()
        },
        Behaviour {
            header: json!({"alg": "ES256", "kid": "p256"}),
            ..usual()
        },
        Behaviour {
            header: json!({"alg": "EdDSA", "kid": "ed"}),
            ..usual()
        },
        Behaviour {
            claims: json!({"groups": "auditors", "aud": [CLIENT_ID], "azp": CLIENT_ID}),
            ..usual()
        },
        Behaviour {
            discovery: by_post,
            ..usual()
        },
    ] {
        office.provider.behave(behaviour);
        assert_eq!(office.actor().await["name"], "Ada");
    }
    let claims = json!({"https://example.com/roles": ["a"], "realm_access": {"roles": ["b"]}});
    office.provider.claim(claims);
    for (claim, group) in [
        ("https://example.com/roles", "a"),
        ("realm_access.roles", "b"),
    ] {
        office.use_claim(&office.provider.url, claim, group).await;
        assert_eq!(office.actor().await["name"], "Ada");
    }
}
