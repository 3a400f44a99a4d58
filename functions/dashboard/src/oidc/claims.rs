//! Who a checked token says a person is, and which groups they are in.

use serde_json::Value;
use uam_store::Identity;

use crate::refusal::Refusal;

/// OpenID Connect's own limit.
const MAX_SUBJECT_BYTES: usize = 255;
const GROUPS_SHOWN: usize = 20;

const NAMES: [&str; 4] = ["name", "preferred_username", "email", "cognito:username"];
const USUAL_GROUP_CLAIMS: [&str; 4] = ["groups", "roles", "cognito:groups", "realm_access.roles"];

pub(crate) struct Claims(Value);

impl Claims {
    pub(super) fn new(claims: Value) -> Option<Self> {
        let length = claims["sub"].as_str()?.len();
        (1..=MAX_SUBJECT_BYTES)
            .contains(&length)
            .then_some(Self(claims))
    }

    /// Okta's org server, and providers that keep strictly to the standard, leave claims for `userinfo`.
    pub fn lack_groups(&self, claim: &str) -> bool {
        self.find(claim).is_none() && !self.is_withheld(claim)
    }

    pub fn lack_name(&self) -> bool {
        self.name().is_none()
    }

    /// Adds what the token did not say, if `userinfo` speaks of the same person.
    pub fn add(&mut self, userinfo: Value) -> Result<(), Refusal> {
        if userinfo["sub"] != self.0["sub"] {
            let reason = "the provider's user information is of someone other than its ID token";
            return Err(Refusal::forbidden("wrong_subject", reason));
        }
        for (name, value) in userinfo.as_object().into_iter().flatten() {
            if self.0[name].is_null() {
                self.0[name] = value.clone();
            }
        }
        Ok(())
    }

    /// A person is their issuer and subject. Names and addresses can change, and pass to others.
    pub fn person(&self) -> Identity {
        let [issuer, subject] =
            ["iss", "sub"].map(|name| self.0[name].as_str().unwrap_or_default());
        Identity {
            id: format!("{issuer}#{subject}"),
            name: self.name().unwrap_or_else(|| subject.to_owned()),
            email: self.text("email"),
        }
    }

    /// A claim may be one string, or a list.
    pub fn groups(&self, claim: &str) -> Vec<String> {
        let values = match self.find(claim) {
            Some(Value::Array(values)) => values.iter().collect(),
            other => Vec::from_iter(other),
        };
        let texts = values.into_iter().filter_map(Value::as_str);
        texts.map(String::from).collect()
    }

    /// Says what to change, for a person whose groups match no grant.
    pub fn no_access(&self, claim: &str) -> Refusal {
        let groups = self.groups(claim);
        let other = USUAL_GROUP_CLAIMS
            .iter()
            .find(|it| !self.groups(it).is_empty());
        let (code, reason) = if !groups.is_empty() {
            let shown = groups
                .iter()
                .take(GROUPS_SHOWN)
                .map(|it| format!("`{it:.100}`"));
            let mut list = shown.collect::<Vec<_>>().join(", ");
            if groups.len() > GROUPS_SHOWN {
                list += &format!(" and {} more", groups.len() - GROUPS_SHOWN);
            }
            let advice = "Ask an admin to grant one of them access, spelled exactly so";
            (
                "no_grant",
                format!("none of your groups has a grant: {list}. {advice}"),
            )
        } else if self.is_withheld(claim) {
            let reason = "you are in too many groups for the provider to list them in a token (Entra's \
                group overage). Ask an admin to use app roles and set `groupsClaim` to `roles`, or to \
                have the provider send only the groups assigned to the application";
            ("groups_overflow", reason.into())
        } else if let Some(other) = other {
            let advice =
                format!("If the grants name those, an admin should set `groupsClaim` to `{other}`");
            let reason =
                format!("the provider sent nothing in `{claim}`, but did in `{other}`. {advice}");
            ("no_groups", reason)
        } else {
            let advice = "Ask an admin to put you in a group that has a grant, and to check that the \
                provider adds this claim to ID tokens";
            (
                "no_groups",
                format!("the provider sent no groups in the claim `{claim}`. {advice}"),
            )
        };
        let person = Some(Box::new(self.person()));
        Refusal {
            person,
            ..Refusal::forbidden(code, reason)
        }
    }

    /// In place of too many groups, Entra names an address to fetch them from. It is never called.
    fn is_withheld(&self, claim: &str) -> bool {
        !self.0["_claim_names"][claim].is_null() || claim == "groups" && self.0["hasgroups"] == true
    }

    /// A name may hold dots. If no claim has that very name, they lead into objects.
    fn find(&self, claim: &str) -> Option<&Value> {
        let nested = || {
            claim
                .split('.')
                .try_fold(&self.0, |value, key| value.get(key))
        };
        self.0.get(claim).or_else(nested).filter(|it| !it.is_null())
    }

    fn name(&self) -> Option<String> {
        NAMES.into_iter().find_map(|claim| self.text(claim))
    }

    fn text(&self, claim: &str) -> Option<String> {
        let text = self.0[claim].as_str()?.trim();
        (!text.is_empty()).then(|| format!("{text:.200}"))
    }
}
