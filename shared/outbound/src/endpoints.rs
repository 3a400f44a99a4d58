use url::{Origin, Url};

const ALLOWED_ENDPOINTS: &str = "UAM_ALLOWED_ENDPOINTS";
const ENTRA_AUTHORITY: &str = "UAM_ENTRA_AUTHORITY";
const PUBLIC_ENTRA_AUTHORITY: &str = "https://login.microsoftonline.com";

/// The operator's word on which hosts, beyond the vendors' own, the service may call.
#[derive(Debug, Clone, Default)]
pub struct EndpointPolicy {
    allowed: Vec<Origin>,
    entra_authority: Option<Origin>,
}

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct InvalidEndpoint(String);

impl EndpointPolicy {
    /// Reads `UAM_ALLOWED_ENDPOINTS` and `UAM_ENTRA_AUTHORITY`, and checks `UAM_EXTRA_CA_CERTS` so
    /// that a mistake in it shows at the start.
    pub fn from_env() -> Result<Self, InvalidEndpoint> {
        crate::client::extra_roots().map_err(|error| InvalidEndpoint(error.to_string()))?;
        let variable = |name| std::env::var_os(name).unwrap_or_default();
        let policy = Self::parse(&variable(ALLOWED_ENDPOINTS).to_string_lossy())?;
        match variable(ENTRA_AUTHORITY).to_string_lossy().trim() {
            "" => Ok(policy),
            authority => policy.with_entra_authority(authority),
        }
    }

    /// From origins with commas between them.
    pub fn parse(list: &str) -> Result<Self, InvalidEndpoint> {
        let entries = list.split(',').map(str::trim).zip(1..);
        let allowed = entries
            .filter(|(entry, _)| !entry.is_empty())
            .map(|(entry, place)| origin(entry, &format!("entry {place} of {ALLOWED_ENDPOINTS}")));
        Ok(Self {
            allowed: allowed.collect::<Result<_, _>>()?,
            entra_authority: None,
        })
    }

    /// Sends Entra sign-ins to another of Azure's clouds. It must be an allowed endpoint.
    pub fn with_entra_authority(mut self, authority: &str) -> Result<Self, InvalidEndpoint> {
        let authority = origin(authority, ENTRA_AUTHORITY)?;
        let is_public = authority.ascii_serialization() == PUBLIC_ENTRA_AUTHORITY;
        if !is_public && !self.allowed.contains(&authority) {
            let message = format!("{ENTRA_AUTHORITY} must also be in {ALLOWED_ENDPOINTS}");
            return Err(InvalidEndpoint(message));
        }
        self.entra_authority = Some(authority);
        Ok(self)
    }

    pub fn allows(&self, url: &Url) -> bool {
        is_plain_web_address(url) && self.allowed.contains(&url.origin())
    }

    pub fn entra_authority(&self) -> String {
        match &self.entra_authority {
            Some(authority) => authority.ascii_serialization(),
            None => PUBLIC_ENTRA_AUTHORITY.to_owned(),
        }
    }
}

/// The text is not quoted, since it may hold a password.
fn origin(text: &str, place: &str) -> Result<Origin, InvalidEndpoint> {
    let is_bare = |url: &Url| url.path() == "/" && url.query().or(url.fragment()).is_none();
    match Url::parse(text) {
        Ok(url) if is_plain_web_address(&url) && is_bare(&url) => Ok(url.origin()),
        _ => Err(InvalidEndpoint(format!(
            "{place} must be an origin such as https://host:9000, with no path or user"
        ))),
    }
}

pub(crate) fn is_plain_web_address(url: &Url) -> bool {
    matches!(url.scheme(), "http" | "https")
        && url.username().is_empty()
        && url.password().is_none()
}
