mod batches;
mod upload;

use std::collections::BTreeMap;
use std::process::ExitCode;

use futures::StreamExt;
use serde_json::json;

use crate::client::Connection;
use crate::files::{Files, Reader, Report, Source};
use crate::output;
use batches::Batch;
use upload::{Receipt, Uploader};

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    files: Files,
    #[command(flatten)]
    connection: Connection,
    /// How often to try a request again after a temporary failure
    #[arg(long, default_value_t = 10, value_name = "N")]
    retries: u32,
    /// How many requests to have under way at once. OpenLineage events go one request at a time
    #[arg(long, default_value_t = 4, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=64))]
    concurrency: u8,
    /// Print the totals as JSON
    #[arg(long)]
    json: bool,
}

const EXAMPLES: &str = "\
Sending a file again is safe: what is already stored counts as a duplicate.
The exit status is 1 if anything was rejected or not sent.

Examples:
  uam send events.ndjson immuta-exports/
  uam send --source snowflake query_history.csv
  tail -f audit.ndjson | uam send -";

impl Args {
    pub async fn run(self) -> anyhow::Result<ExitCode> {
        let (source, client) = (self.files.source, self.connection.client()?);
        let reader = Reader::new(self.files)?;
        let mut report = Report::new(reader.progress());
        let uploader = Uploader::new(client, source, self.retries, reader.progress());
        let uploads = batches::of(reader).map(async |batch| {
            let receipt = uploader.upload(&batch.records()).await;
            (batch, receipt)
        });
        // A run's end must not overtake its start.
        let in_order = (source == Source::Openlineage).then_some(1);
        let concurrency = in_order.unwrap_or(self.concurrency.into());
        let mut uploads = std::pin::pin!(uploads.buffered(concurrency));

        let (mut total, mut failure) = (Receipt::default(), None);
        while let Some((batch, receipt)) = uploads.next().await {
            match receipt {
                Ok(receipt) => total.add(tell(batch, receipt, &mut report), 0),
                Err(error) => {
                    let advice = "sending everything again is safe";
                    failure =
                        Some(error.context(format!("stopped at {} ({advice})", batch.start())));
                    break;
                }
            }
        }

        let status = report.finish();
        if source == Source::Uam && report.records > 0 && total.accepted + total.duplicates == 0 {
            report.say("note: a platform's own records need --source");
        }
        summarize(&total, &report, self.json);
        failure.map_or(Ok(status), Err)
    }
}

/// Reports a batch's faults and warnings, found here or by the service, in the files' order.
fn tell(batch: Batch, mut receipt: Receipt, report: &mut Report) -> Receipt {
    // One record may wrap several, and so be rejected more than once.
    let mut causes: BTreeMap<usize, Vec<String>> = BTreeMap::new();
    for rejected in receipt.rejected.drain(..) {
        causes
            .entry(rejected.index)
            .or_default()
            .push(rejected.message);
    }
    let mut index = 0;
    for (place, item) in batch.items {
        if report.take(&place, item).is_some() {
            for cause in causes.remove(&index).unwrap_or_default() {
                report.reject(&place, cause);
            }
            for warning in receipt.warnings.extract_if(.., |it| it.index == index) {
                report.warn(&place, warning.message, warning.count);
            }
            index += 1;
        }
    }
    receipt
}

fn summarize(total: &Receipt, report: &Report, as_json: bool) {
    let Receipt {
        accepted,
        duplicates,
        ignored,
        ignored_reasons,
        ..
    } = total;
    if as_json {
        let _ = output::json(&json!({
            "accepted": accepted,
            "duplicates": duplicates,
            "ignored": ignored,
            "ignoredReasons": ignored_reasons,
            "rejected": report.rejected,
            "unreadableFiles": report.unreadable_files,
        }));
        return;
    }
    for (reason, count) in ignored_reasons {
        report.say(format_args!("note: {count} ignored as {reason}"));
    }
    report.summarize(&format!(
        "{accepted} accepted, {duplicates} duplicates, {ignored} ignored"
    ));
}
