//! A bucket that can only be written to, and that fails as real ones do.
//!
//! It gives the outcomes of the `Destination` contract. How S3's and Azure's own answers map to
//! those is tested against mock servers, in the destination crate.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard};

use async_trait::async_trait;
use bytes::Bytes;
use uam_destination::{Connect, Credentials, Destination, DestinationError, Location, Outcome};

use crate::chaos::Chaos;
use crate::trace::{Action, Trace};

#[derive(Clone)]
pub struct Bucket {
    chaos: Arc<Chaos>,
    trace: Trace,
    contents: Arc<Mutex<Contents>>,
}

#[derive(Default)]
pub struct Contents {
    pub files: BTreeMap<String, File>,
    /// What the service tried to write under names that were not its own.
    pub turned_away: Vec<(String, Bytes)>,
    pub next_fault: Option<&'static str>,
}

#[derive(Clone)]
pub struct File {
    pub bytes: Bytes,
    pub writer: Writer,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Writer {
    Service,
    Stranger,
    /// The service, in a time that a restore has undone.
    Forgotten,
}

impl Bucket {
    pub fn new(chaos: &Arc<Chaos>, trace: &Trace) -> Self {
        Self {
            chaos: chaos.clone(),
            trace: trace.clone(),
            contents: Arc::default(),
        }
    }

    /// The same bucket, as one process uses it.
    pub fn traced(&self, trace: Trace) -> Self {
        Self {
            trace,
            ..self.clone()
        }
    }

    pub fn contents(&self) -> MutexGuard<'_, Contents> {
        self.contents.lock().expect("no panic")
    }

    /// The files below `prefix`, by the rest of their names.
    pub fn folder(&self, prefix: &str) -> BTreeMap<String, File> {
        let inside = |(name, file): (&String, &File)| {
            Some((name.strip_prefix(prefix)?.to_owned(), file.clone()))
        };
        self.contents().files.iter().filter_map(inside).collect()
    }

    pub fn put_if_absent(&self, name: &str, bytes: Bytes, writer: Writer) -> Outcome {
        let mut contents = self.contents();
        match contents.files.get(name).map(|file| file.writer) {
            None => {
                contents.files.insert(name.into(), File { bytes, writer });
                return Outcome::Created;
            }
            Some(Writer::Service) => {}
            Some(_) => contents.turned_away.push((name.into(), bytes)),
        }
        Outcome::AlreadyThere
    }
}

/// The job that a data file or a manifest belongs to.
pub fn job_number(name: &str) -> Option<u64> {
    let file = name.rsplit('/').next();
    let file = file.filter(|_| !name.starts_with("probes/"))?;
    file.get(..10)?.parse().ok()
}

#[async_trait]
impl Connect for Bucket {
    async fn connect(
        &self,
        _: &Location,
        _: &Credentials,
        _: &str,
    ) -> Result<Box<dyn Destination>, DestinationError> {
        self.chaos.travel().await;
        Ok(Box::new(self.clone()))
    }
}

#[async_trait]
impl Destination for Bucket {
    async fn create(&self, name: &str, body: Bytes) -> Result<Outcome, DestinationError> {
        self.chaos.travel().await;
        let planned = self.contents().next_fault.take();
        let fault = self.chaos.frequent_fault(
            5,
            &[
                "destination: 403",
                "destination: 409",
                "destination: 500",
                "destination: answer lost",
                "destination: hangs",
            ],
        );
        let fault = planned.or(fault);
        let answer = match fault {
            Some(kind @ "destination: 403") => {
                Err(DestinationError::permanent(kind).before_writing(true))
            }
            Some(kind @ "destination: 409") => {
                Err(DestinationError::transient(kind).before_writing(true))
            }
            Some(kind @ "destination: 500") => return Err(DestinationError::transient(kind)),
            _ => {
                let outcome = self.put_if_absent(name, body, Writer::Service);
                self.chaos.travel().await;
                match fault {
                    Some("destination: hangs") => std::future::pending().await,
                    Some(kind) => return Err(DestinationError::transient(kind)),
                    None => Ok(outcome),
                }
            }
        };
        if matches!(answer, Ok(Outcome::AlreadyThere)) {
            self.chaos.note("destination: already there");
        }
        self.trace.push(Action::Answered(name.into()));
        answer
    }
}
