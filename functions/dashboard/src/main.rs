#[tokio::main]
async fn main() -> anyhow::Result<()> {
    uam_runtime::init_json_logs();
    uam_http::serve_gateway(uam_dashboard::router()).await
}
