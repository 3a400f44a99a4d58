//! Errors are put together from a status, a code and our own words. What a server or a client
//! library wrote is never passed on, because it can quote a signed URL or a token.

use std::error::Error;

use aws_sdk_s3::error::{ProvideErrorMetadata, SdkError};

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct DestinationError {
    message: String,
    is_transient: bool,
    wrote_nothing: bool,
}

impl DestinationError {
    /// The same call may well succeed in a moment.
    pub fn transient(message: impl Into<String>) -> Self {
        Self {
            message: message.into(),
            is_transient: true,
            wrote_nothing: false,
        }
    }

    /// Somebody has to fix something first.
    pub fn permanent(message: impl Into<String>) -> Self {
        Self {
            message: message.into(),
            is_transient: false,
            wrote_nothing: false,
        }
    }

    pub fn is_transient(&self) -> bool {
        self.is_transient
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
        let (cause, was_never_connected) = uam_outbound::network_cause(error);
        let error = Self::transient(format!("could not reach {service}: {cause}"));
        error.before_writing(was_never_connected)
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
        let is_transient = uam_outbound::is_transient(status)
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
            is_transient,
            // S3 and Azure answer 503 to turn a request away. Another 5xx can follow the write.
            wrote_nothing: status < 500 || matches!(code, "SlowDown" | "ServerBusy"),
        }
    }
}
