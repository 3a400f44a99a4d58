use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use jiff::Timestamp;
use ring::rand::SystemRandom;
use ring::signature::{ECDSA_P256_SHA256_ASN1_SIGNING as P256, EcdsaKeyPair, KeyPair};
use tempfile::TempDir;
use uam_manifest::{
    FileEntry, LaneRange, LaneStart, Manifest, Offset, Options, ProblemKind, PublicKey, Report,
    TimeRange, attach_signature, data_name, manifest_name, sha256_hex, verify,
};

pub struct Key {
    pair: EcdsaKeyPair,
    pub pem: String,
}

impl Key {
    pub fn new() -> Self {
        let random = SystemRandom::new();
        let pkcs8 = EcdsaKeyPair::generate_pkcs8(&P256, &random).expect("a key");
        let pair = EcdsaKeyPair::from_pkcs8(&P256, pkcs8.as_ref(), &random).expect("a key");
        let header = "3059301306072a8648ce3d020106082a8648ce3d030107034200";
        let mut spki = hex::decode(header).expect("hex");
        spki.extend(pair.public_key().as_ref());
        let pem = pem::encode(&pem::Pem::new("PUBLIC KEY", spki));
        Self { pair, pem }
    }

    pub fn public(&self) -> PublicKey {
        PublicKey::from_pem(&self.pem).expect("a public key")
    }

    pub fn sign(&self, body: &[u8]) -> String {
        let signature = self.pair.sign(&SystemRandom::new(), body);
        attach_signature(body, signature.expect("a signature"))
    }
}

pub fn hour(number: u64) -> Timestamp {
    Timestamp::from_second(1_767_225_600 + 3600 * number as i64).expect("a time")
}

pub fn data(job: u64, part: u32) -> String {
    data_name(jiff::civil::date(2026, 1, 1), job, part, "ndjson.gz")
}

/// A range in a lane whose entries each hold ten events.
pub fn range(lane: u16, after: u64, through: u64) -> LaneRange {
    LaneRange {
        lane,
        after: offset(after),
        through: offset(through),
    }
}

fn offset(entry: u64) -> Offset {
    let events = entry * 10;
    Offset { entry, events }
}

/// An export's folder, written as the service would.
pub struct Export {
    folder: TempDir,
    pub key: Key,
    pub options: Options,
    last_job: u64,
    previous: Option<String>,
}

impl Export {
    pub fn empty() -> Self {
        let key = Key::new();
        Self {
            folder: TempDir::new().expect("a folder"),
            options: Options {
                keys: vec![key.public()],
                ..Options::default()
            },
            key,
            last_job: 0,
            previous: None,
        }
    }

    /// 70 events in four jobs, of which the third is quiet. Lane 0 starts after entry 5.
    pub fn new() -> Self {
        let mut export = Self::empty();
        let start = LaneStart {
            lane: 0,
            at: offset(5),
        };
        export.add_with(&[range(0, 5, 7), range(1, 0, 1)], |job| {
            job.start.push(start)
        });
        export.add(&[range(1, 1, 3)]);
        export.add(&[]);
        export.add(&[range(0, 7, 8), range(2, 0, 1)]);
        export
    }

    pub fn add(&mut self, ranges: &[LaneRange]) {
        self.add_with(ranges, |_| {});
    }

    /// Adds a job with a file for each range.
    pub fn add_with(&mut self, ranges: &[LaneRange], change: impl FnOnce(&mut Manifest)) {
        self.last_job += 1;
        let job = self.last_job;
        let files = ranges.iter().zip(1..).map(|(range, part)| {
            let events = range.through.events - range.after.events;
            let lines = format!("{{\"lane\":{}}}\n", range.lane).repeat(events as usize);
            self.write_data(&data(job, part), &gzip(&lines), events)
        });
        let files: Vec<_> = files.collect();
        let mut manifest = Manifest {
            tenant: "acme".into(),
            export_id: "3f9a0c41d2b7e865".into(),
            job,
            format: "ndjson".into(),
            cut_off: hour(job),
            complete: true,
            events: files.iter().map(|file| file.events).sum(),
            event_times: files.first().map(|_| TimeRange {
                earliest: hour(job - 1),
                latest: hour(job),
            }),
            files,
            start: Vec::new(),
            ranges: ranges.to_vec(),
            previous: self.previous.take(),
        };
        change(&mut manifest);
        let text = self
            .key
            .sign(&manifest.body(&self.key.pem).expect("a body"));
        self.previous = Some(sha256_hex(text.as_bytes()));
        self.write(&manifest_name(job), text);
    }

