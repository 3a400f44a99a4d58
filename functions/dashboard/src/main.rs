use std::sync::Arc;

use uam_dashboard::{Dashboard, PublicUrl};
use uam_keyring::KmsVault;
use uam_outbound::EndpointPolicy;

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    uam_runtime::init_json_logs();
    let aws = uam_runtime::aws_config().await;
    let sealing_key = uam_runtime::setting("UAM_SEALING_KEY")?;
    let dashboard = Dashboard {
        store: uam_runtime::store_from_env(&aws)?,
        vault: Arc::new(KmsVault::new(&aws, sealing_key)),
        endpoints: EndpointPolicy::from_env()?,
        public_url: PublicUrl::from_env()?,
    };
    uam_http::serve_gateway(uam_dashboard::router(dashboard)).await
}
