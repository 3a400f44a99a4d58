//! Where a job's files wait between being prepared and being delivered.

use uam_blobs::Storage;
use uam_exports::ExportName;

fn prefix(name: ExportName) -> String {
    format!("staging/{}", name.file(""))
}

/// The random part keeps overlapping runs from writing over each other's files.
pub(crate) fn new_name(name: ExportName, job: u64) -> String {
    format!("{}{job}-{}", prefix(name), uam_store::random_hex(12))
}

/// Removes the files of every job up to `job`, also those of runs that lost or died.
pub(crate) async fn clear_through(
    storage: &dyn Storage,
    name: ExportName<'_>,
    job: u64,
) -> anyhow::Result<()> {
    let prefix = prefix(name);
    for file in storage.list(&prefix).await? {
        let number = file
            .strip_prefix(&prefix)
            .and_then(|rest| rest.split_once('-'));
        let number = number.and_then(|(number, _)| number.parse::<u64>().ok());
        if number.is_some_and(|number| number <= job) {
            storage.delete(&file).await?;
        }
    }
    Ok(())
}

/// Removes the files of a job that is certain not to be committed.
pub(crate) async fn discard(storage: &dyn Storage, files: &[String]) {
    for file in files {
        if let Err(error) = storage.delete(file).await {
            tracing::warn!(%error, "cannot discard a staged file; a later job will");
        }
    }
}
