//! Takes committed alerts from the outbox to the log, the list of alerts and the channels' queues.

use std::collections::BTreeSet;

use uam_monitors::Checkpoint;
use uam_monitors::alert::Alert;
use uam_monitors::channel::{ChannelName, queue_key};
use uam_store::table::{Condition, MAX_WRITES, Write};
use uam_store::{Result, Store, Stored};

use crate::snapshot::{News, Snapshot};

/// What the log records as the sender of alerts.
const SENDER: &str = "monitor";
/// With one more alert and the checkpoint, a commit stays under DynamoDB's 4 MB.
const COMMIT_BYTES: usize = 3 << 20;

/// Each part is written together with the checkpoint's count of what is done, so it is written once.
/// The events go first, and the log drops those that a run which died has stored.
pub(crate) async fn publish(
    store: &Store,
    tenant: &str,
    checkpoint: &mut Stored<Checkpoint>,
    snapshot: &Snapshot,
) -> Result<()> {
    let Some(mut done) = checkpoint.value.published else {
        return Ok(());
    };
    while done < snapshot.outbox.len() {
        let (count, writes) = prepare(store, tenant, &snapshot.outbox[done..]).await?;
        done += count;
        checkpoint.value.published = Some(done);
        checkpoint.save(store, &writes).await?;
    }
    let channels: BTreeSet<_> = snapshot.outbox.iter().flat_map(channels).collect();
    for id in channels {
        store.wake(&ChannelName::new(tenant, id).task()).await?;
    }
    checkpoint.value.published = None;
    snapshot.summarize(&mut checkpoint.value, store.now());
    checkpoint.save(store, &[]).await
}

fn channels(news: &News) -> &[String] {
    match news {
        News::Raised { channels, .. } => channels,
        News::Grown { .. } => &[],
    }
}

/// Stores the events of as much of `outbox` as fits one commit. Gives how much, and its writes.
async fn prepare(store: &Store, tenant: &str, outbox: &[News]) -> Result<(usize, Vec<Write>)> {
    let grown = outbox
        .iter()
        .take(MAX_WRITES)
        .filter_map(|news| match news {
            News::Grown { id, .. } => Some(Alert::key(tenant, id)),
            News::Raised { .. } => None,
        });
    let mut stored = store.get_many::<Alert>(&grown.collect::<Vec<_>>()).await?;
    let (mut count, mut bytes, mut events, mut writes) = (0, 0, Vec::new(), Vec::new());
    for news in outbox {
        // The checkpoint takes one write.
        if writes.len() + 1 + channels(news).len() >= MAX_WRITES || bytes > COMMIT_BYTES {
            break;
        }
        let write = match news {
            News::Raised { alert, channels } => {
                events.push(alert.raised_event(tenant)?);
                for channel in channels {
                    let key = queue_key(tenant, channel, &alert.id);
                    let write = Write::document(key, &alert.raised_at, Condition::None)?;
                    writes.push(write.expiring(alert.raised_at + store.retention()));
                }
                alert.write(store, tenant, Condition::None)?
            }
            News::Grown { id, episode } => match stored.iter_mut().find(|it| it.value.id == *id) {
                Some(alert) => {
                    alert.value.cover(episode);
                    alert.value.write(store, tenant, alert.unchanged())?
                }
                // It has expired. If it only did not show yet, this fails the commit.
                None => Write::Delete(Alert::key(tenant, id), Condition::Absent),
            },
        };
        bytes += write.bytes();
        writes.push(write);
        count += 1;
    }
    store.log(tenant).append(SENDER, &events).await?;
    Ok((count, writes))
}
