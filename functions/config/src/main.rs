use std::sync::Arc;

use uam_config::Config;
use uam_destination::{Archive, Connector};
use uam_keyring::{KmsSigner, KmsVault};
use uam_outbound::EndpointPolicy;
use uam_runtime::setting;

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    uam_runtime::init_json_logs();
    let aws = uam_runtime::aws_config().await;
    let endpoints = EndpointPolicy::from_env()?;
    let archive = Archive::Bucket(setting("UAM_ARCHIVE_BUCKET")?);
    let config = Config {
        store: uam_runtime::store_from_env(&aws)?,
        vault: Arc::new(KmsVault::new(&aws, setting("UAM_SEALING_KEY")?)),
        signer: Arc::new(KmsSigner::new(&aws, setting("UAM_SIGNING_KEY")?)),
        connector: Arc::new(Connector::new(aws, endpoints.clone(), archive)),
        endpoints,
    };
    uam_http::serve_gateway(uam_config::router(config)).await
}
