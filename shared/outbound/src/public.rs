//! Calls to any host of a tenant's choice, as long as it is a public one.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::Arc;

use reqwest::Client;
use reqwest::dns::{Addrs, Name, Resolve, Resolving};
use url::{Host, Url};

use crate::client::{CONNECT_TIMEOUT, NoClient, client, client_builder};
use crate::endpoints::{EndpointPolicy, is_plain_web_address};

const UNLESS_ALLOWED: &str = "unless the operator lists its origin in UAM_ALLOWED_ENDPOINTS";

/// IANA's special-purpose blocks, multicast and the reserved rest.
const PRIVATE_V4: [([u8; 4], u32); 14] = [
    ([0, 0, 0, 0], 8),
    ([10, 0, 0, 0], 8),
    ([100, 64, 0, 0], 10),
    ([127, 0, 0, 0], 8),
    ([169, 254, 0, 0], 16),
    ([172, 16, 0, 0], 12),
    ([192, 0, 0, 0], 24),
    ([192, 0, 2, 0], 24),
    ([192, 88, 99, 0], 24),
    ([192, 168, 0, 0], 16),
    ([198, 18, 0, 0], 15),
    ([198, 51, 100, 0], 24),
    ([203, 0, 113, 0], 24),
    ([224, 0, 0, 0], 3),
];

/// Why a URL may not be called. It never quotes the URL, which may hold a secret.
#[derive(Debug, thiserror::Error)]
pub enum NotPublic {
    #[error("it must not hold a user or a password")]
    Credentials,
    #[error("it must start with https://, {UNLESS_ALLOWED}")]
    Scheme,
    #[error("its host must have a public address, {UNLESS_ALLOWED}")]
    Address,
}

impl EndpointPolicy {
    /// Refuses what the URL alone shows to be neither allowed nor a public HTTPS host.
    pub fn check_public(&self, url: &Url) -> Result<(), NotPublic> {
        if self.allows(url) {
            return Ok(());
        }
        if url.scheme() != "https" {
            return Err(NotPublic::Scheme);
        }
        if !is_plain_web_address(url) {
            return Err(NotPublic::Credentials);
        }
        let may_be_public = url.host().is_some_and(|host| match host {
            Host::Ipv4(address) => is_public_v4(address),
            Host::Ipv6(address) => is_public_v6(address),
            Host::Domain(name) => {
                let name = name.trim_end_matches('.');
                name.contains('.') && !name.ends_with(".localhost")
            }
        });
        may_be_public.then_some(()).ok_or(NotPublic::Address)
    }

    /// A client for `url` alone. Unless that is allowed, it connects only to public addresses,
    /// whatever the name resolves to at that moment.
    pub fn public_client(&self, url: &Url) -> Result<Client, NoClient> {
        let other = |error: &dyn std::error::Error| NoClient::Other(error.to_string());
        self.check_public(url).map_err(|error| other(&error))?;
        if self.allows(url) {
            return client();
        }
        // A proxy would resolve the name itself.
        let builder = client_builder()?.no_proxy();
        let builder = builder.dns_resolver(Arc::new(PublicResolver));
        let client = builder.connect_timeout(CONNECT_TIMEOUT).build();
        client.map_err(|error| other(&error))
    }
}

struct PublicResolver;

impl Resolve for PublicResolver {
    fn resolve(&self, name: Name) -> Resolving {
        Box::pin(async move {
            let found = tokio::net::lookup_host((name.as_str(), 0)).await?;
            let public: Vec<SocketAddr> = found.filter(|it| is_public(it.ip())).collect();
            if public.is_empty() {
                return Err(NotPublic::Address.into());
            }
            Ok(Box::new(public.into_iter()) as Addrs)
        })
    }
}

fn is_public(address: IpAddr) -> bool {
    match address {
        IpAddr::V4(address) => is_public_v4(address),
        IpAddr::V6(address) => is_public_v6(address),
    }
}

fn is_public_v4(address: Ipv4Addr) -> bool {
    let is_within = |(block, bits): &([u8; 4], u32)| {
        (address.to_bits() ^ u32::from_be_bytes(*block)) >> (32 - bits) == 0
    };
    !PRIVATE_V4.iter().any(is_within)
}

fn is_public_v6(address: Ipv6Addr) -> bool {
    match address.segments() {
        // NAT64 reaches the IPv4 address in the last 32 bits.
        [0x64, 0xff9b, 0, 0, 0, 0, ..] => is_public_v4((address.to_bits() as u32).into()),
        // Tunnels, which also hold an IPv4 address, and documentation.
        [0x2001, 0..0x200 | 0xdb8, ..] | [0x2002 | 0x3fff, ..] => false,
        [first, ..] => (0x2000..0x4000).contains(&first),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_public_or_allowed_url_passes() {
        let policy = EndpointPolicy::parse("http://127.0.0.1:9000").unwrap();
        let passes = |url: &str| policy.check_public(&url.parse().unwrap()).is_ok();
        for url in [
            "https://hooks.example.com/a?b",
            "https://172.32.0.1:8443",
            "https://[2a00::1]",
            "https://[64:ff9b::ac20:1]",
            "http://127.0.0.1:9000/hook",
        ] {
            assert!(passes(url), "{url}");
        }
        for url in [
            "http://hooks.example.com",
            "https://ada:secret@hooks.example.com",
            "http://127.0.0.1:9001",
            "https://localhost.",
            "https://a.localhost",
            "https://intranet",
            "https://0x7f.1",
            "https://2130706433",
            "https://172.31.255.255",
            "https://169.254.0.1",
            "https://100.64.0.1",
            "https://255.255.255.255",
            "https://[::1]",
            "https://[::ffff:10.0.0.1]",
            "https://[64:ff9b::a00:1]",
            "https://[2002:a00:1::]",
            "https://[fd00::1]",
            "https://[fe80::1]",
        ] {
            assert!(!passes(url), "{url}");
        }
    }

    #[tokio::test]
    async fn a_name_that_resolves_to_a_private_address_is_not_connected_to() {
        let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
        listener.set_nonblocking(true).unwrap();
        let port = listener.local_addr().unwrap().port();
        let named = "https://hooks.example.com".parse().unwrap();
        let client = EndpointPolicy::default().public_client(&named).unwrap();
        let sent = client.get(format!("https://localhost:{port}")).send().await;
        assert_eq!(
            crate::root_cause(sent.unwrap_err()),
            NotPublic::Address.to_string()
        );
        assert!(listener.accept().is_err());
    }
}
