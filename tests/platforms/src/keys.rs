//! RSA keys, made and described by openssl so that the collector is checked against another's work.

use std::io::Write;
use std::process::{Command, Stdio};
use std::sync::LazyLock;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

pub struct RsaKey {
    /// PKCS #8.
    pub private_pem: String,
    /// By the commands that Snowflake documents.
    pub fingerprint: String,
    /// PKCS #1.
    pub(crate) public_der: Vec<u8>,
}

impl RsaKey {
    pub fn generate(bits: u32) -> Self {
        let private = openssl(
            &format!("genpkey -algorithm RSA -pkeyopt rsa_keygen_bits:{bits}"),
            b"",
        );
        let hash = openssl(
            "dgst -sha256 -binary",
            &openssl("rsa -pubout -outform DER", &private),
        );
        Self {
            fingerprint: format!("SHA256:{}", STANDARD.encode(hash)),
            public_der: openssl("rsa -RSAPublicKey_out -outform DER", &private),
            private_pem: String::from_utf8(private).expect("PEM"),
        }
    }

    /// The PEM that an openssl command makes of the private key.
    pub fn converted(&self, command: &str) -> String {
        String::from_utf8(openssl(command, self.private_pem.as_bytes())).expect("PEM")
    }
}

/// The key that the Snowflake mock's user has.
pub fn registered() -> &'static RsaKey {
    static KEY: LazyLock<RsaKey> = LazyLock::new(|| RsaKey::generate(2048));
    &KEY
}

fn openssl(arguments: &str, input: &[u8]) -> Vec<u8> {
    let mut command = Command::new("openssl");
    command.args(arguments.split(' '));
    command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    let mut child = command.spawn().expect("these tests need openssl");
    let written = child.stdin.take().expect("a pipe").write_all(input);
    written.expect("openssl reads its input");
    let output = child.wait_with_output().expect("openssl ends");
    let complaint = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "openssl {arguments}: {complaint}");
    output.stdout
}
