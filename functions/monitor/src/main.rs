use std::sync::Arc;

use jiff::SignedDuration;
use uam_blobs::S3Storage;
use uam_keyring::KmsVault;
use uam_monitor::{Evaluator, Notifier, dashboard_from_env};
use uam_outbound::EndpointPolicy;
use uam_runtime::{Metrics, setting};
use uam_store::TaskKind;
use uam_tasks::Workers;

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    uam_runtime::init_json_logs();
    let aws = uam_runtime::aws_config().await;
    let store = uam_runtime::store_from_env(&aws)?;
    let storage = Arc::new(S3Storage::new(&aws, setting("UAM_BUCKET")?));
    let pace = SignedDuration::from_mins(1);
    let evaluator = Evaluator::new(store.clone(), storage, Metrics::from_env(), pace);
    let notifier = Notifier {
        store: store.clone(),
        vault: Arc::new(KmsVault::new(&aws, setting("UAM_SEALING_KEY")?)),
        post: Arc::new(EndpointPolicy::from_env()?),
        dashboard: dashboard_from_env()?,
        metrics: Metrics::from_env(),
    };
    let workers: Workers = vec![
        (TaskKind::Monitor, Arc::new(evaluator)),
        (TaskKind::Notify, Arc::new(notifier)),
    ];
    uam_tasks::run_on_lambda(&aws, store, workers, "MonitorTicks").await
}
