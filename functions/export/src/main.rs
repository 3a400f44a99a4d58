use std::sync::Arc;

use uam_blobs::S3Storage;
use uam_destination::{Archive, Connector};
use uam_export::{Exporter, Tuning};
use uam_keyring::{KmsSigner, KmsVault};
use uam_outbound::EndpointPolicy;
use uam_runtime::{Metrics, setting};

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    uam_runtime::init_json_logs();
    let aws = uam_runtime::aws_config().await;
    let store = uam_runtime::store_from_env(&aws)?;
    let archive = Archive::Bucket(setting("UAM_ARCHIVE_BUCKET")?);
    let connector = Connector::new(aws.clone(), EndpointPolicy::from_env()?, archive);
    let workers = uam_export::workers(Exporter {
        store: store.clone(),
        staging: Arc::new(S3Storage::new(&aws, setting("UAM_BUCKET")?)),
        vault: Arc::new(KmsVault::new(&aws, setting("UAM_SEALING_KEY")?)),
        signer: Arc::new(KmsSigner::new(&aws, setting("UAM_SIGNING_KEY")?)),
        connector: Arc::new(connector),
        metrics: Metrics::from_env(),
        tuning: Tuning::default(),
    });
    uam_tasks::run_on_lambda(&aws, store, workers, "ExportTicks").await
}
