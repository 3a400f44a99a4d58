//! Snowflake's and Databricks' statement APIs on loopback, written from the vendors' descriptions.
//!
//! A mock checks credentials, parses each statement in its platform's dialect, and answers with
//! the synthetic rows that the bound values and the LIMIT select. Given an [`Engine`], it has that
//! execute the SQL instead.

mod databricks;
mod engine;
pub mod keys;
pub mod rows;
mod snowflake;
mod state;

use std::sync::{Arc, Mutex, MutexGuard};

use axum::Router;
use serde_json::{Value, json};
use tokio::net::TcpListener;
use tokio::task::JoinHandle;

pub use databricks::{CLIENT_ID, CLIENT_SECRET, ISSUED_TOKEN_PREFIX, TOKEN};
pub use engine::Engine;
use state::Shared;
pub use state::{Fault, Stage, State, Statement};

/// The links in answers lead here, where a client that follows them is caught.
const TRAP: &str = "/trap";

pub struct Mock {
    pub url: String,
    /// A collector's `source` that leads here, with working credentials.
    pub source: Value,
    shared: Shared,
    server: JoinHandle<()>,
}

impl Mock {
    pub async fn snowflake() -> Self {
        let source = json!({
            "type": "snowflake", "account": "acme-prod", "user": "uam", "role": "uam_audit",
            "warehouse": "uam_audit", "privateKey": keys::registered().private_pem,
        });
        Self::start(snowflake::routes(), source).await
    }

    pub async fn databricks() -> Self {
        let source = json!({
            "type": "databricks", "host": "dbc-1.cloud.databricks.com", "warehouseId": "w1",
            "clientId": CLIENT_ID, "clientSecret": CLIENT_SECRET,
        });
        Self::start(databricks::routes(), source).await
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.shared.lock()
    }

    /// Meets the next request of that stage with `fault`. Faults of one stage come in turn.
    pub fn fail(&self, stage: Stage, fault: Fault) {
        self.state().faults.push((stage, fault));
    }

    pub fn trap_url(&self) -> String {
        format!("{}{TRAP}", self.url)
    }

    async fn start(routes: Router<Shared>, mut source: Value) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.expect("a free port");
        let url = format!("http://{}", listener.local_addr().expect("an address"));
        source["endpoint"] = url.clone().into();
        let shared = Shared(Arc::new(Mutex::new(State::new(format!("{url}{TRAP}")))));
        let trapped = shared.clone();
        let stray = move || async move { trapped.lock().stray_requests += 1 };
        let router = routes.fallback(stray).with_state(shared.clone());
        let serve = async { axum::serve(listener, router).await.expect("it serves") };
        Self {
            url,
            source,
            shared,
            server: tokio::spawn(serve),
        }
    }
}

impl Drop for Mock {
    fn drop(&mut self) {
        self.server.abort();
    }
}
