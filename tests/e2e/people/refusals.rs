use reqwest::Method;
use serde_json::json;
use uam_tests::provider::{Behaviour, CLIENT_ID, overlaid};
use uam_tests::sign_in::Visit;

use super::{Office, assert_refused, usual_grants};

#[tokio::test]
async fn a_token_that_is_wrong_in_any_way_is_refused_with_its_fault() {
    let Office {
        provider,
        admin,
        service: _service,
    } = Office::open().await;
    let now = jiff::Timestamp::now().as_second();
    for (claims, words) in [
        (json!({"iss": "https://other.example"}), "another issuer"),
        (json!({"iss": [provider.url]}), "another issuer"),
        (json!({"iss": null}), "no usable issuer"),
        (json!({"aud": "other"}), "another audience"),
        (json!({"aud": []}), "another audience"),
        (
            json!({"aud": [CLIENT_ID, "other"], "azp": "other"}),
            "another audience",
        ),
        (json!({"aud": null}), "no usable audience"),
        (json!({"aud": 7}), "no usable audience"),
        (json!({"nonce": "other"}), "nonce is wrong or missing"),
        (json!({"nonce": null}), "nonce is wrong or missing"),
        (json!({"exp": now - 120}), "has expired"),
        (json!({"exp": null}), "no usable expiry"),
        (json!({"exp": "never"}), "no usable expiry"),
        (json!({"nbf": now + 600}), "not valid yet"),
        (json!({"sub": ""}), "no usable subject"),
        (json!({"sub": 7}), "no usable subject"),
        (json!({"token_use": "access"}), "another kind of token"),
    ] {
        provider.claim(claims);
        assert_refused(&admin.try_sign_in("acme").await, 403, words);
    }
    for (header, signing_key, words) in [
        (json!({"alg": "none"}), 0, "supported algorithm"),
        (json!({"alg": "HS256"}), 0, "supported algorithm"),
        (
            json!({"alg": "HS256", "kid": "shared"}),
            0,
            "supported algorithm",
        ),
        (json!({"crit": ["b64"]}), 0, "supported algorithm"),
        (json!({"alg": "ES256"}), 0, "not signed by any key"),
        (json!({}), 1, "not signed by any key"),
        (json!({"kid": "rsa-0"}), 1, "not signed by any key"),
        (json!({"kid": null}), 1, "not signed by any key"),
    ] {
        provider.behave(Behaviour {
            header,
            signing_key,
            ..Behaviour::default()
        });
        assert_refused(&admin.try_sign_in("acme").await, 403, words);
    }
    assert_eq!(
        admin.get("/v1/sessions").await.expect(200)["sessions"],
        json!([])
    );
}

#[tokio::test]
async fn an_answer_counts_only_once_and_only_where_its_sign_in_began() {
    let office = Office::open().await;
    let (admin, other) = (&office.admin, office.service.tenant("other").await);
    let settings = office.provider.settings(usual_grants());
    other.put("/v1/sign-in", &settings).await.expect(200);
    let visit = admin.visit_provider("tenant=acme").await;
    let [second, theirs] = [
        admin.visit_provider("tenant=acme").await,
        other.visit_provider("tenant=other").await,
    ];
    let with = |callback: &str, cookie: &str| Visit {
        callback: callback.to_owned(),
        cookie: cookie.to_owned(),
        ..visit.clone()
    };
    let (code, state) = visit.callback.split_once('&').unwrap();
    let (second_code, _) = second.callback.split_once('&').unwrap();
    let cookie = &visit.cookie;
    for (changed, status, words) in [
        (
            with(&visit.callback, "a=b"),
            400,
            "not begun in this browser",
        ),
        (
            with(&visit.callback, "__Host-uam-sign-in=!"),
            400,
            "not begun in this browser",
        ),
        (with(&visit.callback, &second.cookie), 400, "state is not"),
        (with(&visit.callback, &theirs.cookie), 400, "state is not"),
        (
            with(&format!("{code}&state=other"), cookie),
            400,
            "state is not",
        ),
        (with(code, cookie), 400, "state is not"),
        (
            with(&format!("/auth/callback?{state}"), cookie),
            400,
            "holds no code",
        ),
        (
            with(&format!("{second_code}&{state}"), cookie),
            403,
            "invalid_grant",
        ),
        (
            with(&format!("{}&iss=x", theirs.callback), &theirs.cookie),
            403,
            "does not come from",
        ),
        // Its code has been here before, under the other sign-in.
        (second.clone(), 400, "used already"),
    ] {
        assert_refused(&admin.come_back(&changed).await, status, words);
    }
    let denied =
        format!("/auth/callback?{state}&error=access_denied&error_description=<b>{{route}}");
    let page = admin.come_back(&with(&denied, cookie)).await;
    assert_refused(&page, 403, "&#60;b&#62;&#123;route}");

    assert_eq!(admin.come_back(&visit).await.location(), "/");
    assert_refused(&admin.come_back(&visit).await, 400, "used already");
}

