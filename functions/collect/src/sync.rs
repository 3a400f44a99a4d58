//! A step of a sync: a page of a platform's tables or users into the registry, or a part of the sweep.

use jiff::SignedDuration;
use serde_json::json;
use tokio::time::Instant;
use uam_collectors::{Pass, Warning};
use uam_native::{Rejection, Technology};
use uam_platforms::{OptionalStream, Page, Platform, PlatformError, Row, Source, Stream};
use uam_registry::{Entry, Kind, Listed, Registry, RegistrySync};
use uam_store::Author;

use crate::plan;
use crate::writer::{ReadError, RunWriter};

/// Just under an hour, so that every hourly run syncs. The platforms' views are no fresher.
const BETWEEN_STARTS: SignedDuration = SignedDuration::from_mins(55);
/// Leaves time for events, however long a sync takes.
const AFTER_END: SignedDuration = SignedDuration::from_mins(30);

const BATCH_ROWS: usize = 500;

pub(crate) fn is_due(writer: &RunWriter, stream: Stream) -> bool {
    let sync = writer.state.progress.value.syncs.get(&stream);
    sync.is_none_or(|it| it.pass.is_some() || it.due_at.is_none_or(|at| at <= writer.started_at))
}

pub(crate) async fn go_on(
    platform: &Platform,
    writer: &mut RunWriter<'_>,
    stream: Stream,
    statement_end: Instant,
    deadline: Instant,
) -> Result<(), ReadError> {
    let (store, from) = (writer.store, writer.collector().source.host());
    let mut registry = RegistrySync::new(store, writer.state.name.tenant, kind_of(stream), from);
    let mut pass = writer.sync(stream).pass.clone().unwrap_or(Pass {
        started_at: store.now(),
        ..Pass::default()
    });
    let outcome = match pass.is_sweeping {
        true => sweep(&mut registry, &mut pass).await,
        false => {
            let rows = plan::page_rows(stream, *writer.shrinkage(stream));
            let page = Page::of_listing(stream, pass.after.clone(), rows);
            let times = (statement_end, deadline);
            read_page(platform, writer, &mut registry, &mut pass, &page, times).await
        }
    };
    // What a failed page had stored stays, so it counts.
    pass.counts += registry.counts;
    *writer.synced.get_or_insert_default() += registry.counts;
    writer.sync(stream).pass = Some(pass.clone());
    if outcome? {
        finish(writer, stream, &pass).await?;
    }
    Ok(())
}

fn kind_of(stream: Stream) -> Kind {
    match stream.optional() {
        Some(OptionalStream::Users) => Kind::User,
        _ => Kind::DataSource,
    }
}

/// True once the pass is over.
async fn sweep(registry: &mut RegistrySync<'_>, pass: &mut Pass) -> Result<bool, ReadError> {
    pass.after = registry.sweep(pass.after.clone()).await?;
    Ok(pass.after.is_none())
}

/// True once the pass is over.
async fn read_page(
    platform: &Platform,
    writer: &mut RunWriter<'_>,
    registry: &mut RegistrySync<'_>,
    pass: &mut Pass,
    page: &Page,
    (statement_end, deadline): (Instant, Instant),
) -> Result<bool, ReadError> {
    let mut rows = platform.read(page, statement_end).await?;
    let (mut last, mut count, mut has_groups) = (page.after.id.clone(), 0, false);
    while let Some(part) = rows.next_part().await? {
        has_groups |= part.iter().any(|row| row.cell("memberships").is_some());
        // A full page leaves its last row to the next, so that no page is empty by right.
        let mut part = part
            .into_iter()
            .take((u64::from(page.rows) - 1 - count) as usize);
        while part.len() > 0 {
            if Instant::now() >= deadline {
                return Err(PlatformError::TooSlow.into());
            }
            let batch: Vec<_> = part.by_ref().take(BATCH_ROWS).collect();
            count += batch.len() as u64;
            let after =
                std::mem::replace(&mut last, batch.last().and_then(|it| it.cursor.id.clone()));
            pass.has_tags |= store_batch(writer, registry, page.stream, after, batch).await?;
        }
    }
    let is_last = rows.end().id.is_none();
    if let Some(last) = last.clone().filter(|_| is_last && count > 0) {
        registry.end(last).await?;
    }
    if page.stream == Stream::DatabricksUsers && page.after.id.is_none() {
        let progress = writer.progress();
        progress.set_warning(Warning::NoGroups, count > 0 && !has_groups);
    }
    pass.entries += count;
    // An empty page may be a grant that is gone, so nothing is removed on its word.
    pass.has_missing = count > 0 && (pass.has_missing || registry.has_missing);
    (pass.is_sweeping, pass.after) = (is_last, last.filter(|_| !is_last));
    Ok(is_last && !pass.has_missing)
}

