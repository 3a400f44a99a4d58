//! Serves the dashboard from files that are built into the binary.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::LazyLock;

use axum::Router;
use axum::http::{Uri, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use uam_http::Problem;

const PAGE: &str = include_str!("../web/index.html");
const SCRIPT: &str = include_str!(concat!(env!("OUT_DIR"), "/main.js"));
const STYLES: &str = include_str!(concat!(env!("OUT_DIR"), "/main.css"));
const ICON: &str = include_str!("../web/assets/icon.svg");

/// Name, type and content.
const ASSETS: [(&str, &str, &str); 3] = [
    ("main.js", "text/javascript; charset=utf-8", SCRIPT),
    ("main.css", "text/css; charset=utf-8", STYLES),
    ("icon.svg", "image/svg+xml", ICON),
];

const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
    connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'; trusted-types 'none'";

/// The folder's name changes with its contents, so a browser fetches each asset once a release.
/// On Lambda every fetch is an invocation.
pub(crate) static FOLDER: LazyLock<String> = LazyLock::new(|| {
    let mut hasher = DefaultHasher::new();
    ASSETS.hash(&mut hasher);
    format!("assets/{:016x}/", hasher.finish())
});

pub(crate) fn routes() -> Router {
    Router::new()
        .route("/", get(page))
        .route("/assets/{*name}", get(asset))
}

async fn page() -> Response {
    html(PAGE.replace("assets/", &FOLDER))
}

pub(crate) fn html(html: String) -> Response {
    (headers("text/html; charset=utf-8", "no-store"), html).into_response()
}

async fn asset(uri: Uri) -> Result<Response, Problem> {
    let wanted = uri.path().trim_start_matches('/').strip_prefix(&*FOLDER);
    let found = ASSETS.iter().find(|(name, ..)| Some(*name) == wanted);
    let (_, kind, text) = found.ok_or_else(|| Problem::not_found("file"))?;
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
        let (head, body) = routes()
            .oneshot(request)
            .await
            .expect("an answer")
            .into_parts();
        let body = to_bytes(body, usize::MAX).await.expect("a body");
        (head, String::from_utf8_lossy(&body).into_owned())
    }

    #[tokio::test]
    async fn every_file_in_the_folder_is_served_with_its_type() {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("web/assets");
        let entries = walkdir::WalkDir::new(&folder).into_iter();
        let paths = entries.map(|entry| entry.unwrap().into_path());
        let files: Vec<_> = paths.filter(|path| path.is_file()).collect();
        assert!(files.len() > ASSETS.len());
        for file in files {
            let extension = file.extension().unwrap().to_str().unwrap();
            let (name, ..) = ASSETS.iter().find(|it| it.0.ends_with(extension)).unwrap();
            let (head, body) = fetch(&format!("/{}{name}", *FOLDER)).await;
            assert_eq!(head.status, StatusCode::OK);
            let kind = head.headers[header::CONTENT_TYPE].to_str().unwrap();
            assert!(
                kind.contains(&extension.replace("js", "javascript")),
                "{kind}"
            );

            let source = std::fs::read_to_string(&file).unwrap();
            let end_of_import = format!(".{extension}\";\n");
            let after_imports = source.rsplit(end_of_import.as_str()).next();
            let code = after_imports.unwrap().replace("\nexport ", "\n");
            let code = code.trim_start_matches("export ");
            assert!(body.contains(code), "nothing imports {}", file.display());
        }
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
