use uam_ingest::Ingest;
use uam_runtime::Metrics;

#[tokio::main]
async fn main() -> Result<(), lambda_http::Error> {
    uam_runtime::init_json_logs();
    let aws = uam_runtime::aws_config().await;
    let ingest = Ingest {
        store: uam_runtime::store_from_env(&aws)?,
        metrics: Metrics::from_env(),
    };
    lambda_http::run(uam_http::guarded(uam_ingest::router(ingest))).await
}
