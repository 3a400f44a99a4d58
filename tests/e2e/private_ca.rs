//! Servers whose certificates come from the operator's own authority.

use std::process::Stdio;
use std::sync::Arc;

use serde_json::json;
use tempfile::TempDir;
use tokio::io::{AsyncBufReadExt, BufReader, copy_bidirectional};
use tokio::net::{TcpListener, TcpStream};
use tokio::process::Command;
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::ServerConfig;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use uam_mock_platforms::Mock;
use uam_tests::api::Api;
use uam_tests::emulators::{Bucket, Container, aws_endpoint, azurite_endpoint};
use uam_tests::service::{Service, fails, succeeds, uam_as};

const SETTING: &str = "UAM_EXTRA_CA_CERTS";

const MAKE_CERTIFICATES: &str = "set -e
new='openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2'
$new -subj /CN=authority -keyout ca.key -out ca.pem
$new -subj /CN=server -keyout server.key -out server.pem -CA ca.pem -CAkey ca.key \\
  -addext basicConstraints=CA:FALSE -addext subjectAltName=IP:127.0.0.1";

struct Authority(TempDir);

impl Authority {
    async fn new() -> Self {
        let folder = TempDir::new().expect("a folder");
        let mut shell = Command::new("sh");
        succeeds(shell.args(["-c", MAKE_CERTIFICATES]).current_dir(&folder)).await;
        Self(folder)
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.0.path().join(name)).expect("a file")
    }

    /// An HTTPS origin that leads to the plain one.
    async fn in_front_of(&self, origin: &str) -> String {
        let certificate = CertificateDer::from_pem_slice(self.read("server.pem").as_bytes());
        let key = PrivateKeyDer::from_pem_slice(self.read("server.key").as_bytes());
        #[allow(deprecated, reason = "the service's clients use ring too")]
        let provider = tokio_rustls::rustls::crypto::ring::default_provider();
        let config = ServerConfig::builder_with_provider(Arc::new(provider));
        let config = config
            .with_safe_default_protocol_versions()
            .expect("TLS")
            .with_no_client_auth();
        let config = config.with_single_cert(vec![certificate.expect("PEM")], key.expect("PEM"));
        let acceptor = TlsAcceptor::from(Arc::new(config.expect("a matching key")));
        let listener = TcpListener::bind("127.0.0.1:0").await.expect("a port");
        let url = format!("https://{}", listener.local_addr().expect("an address"));
        let target = origin.trim_start_matches("http://").to_owned();
        tokio::spawn(async move {
            while let Ok((client, _)) = listener.accept().await {
                let (handshake, target) = (acceptor.accept(client), target.clone());
                tokio::spawn(async move {
                    let mut client = handshake.await?;
                    copy_bidirectional(&mut client, &mut TcpStream::connect(target).await?).await
                });
            }
        });
        url
    }
}

#[tokio::test]
async fn the_command_line_trusts_the_extra_roots_and_names_a_bad_setting() {
    let (authority, service) = (Authority::new().await, Service::start().await);
    let mut api = service.tenant("acme").await;
    api.url = authority.in_front_of(&service.url).await;
    let list = || uam_as(&api, &["exports"]);

    assert!(fails(&mut list()).await.contains("certificate"));
    let stranger = Authority::new().await.read("ca.pem");
    assert!(
        fails(list().env(SETTING, &stranger))
            .await
            .contains("certificate")
    );
    succeeds(list().env(SETTING, authority.0.path().join("ca.pem"))).await;
    succeeds(list().env(SETTING, stranger + &authority.read("ca.pem"))).await;

    let damaged = "-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----";
    for setting in [
        "absent.pem",
        damaged,
        &damaged[..32],
        &authority.read("ca.key"),
    ] {
        let said = fails(list().env(SETTING, setting)).await;
        assert!(said.contains(&format!("cannot use {SETTING}")), "{said}");
    }
}

#[tokio::test]
#[ignore = "needs the emulators that tests/run starts"]
async fn exports_and_collectors_trust_the_extra_roots() {
    let (authority, platform) = (Authority::new().await, Mock::databricks().await);
    let mut origins = Vec::new();
    for plain in [aws_endpoint(), azurite_endpoint(), platform.url.clone()] {
        origins.push((authority.in_front_of(&plain).await, plain));
    }
    let allowed: Vec<_> = origins.iter().map(|(secure, _)| &**secure).collect();
    let service = Service::stopped(&[]);
    let mut serve = service.operator(&["serve", "--listen", "127.0.0.1:0"]);
    // On one line, as the stack's parameter may be.
    serve.env(SETTING, authority.read("ca.pem").replace('\n', ""));
    serve.env("UAM_ALLOWED_ENDPOINTS", allowed.join(","));
    let mut child = serve
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let mut output = BufReader::new(child.stdout.take().unwrap()).lines();
    let line = output.next_line().await.unwrap().expect("it starts");
    let url = line.trim_start_matches("listening on ");
    let api = Api::new(url, &service.tenant("acme").await.key);

    let export = |destination| json!({"interval": "EVERY_HOUR", "destination": destination});
    let requests = [
        ("/v1/exports", export(Bucket::new().await.destination())),
        ("/v1/exports", export(Container::new().await.destination())),
        ("/v1/collectors", json!({"source": platform.source})),
    ];
    for ((path, body), (secure, plain)) in requests.iter().zip(&origins) {
        let body = body.to_string().replace(plain, secure);
        assert!(body.contains(secure));
        api.post_bytes(path, body).await.expect(201);
    }
}
