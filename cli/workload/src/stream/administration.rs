//! Sign-ins and administrative changes.

use fastrand::Rng;

use super::body::Body;
use super::names::{
    COLUMNS, GROUPS, TABLES, TAGS, USERS, data_source, person, table_name, username,
};
use crate::random::{chance, pick};

pub(super) fn sign_in(rng: &mut Rng) -> (&'static str, Body) {
    let method = pick(
        rng,
        &["SAML", "SAML", "OpenId", "OAuth", "apiKey", "password"],
    );
    let body = Body {
        action: "AUTHENTICATE",
        status: if chance(rng, 0.03) {
            "FAILURE"
        } else {
            "SUCCESS"
        },
        target_type: "USER",
        target: String::new(),
        related: String::new(),
        payload: format!(
            r#"{{"type":"UserAuthenticatedAuditPayload","version":1,"authenticationMethod":"{method}"}}"#
        ),
    };
    ("UserAuthenticated", body)
}

pub(super) fn change(rng: &mut Rng) -> (&'static str, Body) {
    let (table, user) = (rng.usize(..TABLES), rng.usize(..USERS));
    let (source, member) = (data_source(table), person("USER", user));
    let (kind, action, target_type, target, related, fields) = match rng.u8(..4) {
        0 => {
            let (group, name) = (user % GROUPS.len(), username(user));
            let target = format!(
                r#"{{"type":"GROUP","id":"{group}","name":"{}"}}"#,
                GROUPS[group]
            );
            let fields = format!(
                r#""groupId":"{group}","userId":"{name}@example.com","userIdProvider":"okta""#
            );
            (
                "GroupMemberAdded",
                "MEMBER_ADD",
                "GROUP",
                target,
                member,
                fields,
            )
        }
        1 => {
            let (name, table) = (pick(rng, &TAGS), table_name(table));
            let tag =
                format!(r#"{{"type":"TAG","id":"{name}","name":"{name}","source":"curated"}}"#);
            let fields = format!(
                r#""appliedTags":[{{"targetName":"{table}","targetType":"DATASOURCE","tags":[{tag}]}}]"#
            );
            ("TagApplied", "TAG_APPLY", "DATASOURCE", source, tag, fields)
        }
        2 => {
            let fields = format!(
                r#""status":"PENDING","modelId":"{table}","modelType":"DATASOURCE","subscriberType":"USER","subscriberId":"{user}","subscriptionId":"{}""#,
                rng.u32(..)
            );
            (
                "SubscriptionRequested",
                "SUBSCRIPTION_REQUESTED",
                "DATASOURCE",
                source,
                member,
                fields,
            )
        }
        _ => {
            let words: Vec<&str> = (0..rng.u8(5..60)).map(|_| pick(rng, &COLUMNS)).collect();
            let fields = format!(
                r#""datasourceId":"{table}","name":"{}","description":null,"documentation":"{}","disabled":false"#,
                table_name(table),
                words.join(" ")
            );
            (
                "DatasourceUpdated",
                "UPDATE",
                "DATASOURCE",
                source,
                String::new(),
                fields,
            )
        }
    };
    let payload = format!(r#"{{"type":"{kind}AuditPayload","version":1,{fields}}}"#);
    (
        kind,
        Body {
            action,
            status: "SUCCESS",
            target_type,
            target,
            related,
            payload,
        },
    )
}
