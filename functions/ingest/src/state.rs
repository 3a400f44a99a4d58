use axum::extract::FromRef;
use uam_runtime::Metrics;
use uam_store::Store;

#[derive(Clone)]
pub struct Ingest {
    pub store: Store,
    pub metrics: Metrics,
}

impl FromRef<Ingest> for Store {
    fn from_ref(ingest: &Ingest) -> Self {
        ingest.store.clone()
    }
}