    /// Adds a job that accounts for ten events, whatever its one file holds.
    pub fn add_file(&mut self, extension: &str, content: &[u8]) -> String {
        let standard = data(self.last_job + 1, 1);
        let name = standard.replace("ndjson.gz", extension);
        let entry = self.write_data(&name, content, 10);
        self.add_with(&[range(9, 0, 1)], |job| job.files = vec![entry]);
        self.remove(&standard);
        self.write(&name, content);
        name
    }

    fn write_data(&self, name: &str, content: &[u8], events: u64) -> FileEntry {
        self.write(name, content);
        FileEntry {
            name: name.to_owned(),
            events,
            bytes: content.len() as u64,
            sha256: sha256_hex(content),
        }
    }

    /// Changes a byte of a data file's gzip header, so that only its hash tells.
    pub fn change(&self, name: &str) {
        let mut bytes = self.bytes(name);
        bytes[4] ^= 1;
        self.write(name, bytes);
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).expect("a file")
    }

    /// What only the key's holder can do: change a manifest and sign it again.
    pub fn resign(&self, job: u64, from: &str, to: &str) {
        self.edit(&manifest_name(job), from, to);
        let text = self.read(&manifest_name(job));
        let (body, _) = text.split_once("  \"signature\"").expect("a signature");
        self.write(&manifest_name(job), self.key.sign(body.as_bytes()));
    }

    pub fn root(&self) -> &Path {
        self.folder.path()
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.root().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).expect("a file")
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().expect("a parent")).expect("a folder");
        fs::write(path, content).expect("a file");
    }

    pub fn edit(&self, name: &str, from: &str, to: &str) {
        let text = self.read(name);
        assert!(text.contains(from), "{from} is not in {text}");
        self.write(name, text.replacen(from, to, 1));
    }

    pub fn remove(&self, name: &str) {
        fs::remove_file(self.path(name)).expect("a file");
    }

    pub fn verify(&self) -> Report {
        verify(self.root(), &self.options, |_| {})
    }

    /// Asserts exactly these problems, in this order.
    #[track_caller]
    pub fn has(&self, expected: &[(ProblemKind, &str)]) -> Report {
        let report = self.verify();
        let problems = report.problems.iter();
        let found: Vec<_> = problems.map(|one| (one.kind, one.file.as_str())).collect();
        assert_eq!(found, expected, "{:#?}", report.problems);
        assert_eq!(report.is_sound(), expected.is_empty());
        report
    }
}

pub fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(text.as_bytes()).expect("room in memory");
    encoder.finish().expect("room in memory")
}

/// Moves what `name` holds out of the folder, and leaves a link to it.
#[cfg(unix)]
pub fn replace_with_link(export: &Export, name: &str) -> TempDir {
    let elsewhere = TempDir::new().expect("a folder");
    let moved = elsewhere.path().join("moved");
    fs::rename(export.path(name), &moved).expect("it moves");
    std::os::unix::fs::symlink(moved, export.path(name)).expect("a link");
    elsewhere
}

/// A copy of the export in a folder called `name`, inside the one given back.
pub fn copy_as(export: &Export, name: &str) -> TempDir {
    let parent = TempDir::new().expect("a folder");
    let mut cp = std::process::Command::new("cp");
    cp.arg("-R")
        .arg(export.root())
        .arg(parent.path().join(name));
    assert!(cp.status().expect("cp").success());
    parent
}

pub fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/fixtures/v1")
        .join(name)
}