#[tokio::test]
async fn a_return_address_can_only_be_a_page_of_the_dashboard() {
    let office = Office::open().await;
    let query = |address: &str| {
        let address: String = url::form_urlencoded::byte_serialize(address.as_bytes()).collect();
        format!("tenant=acme&returnTo={address}")
    };
    for address in [
        "https://other.example/#/",
        "//other.example",
        "/\\other.example",
        "javascript:1",
        "/v1/keys",
    ] {
        assert_refused(
            &office.admin.login(&query(address)).await,
            400,
            "a page of this dashboard",
        );
    }
    for (address, landing) in [
        ("#/events?q=a b", "/#/events?q=a%20b"),
        ("/#//other.example", "/#//other.example"),
    ] {
        let visit = office.admin.visit_provider(&query(address)).await;
        assert_eq!(office.admin.come_back(&visit).await.location(), landing);
    }
    for query in ["tenant=nobody", "tenant=%23", "tenant="] {
        assert_refused(
            &office.admin.login(query).await,
            404,
            "single sign-on is set up",
        );
    }
    assert_refused(&office.admin.login("").await, 400, "must name one tenant");
}

#[tokio::test]
async fn a_cookie_serves_only_its_tenant_and_changes_nothing_without_the_header() {
    let office = Office::open().await;
    let other = office.service.tenant("other").await;
    let settings = office.provider.settings(usual_grants());
    other.put("/v1/sign-in", &settings).await.expect(200);
    let person = office.member_of(&["auditors", "admins"]).await;
    let cookie = person.cookie.clone().unwrap();
    let mut moved = person.clone();
    moved.cookie = Some(cookie.replace("_acme", "_other"));
    moved.get("/v1/me").await.expect(401);
    let id = person.get("/v1/me").await.expect(200)["id"].clone();
    other
        .delete(&format!("/v1/sessions/{}", id.as_str().unwrap()))
        .await
        .expect(404);

    let mut routes = crate::isolation::keyed_routes(&person).await;
    routes.push((Method::POST, "/auth/logout".into()));
    for (method, path) in routes.into_iter().filter(|it| it.0 != Method::GET) {
        let request = person.anonymous(method, &path.replace("{id}", "0"));
        let answer = person.answer(request.header("cookie", &cookie)).await;
        assert_eq!(answer.expect(403)["code"], "header_required", "{path}");
    }
    assert_eq!(person.get("/v1/me").await.expect(200)["tenant"], "acme");
}

#[tokio::test]
async fn a_provider_that_is_down_is_a_503_and_stops_nothing_else() {
    let office = Office::open().await;
    let (admin, person) = (&office.admin, office.member_of(&["auditors"]).await);
    let go_down = |path| {
        let claims = json!({"groups": null});
        office.provider.behave(Behaviour {
            down: Some(path),
            claims,
            ..Behaviour::default()
        });
    };
    for path in ["/token", "/keys", "/userinfo"] {
        go_down(path);
        assert_refused(&admin.try_sign_in("acme").await, 503, "cannot be reached");
    }
    go_down("");
    assert_refused(
        &admin.login("tenant=acme").await,
        503,
        "API keys still work",
    );
    admin.get("/v1/events").await.expect(200);
    person.get("/v1/events").await.expect(200);
    office.grant(json!([])).await;
    person.get("/v1/events").await.expect(401);

    let other = office.service.tenant("other").await;
    let saved = other
        .put("/v1/sign-in", &office.provider.settings(usual_grants()))
        .await;
    assert!(
        saved.text.contains("saved but not tested"),
        "{}",
        saved.text
    );
}

