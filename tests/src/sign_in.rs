//! Goes through a sign-in as a browser does, one step at a time.

use reqwest::Method;
use url::{Position, Url};

use crate::api::{Answer, Api};

/// A sign-in that the provider has answered.
#[derive(Clone)]
pub struct Visit {
    /// What the browser was sent to the provider with.
    pub authorization: Url,
    /// The path and query that the provider sends it back to.
    pub callback: String,
    pub cookie: String,
}

impl Answer {
    pub fn location(&self) -> &str {
        let location = self.headers.get("location");
        let location = location.unwrap_or_else(|| panic!("{}: {}", self.status, self.text));
        location.to_str().expect("text")
    }

    /// The whole `Set-Cookie` header for the cookie whose name ends so.
    pub fn set_cookie(&self, name: &str) -> Option<&str> {
        let headers = self.headers.get_all("set-cookie").into_iter();
        let mut cookies = headers.map(|it| it.to_str().expect("text"));
        cookies.find(|it| it.starts_with(&format!("__Host-uam-{name}=")))
    }

    fn cookie(&self, name: &str) -> String {
        let cookie = self.set_cookie(name).and_then(|it| it.split(';').next());
        cookie
            .unwrap_or_else(|| panic!("{}: {}", self.status, self.text))
            .to_owned()
    }
}

impl Api {
    pub async fn login(&self, query: &str) -> Answer {
        self.answer(self.anonymous(Method::GET, &format!("/auth/login?{query}")))
            .await
    }

    pub async fn visit_provider(&self, query: &str) -> Visit {
        let sent = self.login(query).await;
        let provider = Self::new(sent.location(), "");
        let back = provider.answer(provider.anonymous(Method::GET, "")).await;
        Visit {
            authorization: sent.location().parse().expect("a URL"),
            callback: Url::parse(back.location()).expect("a URL")[Position::BeforePath..]
                .to_owned(),
            cookie: sent.cookie("sign-in"),
        }
    }

    pub async fn come_back(&self, visit: &Visit) -> Answer {
        let request = self.anonymous(Method::GET, &visit.callback);
        self.answer(request.header("cookie", &visit.cookie)).await
    }

    pub async fn try_sign_in(&self, tenant: &str) -> Answer {
        self.come_back(&self.visit_provider(&format!("tenant={tenant}")).await)
            .await
    }

    /// A client with the session that `answer` began.
    pub fn with_session(&self, answer: &Answer) -> Self {
        let mut person = self.clone();
        person.cookie = Some(answer.cookie("session"));
        person
    }

    pub async fn sign_in(&self, tenant: &str) -> Self {
        self.with_session(&self.try_sign_in(tenant).await)
    }
}
