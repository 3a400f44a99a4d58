//! `uam send` and `uam validate` on files as people have them.

mod faults;
mod forms;
mod requests;
mod sheets;

use std::process::Stdio;

use tempfile::TempDir;
use tokio::io::AsyncWriteExt;
use tokio::process::Command;

/// A scratch folder, in which commands run so that their messages name short paths.
struct Folder(TempDir);

#[derive(Debug)]
struct Outcome {
    succeeded: bool,
    totals: String,
    messages: Vec<String>,
}

impl Folder {
    fn new() -> Self {
        Self(TempDir::new().expect("a temporary folder"))
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> &Self {
        let path = self.0.path().join(name);
        std::fs::create_dir_all(path.parent().expect("a folder")).expect("room for a folder");
        std::fs::write(path, bytes).expect("room for a file");
        self
    }

    async fn run(&self, command: Command) -> Outcome {
        self.pipe(command, b"").await
    }

    async fn pipe(&self, mut command: Command, input: &[u8]) -> Outcome {
        command.current_dir(&self.0).stdin(Stdio::piped());
        command.stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().expect("uam starts");
        let mut stdin = child.stdin.take().expect("a pipe");
        stdin.write_all(input).await.expect("it reads its input");
        drop(stdin);
        let output = child.wait_with_output().await.expect("it ends");
        let messages = String::from_utf8_lossy(&output.stderr);
        // A slow machine gets lines of progress as well.
        let messages = messages
            .lines()
            .filter(|line| !line.ends_with("records so far"));
        Outcome {
            succeeded: output.status.success(),
            totals: String::from_utf8_lossy(&output.stdout).trim().to_owned(),
            messages: messages.map(str::to_owned).collect(),
        }
    }
}

impl Outcome {
    #[track_caller]
    fn assert_stored(&self, accepted: usize, duplicates: usize, about: &str) {
        let expected =
            format!("{accepted} accepted, {duplicates} duplicates, 0 ignored, 0 rejected");
        assert!(
            self.succeeded && self.totals == expected,
            "{about}: {self:#?}"
        );
    }

    /// Each message starts with the one expected in its place.
    #[track_caller]
    fn assert_messages(&self, expected: &[&str]) {
        let mut pairs = self.messages.iter().zip(expected);
        let fit = pairs.all(|(message, start)| message.starts_with(start));
        assert!(fit && self.messages.len() == expected.len(), "{self:#?}");
    }
}
