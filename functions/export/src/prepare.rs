//! Reads on from an export's position, stages the files, signs the manifest and commits the job.

use std::collections::BTreeMap;

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::TimeZone;
use tokio::time::Instant;
use uam_exports::{CommittedJob, ExportName, Format, Progress};
use uam_manifest::{FileEntry, LaneRange, LaneStart, Manifest, TimeRange};
use uam_store::log::{Entry, Log, Offset, Position};
use uam_store::{StoreError, Stored};

use crate::encode::{Encoder, encoder};
use crate::error::{JobError, could_not};
use crate::{Exporter, staging};

const FILES_A_JOB: usize = 32;

/// Where a run is heading: past every event that was acknowledged before `cut_off`.
pub(crate) struct Goal {
    pub cut_off: Timestamp,
    pub heads: Position,
}

/// A job in the making. A file holds one day's entries, and only one file is in memory at a time.
pub(crate) struct Draft<'a> {
    exporter: &'a Exporter,
    name: ExportName<'a>,
    format: Format,
    progress: &'a Progress,
    goal: &'a Goal,
    /// None while a committed job is made again, which has to end where it did.
    deadline: Option<Instant>,
    position: Position,
    /// The day of each lane's next entry, where a read has shown it.
    next_days: BTreeMap<u16, Date>,
    files: Vec<FileEntry>,
    staged: Vec<String>,
    event_times: Option<(Timestamp, Timestamp)>,
}

struct OpenFile {
    day: Date,
    events: u64,
    encoder: Box<dyn Encoder>,
}

impl<'a> Draft<'a> {
    pub fn new(
        exporter: &'a Exporter,
        name: ExportName<'a>,
        format: Format,
        progress: &'a Progress,
        goal: &'a Goal,
    ) -> Self {
        Self {
            exporter,
            name,
            format,
            progress,
            goal,
            deadline: None,
            position: progress.position.clone(),
            next_days: BTreeMap::new(),
            files: Vec::new(),
            staged: Vec::new(),
            event_times: None,
        }
    }

    /// Prepares and commits the next job. True if it reaches the goal.
    pub async fn commit(
        mut self,
        stored: &Stored<Progress>,
        deadline: Instant,
    ) -> Result<bool, JobError> {
        self.deadline = Some(deadline);
        let storage = &*self.exporter.staging;
        let committed = match self.prepare().await {
            Ok(job) => Some(job),
            Err(error) => {
                staging::discard(storage, &self.staged).await;
                return Err(error);
            }
        };
        let write = stored.replace(&Progress {
            committed,
            ..self.progress.clone()
        })?;
        let outcome = self.exporter.store.commit(&[write]).await;
        // After any other error the job may be committed all the same, and need its files.
        if matches!(outcome, Err(StoreError::Changed)) {
            staging::discard(storage, &self.staged).await;
        }
        outcome?;
        Ok(self.is_complete())
    }

    /// Makes the files up to the goal, and gives their staged names if they are `expected`.
    pub async fn stage_again(
        mut self,
        expected: &[FileEntry],
    ) -> Result<Option<Vec<String>>, JobError> {
        let outcome = self.stage_files().await;
        if outcome.is_ok() && self.files == expected {
            return Ok(Some(self.staged));
        }
        staging::discard(&*self.exporter.staging, &self.staged).await;
        outcome.map(|()| None)
    }

    async fn prepare(&mut self) -> Result<CommittedJob, JobError> {
        self.stage_files().await?;
        Ok(CommittedJob {
            manifest: self.signed_manifest().await?,
            staged: self.staged.clone(),
            end: self.position.clone(),
            attempts: vec![0; self.files.len() + 1],
            halted: None,
        })
    }

    async fn stage_files(&mut self) -> Result<(), JobError> {
        while !self.is_complete() && self.files.len() < FILES_A_JOB {
            if let Some(file) = self.fill_file().await? {
                self.stage(file).await?;
            }
            if self.is_full(0) {
                break;
            }
        }
        Ok(())
    }