/// True if it held a tag.
async fn store_batch(
    writer: &mut RunWriter<'_>,
    registry: &mut RegistrySync<'_>,
    stream: Stream,
    after: Option<String>,
    rows: Vec<Row>,
) -> Result<bool, ReadError> {
    let technology = match writer.collector().source {
        Source::Snowflake(_) => Technology::Snowflake,
        Source::Databricks(_) => Technology::Databricks,
    };
    let (mut listed, mut rejections) = (Vec::new(), Vec::new());
    for row in rows {
        let unnamed = || PlatformError::Failed("a row of the list has no `cursor_id`".into());
        let place = row.cursor.id.clone().ok_or_else(unnamed)?;
        let record = row.into_record();
        let entry = match kind_of(stream) {
            Kind::User => uam_native::read_user(technology, &record).map(Entry::User),
            Kind::DataSource => uam_native::read_table(technology, &record).map(Entry::DataSource),
        };
        let entry = entry.map_err(|cause| rejections.push(writer.rejection(&record, cause)));
        let entry = entry.ok();
        listed.push(Listed { place, entry });
    }
    let has_tags = listed.iter().any(|it| match &it.entry {
        Some(Entry::DataSource(table)) => {
            !table.tags.is_empty() || table.columns.iter().any(|column| !column.tags.is_empty())
        }
        _ => false,
    });
    registry.store(after, listed).await?;
    for name in registry.too_large.drain(..) {
        let (code, message) = (
            "too_large",
            "the entry is too large for the registry".into(),
        );
        rejections.push(writer.rejection(&name, Rejection { code, message }));
    }
    let now = writer.store.now();
    writer.reject(rejections, now, now).await?;
    Ok(has_tags)
}

/// One event tells of a whole sync, and only if it changed something.
async fn finish(writer: &mut RunWriter<'_>, stream: Stream, pass: &Pass) -> Result<(), ReadError> {
    let (store, name, counts) = (writer.store, writer.state.name, pass.counts);
    if counts.created + counts.updated + counts.removed > 0 {
        let details = json!({
            "collectorId": name.id, "stream": stream, "from": writer.collector().source.host(),
            "entries": pass.entries,
            "created": counts.created, "updated": counts.updated, "removed": counts.removed,
        });
        let change = Registry::new(store, name.tenant).registry_change("RegistrySynced", details);
        let author = Author::service(name.tenant, writer.sender(), "Collector".into());
        store.commit_audited(&author, change, &[]).await?;
    }
    let sync = writer.sync(stream);
    let is_catalog = kind_of(stream) == Kind::DataSource;
    (sync.pass, sync.entries) = (None, pass.entries);
    if is_catalog && pass.entries == 0 && sync.synced_at.is_none() {
        // It may be a missing grant, so events wait as they do after a failure.
        sync.first_failed_at.get_or_insert(pass.started_at);
    } else {
        sync.synced_at = Some(pass.started_at);
    }
    sync.had_tags |= pass.has_tags;
    let has_lost_tags = sync.had_tags && !pass.has_tags && pass.entries > 0;
    sync.due_at = Some((pass.started_at + BETWEEN_STARTS).max(store.now() + AFTER_END));
    let empty = match kind_of(stream) {
        Kind::User => Warning::NoUsers,
        Kind::DataSource => Warning::NoTables,
    };
    writer.progress().set_warning(empty, pass.entries == 0);
    if is_catalog {
        writer
            .progress()
            .set_warning(Warning::NoTags, has_lost_tags);
    }
    Ok(())
}
