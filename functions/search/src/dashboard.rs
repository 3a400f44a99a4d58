//! Serves the dashboard from files that are built into the binary.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::LazyLock;

use axum::Router;
use axum::http::{Uri, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use uam_http::Problem;

macro_rules! embedded {
    ($($name:literal,)*) => {
        &[$(($name, include_str!(concat!("../dashboard/assets/", $name))),)*]
    };
}

const PAGE: &str = include_str!("../dashboard/index.html");
const ASSETS: &[(&str, &str)] = embedded![
    "core/api.js",
    "core/dom.js",
    "core/format.js",
    "core/json.js",
    "core/range.js",
    "core/route.js",
    "core/session.js",
    "icon.svg",
    "main.js",
    "model/csv.js",
    "model/event.js",
    "model/phrases.js",
    "model/sentence.js",
    "model/vocabulary.js",
    "pages/collectors.js",
    "pages/data-sources.js",
    "pages/events.js",
    "pages/exports.js",
    "pages/overview.js",
    "pages/sign-in.js",
    "pages/users.js",
    "parts/chart.js",
    "parts/code.js",
    "parts/directory.js",
    "parts/download.js",
    "parts/event-detail.js",
    "parts/event-dialog.js",
    "parts/event-list.js",
    "parts/export-form.js",
    "parts/facets.js",
    "parts/frame.js",
    "parts/icons.js",
    "parts/report.js",
    "parts/scheduled.js",
    "parts/search-controls.js",
    "parts/sidebar.js",
    "parts/states.js",
    "parts/widgets.js",
    "styles/base.css",
    "styles/charts.css",
    "styles/controls.css",
    "styles/events.css",
    "styles/layout.css",
    "styles/widgets.css",
];

const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
    connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'; trusted-types 'none'";

/// The folder's name changes with its contents, so a browser fetches each asset once a release.
/// On Lambda every fetch is an invocation.
static FOLDER: LazyLock<String> = LazyLock::new(|| {
    let mut hasher = DefaultHasher::new();
    ASSETS.hash(&mut hasher);
    format!("assets/{:016x}/", hasher.finish())
});

pub(crate) fn router() -> Router {
    Router::new()
        .route("/", get(page))
        .route("/assets/{*name}", get(asset))
}

async fn page() -> Response {
    let html = PAGE.replace("assets/", &FOLDER);
    (headers("text/html; charset=utf-8", "no-store"), html).into_response()
}

async fn asset(uri: Uri) -> Result<Response, Problem> {
    let wanted = uri.path().trim_start_matches('/').strip_prefix(&*FOLDER);
    let found = ASSETS.iter().find(|(name, _)| Some(*name) == wanted);
    let (name, text) = found.ok_or_else(|| Problem::not_found("file"))?;
    let kind = match name.rsplit('.').next() {
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "text/javascript; charset=utf-8",
    };
    Ok((headers(kind, "public, max-age=31536000, immutable"), *text).into_response())
}

fn headers(kind: &'static str, caching: &'static str) -> [(header::HeaderName, &'static str); 4] {
    [
        (header::CONTENT_TYPE, kind),
        (header::CACHE_CONTROL, caching),
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::REFERRER_POLICY, "no-referrer"),
    ]
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use axum::body::{Body, to_bytes};
    use axum::http::{Request, StatusCode};
    use tower::ServiceExt;

    use super::*;

    async fn fetch(path: &str) -> (axum::http::response::Parts, String) {
        let request = Request::get(path).body(Body::empty()).expect("a request");
        let (head, body) = router()
            .oneshot(request)
            .await
            .expect("an answer")
            .into_parts();
        let body = to_bytes(body, usize::MAX).await.expect("a body");
        (head, String::from_utf8_lossy(&body).into_owned())
    }

    #[tokio::test]
    async fn every_file_in_the_folder_is_served_as_it_is_with_its_type() {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("dashboard/assets");
        let entries = walkdir::WalkDir::new(&folder)
            .into_iter()
            .map(Result::unwrap);
        let files: Vec<_> = entries
            .filter(|entry| entry.file_type().is_file())
            .collect();
        for file in &files {
            let name = file.path().strip_prefix(&folder).unwrap().display();
            let (head, body) = fetch(&format!("/{}{name}", *FOLDER)).await;
            assert_eq!(head.status, StatusCode::OK, "add {name} to ASSETS");
            assert_eq!(body, std::fs::read_to_string(file.path()).unwrap());
            let extension = file.path().extension().unwrap().to_str().unwrap();
            let kind = head.headers[header::CONTENT_TYPE].to_str().unwrap();
            assert!(
                kind.contains(&extension.replace("js", "javascript")),
                "{name}: {kind}"
            );
        }
        assert_eq!(files.len(), ASSETS.len());
    }

    #[tokio::test]
    async fn the_page_names_this_releases_files_and_is_never_cached() {
        let (head, html) = fetch("/").await;
        assert!(html.contains(&format!(r#"src="{}main.js""#, *FOLDER)));
        assert_eq!(head.headers[header::CACHE_CONTROL], "no-store");
        assert_eq!(head.headers[header::CONTENT_SECURITY_POLICY], POLICY);
    }

    #[tokio::test]
    async fn other_releases_and_other_files_are_not_found() {
        let outside = format!("/{}../index.html", *FOLDER);
        for path in ["/assets/0000000000000000/main.js", "/assets/%ff", &outside] {
            assert_eq!(fetch(path).await.0.status, StatusCode::NOT_FOUND, "{path}");
        }
    }
}