    /// Takes, from every lane, the next entries of the earliest day known to be waiting.
    async fn fill_file(&mut self) -> Result<Option<OpenFile>, JobError> {
        let mut file: Option<OpenFile> = None;
        let mut gaps = self.position.gaps_to(&self.goal.heads);
        gaps.sort_by_key(|(lane, ..)| self.next_days.get(lane).copied());
        for (lane, _, head) in gaps {
            while self.position.get(lane).entry < head.entry {
                let waiting = self.next_days.get(&lane);
                if waiting
                    .zip(file.as_ref())
                    .is_some_and(|(day, file)| *day != file.day)
                {
                    break;
                }
                self.next_days.remove(&lane);
                let after = self.position.get(lane);
                for entry in self.log().read(lane, after, head).await? {
                    let day = TimeZone::UTC.to_datetime(entry.committed).date();
                    let open = match &mut file {
                        Some(open) => open,
                        none => none.insert(self.open_file(day)?),
                    };
                    if day != open.day {
                        self.next_days.insert(lane, day);
                        break;
                    }
                    self.take(&entry, open)?;
                    if self.is_full(open.encoder.size()) {
                        return Ok(file);
                    }
                    // Encoding is the slow part, and the lease has to be renewed meanwhile.
                    tokio::task::yield_now().await;
                }
            }
        }
        Ok(file)
    }

    fn open_file(&self, day: Date) -> Result<OpenFile, JobError> {
        let encoder = encoder(self.format, self.exporter.tuning);
        Ok(OpenFile {
            day,
            events: 0,
            encoder: encoder.map_err(could_not("encode a file"))?,
        })
    }

    fn take(&mut self, entry: &Entry, file: &mut OpenFile) -> Result<(), JobError> {
        let written = file.encoder.write(&entry.ndjson()?);
        written.map_err(could_not("encode a file"))?;
        file.events += u64::from(entry.event_count);
        let (earliest, latest) = entry.event_times;
        let so_far = self.event_times.unwrap_or(entry.event_times);
        self.event_times = Some((earliest.min(so_far.0), latest.max(so_far.1)));
        self.position.set(entry.lane, entry.offset);
        Ok(())
    }

    async fn stage(&mut self, file: OpenFile) -> Result<(), JobError> {
        let bytes = file.encoder.finish().map_err(could_not("encode a file"))?;
        let (part, extension) = (self.files.len() as u32 + 1, self.format.extension());
        self.files.push(FileEntry {
            name: uam_manifest::data_name(file.day, self.job(), part, extension),
            events: file.events,
            bytes: bytes.len() as u64,
            sha256: uam_manifest::sha256_hex(&bytes),
        });
        let staged = staging::new_name(self.name, self.job());
        self.staged.push(staged.clone());
        let put = self.exporter.staging.put(&staged, bytes.into()).await;
        put.map_err(could_not("stage a file"))
    }

    async fn signed_manifest(&self) -> Result<String, JobError> {
        let signer = &self.exporter.signer;
        let sign = async {
            let body = self.manifest().body(&signer.public_key_pem().await?)?;
            let signature = signer.sign(&body).await?;
            anyhow::Ok(uam_manifest::attach_signature(body, &signature))
        };
        sign.await.map_err(could_not("sign the manifest"))
    }

    fn manifest(&self) -> Manifest {
        let progress = self.progress;
        let offset = |Offset { entry, events, .. }| uam_manifest::Offset { entry, events };
        let range = |(lane, after, through)| LaneRange {
            lane,
            after: offset(after),
            through: offset(through),
        };
        let start = progress.position.iter().filter(|_| self.job() == 1);
        let start = start.map(|(lane, at)| LaneStart {
            lane,
            at: offset(at),
        });
        let gaps = progress.position.gaps_to(&self.position);
        let event_times = self.event_times;
        Manifest {
            tenant: self.name.tenant.to_owned(),
            export_id: self.name.id.to_owned(),
            job: self.job(),
            format: self.format.name().to_owned(),
            cut_off: self.goal.cut_off,
            complete: self.is_complete(),
            events: self.files.iter().map(|file| file.events).sum(),
            files: self.files.clone(),
            start: start.collect(),
            ranges: gaps.into_iter().map(range).collect(),
            event_times: event_times.map(|(earliest, latest)| TimeRange { earliest, latest }),
            previous: progress.last_manifest_sha256.clone(),
        }
    }

    fn is_full(&self, open_bytes: usize) -> bool {
        let staged: u64 = self.files.iter().map(|file| file.bytes).sum();
        self.deadline.is_some_and(|deadline| {
            staged as usize + open_bytes >= self.exporter.tuning.job_bytes
                || Instant::now() >= deadline
        })
    }

    fn is_complete(&self) -> bool {
        self.position.gaps_to(&self.goal.heads).is_empty()
    }

    fn job(&self) -> u64 {
        self.progress.last_job + 1
    }

    fn log(&self) -> Log<'a> {
        self.exporter.store.log(self.name.tenant)
    }
}
