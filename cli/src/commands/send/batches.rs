//! Gathers what the files hold into batches that each fit one request.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures::Stream;
use tokio::sync::mpsc;

use crate::files::{Item, Place, Reader};

/// Few enough that DynamoDB takes them well within the gateway's deadline.
const MAX_ITEMS: usize = 1000;

/// Under Lambda's 6 MB even if gzip gains nothing and the gateway adds base64's third.
const MAX_BYTES: usize = 4 * 1024 * 1024;

/// How long records from a slow pipe wait for more.
const LINGER: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(super) struct Batch {
    pub items: Vec<(Place, Item)>,
    bytes: usize,
}

impl Batch {
    pub fn records(&self) -> Vec<&str> {
        let records = self.items.iter().filter_map(|(_, item)| match item {
            Item::Record(json) => Some(json.as_str()),
            _ => None,
        });
        records.collect()
    }

    pub fn start(&self) -> String {
        let first = self.items.first();
        first
            .map(|(place, _)| place.to_string())
            .unwrap_or_default()
    }

    /// Adds an item. If it does not fit, it starts the next batch, and the full one is given back.
    fn add(&mut self, place: Place, item: Item) -> Option<Self> {
        let bytes = match &item {
            Item::Record(json) => json.len() + 1,
            _ => 0,
        };
        let is_full = self.items.len() == MAX_ITEMS || self.bytes + bytes > MAX_BYTES;
        let full = if is_full { self.take() } else { None };
        self.items.push((place, item));
        self.bytes += bytes;
        full
    }

    fn take(&mut self) -> Option<Self> {
        (!self.items.is_empty()).then(|| std::mem::take(self))
    }
}

/// Reads on a thread of its own, at most two batches ahead. That thread is not the runtime's, which
/// would wait at exit for a pipe that never ends.
pub(super) fn of(reader: Reader) -> impl Stream<Item = Batch> {
    let (sender, receiver) = mpsc::channel(1);
    let open = Arc::new(Mutex::new(Batch::default()));
    let filling = open.clone();
    let reading = std::thread::spawn(move || {
        reader.read(|place, item| {
            let full = filling.lock().ok().and_then(|mut it| it.add(place, item));
            match full.map(|batch| sender.blocking_send(batch)) {
                Some(Err(_)) => ControlFlow::Break(()),
                _ => ControlFlow::Continue(()),
            }
        })
    });
    let state = (receiver, open, Some(reading));
    futures::stream::unfold(state, async |(mut receiver, open, mut reading)| {
        let batch = loop {
            let partial = || open.lock().ok()?.take();
            match tokio::time::timeout(LINGER, receiver.recv()).await {
                Ok(Some(full)) => break full,
                Ok(None) => {
                    // A reader that died must not pass for one that came to the end.
                    if let Some(Err(panic)) = reading.take().map(|thread| thread.join()) {
                        std::panic::resume_unwind(panic);
                    }
                    break partial()?;
                }
                Err(_) => match partial() {
                    Some(batch) => break batch,
                    None => continue,
                },
            }
        };
        Some((batch, (receiver, open, reading)))
    })
}
