//! Errors are put together from a status, a code and our own words. What a server or a client
//! library wrote is never passed on, because it can quote a signed URL or a token.

use std::error::Error;
use std::io;

use aws_sdk_s3::error::{ProvideErrorMetadata, SdkError};

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct DestinationError {
    message: String,
    is_passing: bool,
    wrote_nothing: bool,
}

impl DestinationError {
    /// The same call may well succeed in a moment.
    pub fn passing(message: impl Into<String>) -> Self {
        Self {
            message: message.into(),
            is_passing: true,
            wrote_nothing: false,
        }
    }

    /// Somebody has to mend something first.
    pub fn lasting(message: impl Into<String>) -> Self {
        Self {
            message: message.into(),
            is_passing: false,
            wrote_nothing: false,
        }
    }

    pub fn is_passing(&self) -> bool {
        self.is_passing
    }

    /// Says whether the call is certain to have stored nothing.
    #[must_use]
    pub fn before_writing(self, wrote_nothing: bool) -> Self {
        Self {
            wrote_nothing,
            ..self
        }
    }

    pub fn may_have_written(&self) -> bool {
        !self.wrote_nothing
    }

    pub(crate) fn map_message(self, change: impl FnOnce(String) -> String) -> Self {
        Self {
            message: change(self.message),
            ..self
        }
    }

    /// A server can put anything in its error code, even what it was sent.
    pub(crate) fn without<'a>(self, secrets: impl IntoIterator<Item = &'a str>) -> Self {
        // A shorter one is no secret, and would blot out parts of ordinary words.
        let secrets = secrets.into_iter().filter(|secret| secret.len() >= 8);
        self.map_message(|message| secrets.fold(message, |text, secret| text.replace(secret, "…")))
    }

    /// For a call that got no answer.
    pub(crate) fn unreachable(service: &str, error: &(dyn Error + 'static)) -> Self {
        let causes = std::iter::successors(Some(error), |error| (*error).source());
        let cause = causes.filter_map(network_cause).last();
        let (cause, was_never_connected) = cause.unwrap_or(("the connection failed", false));
        let error = Self::passing(format!("could not reach {service}: {cause}"));
        error.before_writing(was_never_connected)
    }
}

/// With whether it comes before anything is sent.
fn network_cause(error: &(dyn Error + 'static)) -> Option<(&'static str, bool)> {
    let text = error.to_string();
    match error.downcast_ref::<io::Error>().map(io::Error::kind) {
        Some(io::ErrorKind::ConnectionRefused) => Some(("the connection was refused", true)),
        Some(io::ErrorKind::ConnectionReset) => Some(("the connection was reset", false)),
        Some(io::ErrorKind::TimedOut) => Some(("the connection timed out", false)),
        _ if text.starts_with("dns error") => Some(("its host name does not resolve", true)),
        _ if text.starts_with("invalid peer certificate") => {
            Some(("its certificate is not trusted", true))
        }
        _ => None,
    }
}

/// An answer other than success.
pub(crate) struct Refusal<'a> {
    pub status: u16,
    /// Empty if there was none.
    pub code: &'a str,
}

impl<'a> Refusal<'a> {
    /// `None` if there was no answer.
    pub fn from_aws<E: ProvideErrorMetadata>(error: &'a SdkError<E>) -> Option<Self> {
        Some(Self {
            status: error.raw_response()?.status().as_u16(),
            code: error.code().unwrap_or_default(),
        })
    }

    pub fn explain(&self, service: &str, advice: Option<&str>) -> DestinationError {
        let (status, code) = (self.status, self.code);
        let mut message = format!("{service} answered {status}");
        let is_word = code
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || ".-_".contains(c));
        if is_word && (1..=64).contains(&code.len()) {
            message = format!("{message} {code}");
        }
        let redirect = (status / 100 == 3).then_some("redirects are not followed");
        if let Some(advice) = advice.or(redirect) {
            message = format!("{message}: {advice}");
        }
        let is_passing = matches!(status, 408 | 429 | 500 | 502..=504)
            || matches!(
                code,
                "ConditionalRequestConflict"
                    | "OperationAborted"
                    | "RequestTimeout"
                    | "Throttling"
                    | "KMS.ThrottlingException"
                    | "BadDigest"
                    | "Md5Mismatch"
            );
        DestinationError {
            message,
            is_passing,
            // S3 and Azure answer 503 to turn a request away. Another 5xx can follow the write.
            wrote_nothing: status < 500 || matches!(code, "SlowDown" | "ServerBusy"),
        }
    }
}
