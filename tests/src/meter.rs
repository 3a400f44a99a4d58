//! Counts what DynamoDB would bill, from the requests that are really sent.
//!
//! A write costs a unit for each started kilobyte of its item, twice over in a transaction, and
//! whether or not the transaction succeeds.

use std::sync::{Arc, Mutex};

use aws_config::SdkConfig;
use serde_json::Value;
use uam_store::Store;
use uam_store::log::MemoryChainFiles;

use crate::{emulators, proxy};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Usage {
    pub requests: u64,
    pub write_units: u64,
    /// Keys asked for, and one for each query.
    pub reads: u64,
    /// As storage is billed: with 100 bytes on top of each item.
    pub written_bytes: u64,
}

/// A new table on the emulator, behind a meter.
pub struct MeteredTable {
    name: String,
    aws: SdkConfig,
    chains: Arc<MemoryChainFiles>,
    usage: Arc<Mutex<Usage>>,
}

impl MeteredTable {
    pub async fn new() -> Self {
        let usage = Arc::<Mutex<Usage>>::default();
        let counted = usage.clone();
        let url = proxy::watch_aws(move |_, body| {
            let request = serde_json::from_slice(body).expect("a DynamoDB request");
            counted.lock().expect("no panic").count(&request);
        });
        Self {
            aws: emulators::aws_at(&url.await).await,
            name: emulators::new_table().await,
            chains: Arc::default(),
            usage,
        }
    }

    /// The store of a function that has just started.
    pub fn new_process(&self) -> Store {
        let store = uam_runtime::dynamo_store(&self.aws, &self.name).expect("a store");
        store.with_chains(self.chains.clone())
    }

    /// The usage since this was last asked.
    pub fn take(&self) -> Usage {
        std::mem::take(&mut self.usage.lock().expect("no panic"))
    }
}

impl Usage {
    fn count(&mut self, request: &Value) {
        self.requests += 1;
        for action in request["TransactItems"].as_array().into_iter().flatten() {
            let bytes = item_bytes(&action["Put"]["Item"]);
            self.write_units += 2 * bytes.div_ceil(1024).max(1);
            self.written_bytes += bytes + 100;
        }
        let tables = request["RequestItems"].as_object().into_iter().flatten();
        let keys = tables.filter_map(|(_, wanted)| wanted["Keys"].as_array());
        self.reads += keys.map(|keys| keys.len() as u64).sum::<u64>();
        self.reads += u64::from(request.get("KeyConditionExpression").is_some());
    }
}

fn item_bytes(item: &Value) -> u64 {
    let attribute = |(name, value): (&String, &Value)| {
        let text = |kind: &str| value[kind].as_str();
        let size = match (text("S"), text("N"), text("B")) {
            (Some(string), ..) => string.len(),
            (_, Some(digits), _) => digits.len().div_ceil(2) + 1,
            (.., Some(base64)) => base64.trim_end_matches('=').len() * 3 / 4,
            _ => panic!("an attribute of another type: {value}"),
        };
        (name.len() + size) as u64
    };
    item.as_object().into_iter().flatten().map(attribute).sum()
}
