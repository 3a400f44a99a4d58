//! The address at which people open the dashboard, which a provider sends them back to.

use anyhow::Context;
use axum::http::{HeaderMap, header};
use url::{Host, Url};

const SETTING: &str = "UAM_PUBLIC_URL";

/// The operator's setting. Without one, each request's `Host` is believed: a false one misleads
/// only its sender, since a provider returns to none but its registered addresses.
#[derive(Debug, Clone, Default)]
pub struct PublicUrl(Option<Url>);

/// The dashboard's address, which ends in `/`.
pub(crate) struct Home(Url);

impl PublicUrl {
    pub fn from_env() -> anyhow::Result<Self> {
        let setting = std::env::var_os(SETTING).unwrap_or_default();
        Self::parse(setting.to_string_lossy().trim())
    }

    fn parse(text: &str) -> anyhow::Result<Self> {
        if text.is_empty() {
            return Ok(Self(None));
        }
        let url = Url::parse(&format!("{}/", text.trim_end_matches('/'))).ok();
        let url = url.filter(is_fit).with_context(|| {
            format!(
                "{SETTING} must be an address such as https://audit.example.com, with no user, \
                 query or fragment; browsers keep a session over plain HTTP only on loopback"
            )
        })?;
        Ok(Self(Some(url)))
    }

    pub(crate) fn home(&self, headers: &HeaderMap) -> Option<Home> {
        if let Some(url) = &self.0 {
            return Some(Home(url.clone()));
        }
        let host = headers.get(header::HOST)?.to_str().ok()?;
        let with = |scheme| Url::parse(&format!("{scheme}://{host}/")).ok();
        let url = with("http").filter(is_fit).or(with("https").filter(is_fit));
        url.filter(|url| url.path() == "/").map(Home)
    }
}

impl Home {
    pub fn redirect_uri(&self) -> String {
        format!("{}auth/callback", self.0)
    }

    pub fn login_url(&self, tenant: &str) -> String {
        format!("{}auth/login?tenant={tenant}", self.0)
    }

    /// A page's address, without the origin. `route` is the fragment, less its `#`.
    pub fn page(&self, route: &str) -> String {
        let mut url = self.0.clone();
        url.set_fragment(Some(route).filter(|route| !route.is_empty()));
        url[url::Position::BeforePath..].to_owned()
    }
}

fn is_fit(url: &Url) -> bool {
    let is_loopback = url.host().is_some_and(|host| match host {
        Host::Domain(name) => name == "localhost" || name.ends_with(".localhost"),
        Host::Ipv4(address) => address.is_loopback(),
        Host::Ipv6(address) => address.is_loopback(),
    });
    (url.scheme() == "https" || url.scheme() == "http" && is_loopback)
        && url.username().is_empty()
        && url.password().or(url.query()).or(url.fragment()).is_none()
        && !url.path().starts_with("//")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn home(setting: &str, host: &str) -> Option<Home> {
        let headers = HeaderMap::from_iter([(header::HOST, host.parse().unwrap())]);
        PublicUrl::parse(setting).unwrap().home(&headers)
    }

    #[test]
    fn the_setting_wins_and_only_loopback_is_plain_http() {
        for (setting, host, expected) in [
            ("", "127.0.0.1:8080", "http://127.0.0.1:8080"),
            ("", "[::1]:80", "http://[::1]"),
            ("", "audit.example.com", "https://audit.example.com"),
            (
                "https://a.example/uam",
                "b.example",
                "https://a.example/uam",
            ),
        ] {
            let found = home(setting, host).unwrap().redirect_uri();
            assert_eq!(found, format!("{expected}/auth/callback"));
        }
        assert!(
            home("", "a.example/b")
                .or(home("", "a@b.example"))
                .is_none()
        );
        for setting in ["a.example", "http://a.example", "https://a.example/?b"] {
            assert!(PublicUrl::parse(setting).is_err(), "{setting}");
        }
    }

    #[test]
    fn a_page_stays_under_the_prefix_and_fits_a_header() {
        let page = home("https://a.example/uam/", "")
            .unwrap()
            .page("/?q=é\r\n x");
        assert_eq!(page, "/uam/#/?q=%C3%A9%20x");
    }
}
