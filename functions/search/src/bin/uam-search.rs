use std::sync::Arc;

use uam_blobs::S3Storage;
use uam_runtime::{aws_config, init_json_logs, setting, store_from_env};
use uam_search::{Limits, router};

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    init_json_logs();
    let aws = aws_config().await;
    let storage = Arc::new(S3Storage::new(&aws, &setting("UAM_BUCKET")?));
    let router = router(store_from_env(&aws)?, storage, Limits::from_env()?);
    uam_http::serve_gateway(router).await
}
