//! A mock of S3 that allows writing and nothing else, and can refuse or hang.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock};

use axum::Router;
use axum::body::Bytes;
use axum::extract::State;
use axum::http::{HeaderMap, Method, StatusCode, Uri};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::emulators::write;
use crate::proxy::serve;

#[derive(Clone, Copy, PartialEq)]
pub enum Mood {
    Working,
    Refusing,
    RefusingManifests,
    /// It stores the object, and never says so.
    Hanging,
}

pub struct WriteOnlyBucket {
    endpoint: OnceLock<String>,
    mood: Mutex<Mood>,
    folder: TempDir,
}

impl WriteOnlyBucket {
    pub async fn start() -> Arc<Self> {
        let bucket = Arc::new(Self {
            endpoint: OnceLock::new(),
            mood: Mutex::new(Mood::Working),
            folder: TempDir::new().expect("a temporary folder"),
        });
        let url = serve(Router::new().fallback(answer).with_state(bucket.clone())).await;
        bucket.endpoint.get_or_init(|| url);
        bucket
    }

    pub fn endpoint(&self) -> &str {
        self.endpoint.get().expect("it has started")
    }

    pub fn destination(&self) -> Value {
        json!({
            "type": "s3", "bucket": "audit", "region": "us-east-1", "endpoint": self.endpoint(),
            "accessKeyId": "AKIAMADEUPFORTESTS00", "secretAccessKey": "made-up",
        })
    }

    pub fn turn(&self, mood: Mood) {
        *self.mood.lock().expect("no panic") = mood;
    }

    pub fn export_folder(&self, tenant: &str, export: &str) -> PathBuf {
        self.folder.path().join("audit").join(tenant).join(export)
    }
}

async fn answer(
    State(bucket): State<Arc<WriteOnlyBucket>>,
    method: Method,
    uri: Uri,
    headers: HeaderMap,
    body: Bytes,
) -> (StatusCode, String) {
    let refusal = |status, code| (status, format!("<Error><Code>{code}</Code></Error>"));
    let mood = *bucket.mood.lock().expect("no panic");
    if mood == Mood::Refusing
        || (mood == Mood::RefusingManifests && uri.path().contains("/manifests/"))
        || method != Method::PUT
        || !headers.contains_key("if-none-match")
    {
        return refusal(StatusCode::FORBIDDEN, "AccessDenied");
    }
    let path = (bucket.folder.path()).join(uri.path()[1..].replace("%3D", "="));
    if path.exists() && mood != Mood::Hanging {
        return refusal(StatusCode::PRECONDITION_FAILED, "PreconditionFailed");
    }
    write(&path, &body);
    if mood == Mood::Hanging {
        std::future::pending::<()>().await;
    }
    (StatusCode::OK, String::new())
}
