use std::process::ExitCode;

use crate::output;
use crate::service::{Service, allocator, stop_signal};
use crate::store_args::StoreArgs;

#[derive(clap::Args)]
#[command(after_help = "\
Environment:
  UAM_RETENTION_DAYS     how long events are kept (90)
  UAM_PUBLIC_URL         where people open the dashboard, for sign-in (each request's Host)
  UAM_EXTRA_CA_CERTS     private certificate authorities to trust: PEM, or its file (none)
  UAM_ALLOWED_ENDPOINTS  origins that an `endpoint` may name, with commas between (none)

Example:
  uam serve --data /var/lib/uam --listen 127.0.0.1:9000")]
pub struct Args {
    #[command(flatten)]
    store_args: StoreArgs,
    /// The address to serve plain HTTP on. Put a TLS proxy in front of any but loopback
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:8080")]
    listen: String,
}

impl Args {
    pub async fn run(self) -> anyhow::Result<ExitCode> {
        uam_runtime::init_json_logs();
        allocator::restart_tuned();
        let stop = stop_signal()?;
        let service = Service::start(&self.store_args, &self.listen).await?;
        output::line(format_args!("listening on http://{}", service.address))?;
        stop.await;
        service.stop().await;
        tracing::info!("stopped");
        Ok(ExitCode::SUCCESS)
    }
}
