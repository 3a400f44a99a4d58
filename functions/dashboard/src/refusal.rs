//! Why a sign-in failed, as a page for the person who tried.

use axum::http::{HeaderValue, StatusCode, header};
use axum::response::Response;
use uam_http::Problem;
use uam_store::{Identity, StoreError};

use crate::files::{FOLDER, html};

const PAGE: &str = include_str!("../web/refusal.html");

#[derive(Debug)]
pub(crate) struct Refusal {
    pub status: StatusCode,
    /// A stable name for the cause.
    pub code: &'static str,
    /// Fit for the log: it never holds a token, a code or a secret.
    pub reason: String,
    /// The provider's own words. They may hold anything, so only the page has them.
    pub quoted: Option<String>,
    /// Known only from a token that passed every check.
    pub person: Option<Box<Identity>>,
}

impl Refusal {
    pub fn new(status: StatusCode, code: &'static str, reason: impl Into<String>) -> Self {
        Self {
            status,
            code,
            reason: reason.into(),
            quoted: None,
            person: None,
        }
    }

    pub fn bad_request(code: &'static str, reason: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, code, reason)
    }

    pub fn forbidden(code: &'static str, reason: impl Into<String>) -> Self {
        Self::new(StatusCode::FORBIDDEN, code, reason)
    }

    pub fn unavailable(code: &'static str, reason: impl Into<String>) -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, code, reason)
    }

    #[must_use]
    pub fn quoting(self, quoted: Option<String>) -> Self {
        Self { quoted, ..self }
    }

    /// `route` is the dashboard's page to try again from, less its `#`.
    pub fn page(&self, route: &str) -> Response {
        let title = match self.code {
            _ if self.status.is_server_error() => "Sign-in is not available",
            _ if self.person.is_some() => "You have no access",
            _ => "Sign-in was refused",
        };
        let mut letters = self.reason.chars();
        let first = letters.next().map(|letter| letter.to_ascii_uppercase());
        let reason: String = first.into_iter().chain(letters).chain(['.']).collect();
        let mut paragraphs = vec![reason];
        paragraphs.extend(
            self.quoted
                .iter()
                .map(|it| format!("The provider said: “{it:.500}”")),
        );
        let person = self.person.iter();
        paragraphs.extend(person.map(|it| format!("The provider knows you as {}.", it.name)));
        if self.status.is_server_error() {
            paragraphs.push("API keys still work.".into());
        }
        let paragraphs = paragraphs
            .iter()
            .map(|text| format!("<p>{}</p>", with_code(text)));
        let page = PAGE
            .replace("assets/", &FOLDER)
            .replace("{title}", title)
            .replace("{code}", self.code)
            .replace("{route}", &escaped(route))
            .replace("{paragraphs}", &paragraphs.collect::<String>());
        let mut response = html(page);
        *response.status_mut() = self.status;
        if self.status == StatusCode::SERVICE_UNAVAILABLE {
            let headers = response.headers_mut();
            headers.insert(header::RETRY_AFTER, HeaderValue::from_static("30"));
        }
        response
    }
}

impl From<Problem> for Refusal {
    fn from(problem: Problem) -> Self {
        match problem.is_client_error() {
            true => Self::bad_request(problem.code, problem.detail),
            false => Self::unavailable(problem.code, "the service failed; its log has the cause"),
        }
    }
}

impl From<StoreError> for Refusal {
    fn from(error: StoreError) -> Self {
        Problem::from(error).into()
    }
}

/// The service writes names in backticks.
fn with_code(text: &str) -> String {
    let pieces = text.split('`').map(escaped).enumerate();
    let marked = pieces.map(|(index, piece)| match index % 2 {
        0 => piece,
        _ => format!("<code>{piece}</code>"),
    });
    marked.collect()
}

/// Braces too, so that no text is taken for one of the page's placeholders.
fn escaped(text: &str) -> String {
    let escape = |letter| match letter {
        '&' | '<' | '>' | '"' | '\'' | '{' => format!("&#{};", u32::from(letter)),
        '\0'..' ' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => " ".into(),
        _ => letter.to_string(),
    };
    text.chars().map(escape).collect()
}
