use uam_ingest::Ingest;
use uam_runtime::Metrics;

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    uam_runtime::init_json_logs();
    let aws = uam_runtime::aws_config().await;
    let ingest = Ingest {
        store: uam_runtime::store_from_env(&aws)?,
        metrics: Metrics::from_env(),
    };
    uam_http::serve_gateway(uam_ingest::router(ingest)).await
}
