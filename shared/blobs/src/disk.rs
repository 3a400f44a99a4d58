//! Writing a file so that neither a crash nor a power cut leaves half of it. These calls block.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;
use std::time::Duration;

use tempfile::{Builder, NamedTempFile};

/// Holds unfinished files apart from finished ones, but on the same file system.
pub const INCOMING: &str = ".incoming";

/// No write takes this long, so an older temporary file was left by a process that died.
const ABANDONED_AFTER: Duration = Duration::from_secs(3600);

/// Writes `name` below `root`, in place of any file of that name.
pub fn replace(root: &Path, name: &str, body: impl Read) -> io::Result<()> {
    let target = root.join(name);
    stage(root, &target, body)?.persist(&target)?;
    sync_folders(root, &target)
}

/// Writes `name` below `root` unless it exists, and says whether it did.
pub fn create(root: &Path, name: &str, body: &[u8]) -> io::Result<bool> {
    let target = root.join(name);
    let created = match stage(root, &target, body)?.persist_noclobber(&target) {
        Ok(_) => true,
        Err(refusal) if refusal.error.kind() == io::ErrorKind::AlreadyExists => false,
        Err(refusal) => return Err(refusal.error),
    };
    // Also when it existed: its writer may have died before this step.
    sync_folders(root, &target)?;
    Ok(created)
}

/// Makes a folder, and those above it, that only its owner can open.
pub fn make_private_folder(path: &Path) -> io::Result<()> {
    let mut folder = fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut folder, 0o700);
    folder.recursive(true).create(path)
}

/// Runs file work off the async threads.
pub async fn unblock<T: Send + 'static>(
    work: impl FnOnce() -> io::Result<T> + Send + 'static,
) -> io::Result<T> {
    let outcome = tokio::task::spawn_blocking(work).await;
    outcome.map_err(io::Error::other)?
}

pub(crate) fn parent(path: &Path) -> &Path {
    let parent = path.parent().filter(|path| !path.as_os_str().is_empty());
    parent.unwrap_or(Path::new("."))
}

fn stage(root: &Path, target: &Path, mut body: impl Read) -> io::Result<NamedTempFile> {
    let incoming = root.join(INCOMING);
    fs::create_dir_all(&incoming)?;
    remove_abandoned(&incoming)?;
    // Opened by hand so that the umask decides who may read it, as for any other file.
    let mut file = Builder::new().make_in(&incoming, |path| File::create_new(path))?;
    io::copy(&mut body, file.as_file_mut())?;
    file.as_file().sync_all()?;
    fs::create_dir_all(parent(target))?;
    Ok(file)
}

fn remove_abandoned(incoming: &Path) -> io::Result<()> {
    for entry in fs::read_dir(incoming)?.flatten() {
        let modified = entry.metadata().and_then(|facts| facts.modified()).ok();
        let age = modified.and_then(|time| time.elapsed().ok());
        if age.is_some_and(|age| age > ABANDONED_AFTER) {
            // Another writer may be first, and a leftover harms nothing.
            let _ = fs::remove_file(entry.path());
        }
    }
    Ok(())
}

/// A name is durable only once every folder on the way to it is.
fn sync_folders(root: &Path, target: &Path) -> io::Result<()> {
    if cfg!(not(unix)) {
        return Ok(());
    }
    let folders = target.ancestors().skip(1);
    for folder in folders.take_while(|folder| folder.starts_with(root)) {
        File::open(folder)?.sync_all()?;
    }
    // The root may be new too. Its parent is not ours, and may not be readable.
    match File::open(parent(root)) {
        Ok(folder) => folder.sync_all(),
        Err(_) => Ok(()),
    }
}