#[tokio::test]
async fn refusals_are_recorded_at_a_bounded_rate_that_strangers_cannot_use_up() {
    let office = Office::open().await;
    let mut visit = office.admin.visit_provider("tenant=acme").await;
    visit.callback += "x";
    for _ in 0..50 {
        assert_eq!(office.admin.come_back(&visit).await.status, 400);
    }
    office.provider.claim(json!({"groups": ["interns"]}));
    assert_refused(
        &office.admin.try_sign_in("acme").await,
        403,
        "None of your groups has a grant: interns",
    );

    let events = office.events("ServiceSignInRefused").await;
    // The minute may have turned.
    assert!((11..=21).contains(&events.len()), "{}", events.len());
    let said = |index: usize| {
        let event = &events[index];
        json!([
            event["actor"]["name"],
            event["actionStatus"],
            event["auditPayload"]["details"]["code"]
        ])
    };
    assert_eq!(said(0), json!(["Ada", "UNAUTHORIZED", "no_grant"]));
    assert_eq!(said(1), json!(["Someone", "UNAUTHORIZED", "wrong_state"]));
}

#[tokio::test]
async fn settings_that_cannot_work_are_refused_with_the_field() {
    let office = Office::open().await;
    let (admin, settings) = (&office.admin, office.provider.settings(usual_grants()));
    let before = admin.get("/v1/sign-in").await.expect(200);
    let grant = |scopes, only| json!({"grants": [{"group": "g", "scopes": scopes, "only": only}]});
    let (read, slashed) = (|| json!(["read"]), format!("{}/", office.provider.url));
    for (change, words) in [
        (json!({"issuer": "login.example"}), "`issuer` must be a URL"),
        (
            json!({"issuer": office.service.url}),
            "UAM_ALLOWED_ENDPOINTS",
        ),
        (
            json!({"issuer": office.service.url.replace("http", "https")}),
            "public address",
        ),
        (json!({"issuer": slashed}), "must be exactly the same"),
        (
            json!({"issuer": slashed, "clientSecret": null}),
            "`clientSecret` is needed",
        ),
        (
            json!({"clientId": "other", "clientSecret": null}),
            "`clientSecret` is needed",
        ),
        (json!({"clientId": "uam "}), "`clientId` has"),
        (json!({"sessionMinutes": 721}), "`sessionMinutes`"),
        (
            json!({"grants": [{"group": "g", "scopes": ["read"], "onyl": {}}]}),
            "unknown field `onyl`",
        ),
        (grant(json!([]), json!(null)), "`grants[0].scopes`"),
        (
            grant(json!(["read", "admin"]), json!({"tag": ["HR"]})),
            "the one scope",
        ),
        (grant(read(), json!({})), "`grants[0].only` names no facet"),
        (
            grant(read(), json!({"tags": ["HR"]})),
            "`tags`, which is not one of",
        ),
        (grant(read(), json!({"tag": []})), "needs values"),
    ] {
        let answer = admin
            .put("/v1/sign-in", &overlaid(settings.clone(), &change))
            .await;
        assert!(
            answer.status == 422 && answer.text.contains(words),
            "{words}: {}",
            answer.text
        );
    }
    assert_eq!(admin.get("/v1/sign-in").await.expect(200), before);

    // The addresses in a discovery document are the tenant's choice too.
    for name in ["authorization_endpoint", "token_endpoint", "jwks_uri"] {
        let discovery = json!({name: office.service.url});
        office.provider.behave(Behaviour {
            discovery,
            ..Behaviour::default()
        });
        assert_refused(
            &admin.login("tenant=acme").await,
            503,
            &format!("{name} is not allowed"),
        );
    }
    office.provider.behave(Behaviour::default());
    let mistyped = overlaid(settings, &json!({"clientSecret": "mistyped"}));
    admin.put("/v1/sign-in", &mistyped).await.expect(200);
    assert_refused(
        &admin.try_sign_in("acme").await,
        403,
        "client id and secret",
    );
}
