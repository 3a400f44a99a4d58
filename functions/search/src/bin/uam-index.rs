use std::sync::Arc;

use jiff::SignedDuration;
use uam_blobs::S3Storage;
use uam_runtime::{Metrics, aws_config, init_json_logs, setting, store_from_env};
use uam_search::Indexer;
use uam_store::TaskKind;
use uam_tasks::run_on_lambda;

const TICK: SignedDuration = SignedDuration::from_mins(1);

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    init_json_logs();
    let aws = aws_config().await;
    let store = store_from_env(&aws)?;
    let storage = Arc::new(S3Storage::new(&aws, &setting("UAM_BUCKET")?));
    let indexer = Indexer::new(store.clone(), storage, Metrics::from_env(), TICK);
    run_on_lambda(
        &aws,
        store,
        vec![(TaskKind::Index, Arc::new(indexer))],
        "IndexTicks",
    )
    .await
}
