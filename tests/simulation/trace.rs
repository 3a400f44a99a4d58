//! What each process did at the table and at the destination, in order.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard};

use serde::de::DeserializeOwned;
use uam_store::table::Item;

pub enum Action {
    /// A put was committed.
    Wrote(Item),
    TableFailed,
    /// The destination said clearly what became of a file, and the process lived to hear it.
    Answered(String),
}

pub struct Step {
    pub process: usize,
    pub action: Action,
}

/// One process's way to the common trace. All but the exporters are process 0.
#[derive(Clone, Default)]
pub struct Trace {
    steps: Arc<Mutex<Vec<Step>>>,
    processes: Arc<AtomicUsize>,
    process: usize,
}

impl Trace {
    pub fn new_process(&self) -> Self {
        let process = 1 + self.processes.fetch_add(1, Ordering::Relaxed);
        Self {
            process,
            ..self.clone()
        }
    }

    pub fn push(&self, action: Action) {
        let process = self.process;
        self.steps().push(Step { process, action });
    }

    pub fn steps(&self) -> MutexGuard<'_, Vec<Step>> {
        self.steps.lock().expect("no panic")
    }

    /// Every item that was put in a partition with this prefix, oldest first.
    pub fn written(&self, prefix: &str) -> Vec<Item> {
        let steps = self.steps();
        let items = steps.iter().filter_map(|step| step.item(prefix));
        items.cloned().collect()
    }
}

impl Step {
    pub fn item(&self, prefix: &str) -> Option<&Item> {
        match &self.action {
            Action::Wrote(item) if item.key.partition.starts_with(prefix) => Some(item),
            _ => None,
        }
    }
}

pub fn text(document: &Item) -> &str {
    str::from_utf8(&document.value[1..]).expect("a document")
}

pub fn document<T: DeserializeOwned>(item: &Item) -> T {
    serde_json::from_str(text(item)).expect("a document of that type")
}
