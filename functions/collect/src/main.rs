use std::sync::Arc;

use uam_collect::Collection;
use uam_keyring::KmsVault;
use uam_outbound::EndpointPolicy;
use uam_runtime::{Metrics, setting};
use uam_store::TaskKind;
use uam_tasks::Workers;

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    uam_runtime::init_json_logs();
    let aws = uam_runtime::aws_config().await;
    let store = uam_runtime::store_from_env(&aws)?;
    let vault = Arc::new(KmsVault::new(&aws, setting("UAM_SEALING_KEY")?));
    let endpoints = EndpointPolicy::from_env()?;
    let collection = Collection::new(store.clone(), vault, endpoints, Metrics::from_env());
    let workers: Workers = vec![(TaskKind::Collect, Arc::new(collection))];
    uam_tasks::run_on_lambda(&aws, store, workers, "CollectTicks").await
}
