//! The table in one SQLite file.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use async_trait::async_trait;
use rusqlite::{Connection, ErrorCode, OptionalExtension, Row, TransactionBehavior, params};
use tokio::sync::oneshot;

use super::{
    Condition, Item, Key, PAGE_BYTES, Page, Range, Scan, Table, TableError, Write, witness,
};
use crate::cache::lock;

const FORMAT_VERSION: i64 = 1;

/// Not `WITHOUT ROWID`: entries would sit in the tree of keys, and make it deep and slow to search.
const SCHEMA: &str = "
    CREATE TABLE items (
        p TEXT NOT NULL, s TEXT NOT NULL, r INTEGER NOT NULL, x INTEGER, v BLOB NOT NULL,
        PRIMARY KEY (p, s)
    );
    CREATE TABLE identity (name TEXT NOT NULL, file TEXT NOT NULL, uses INTEGER NOT NULL);
    PRAGMA user_version = 1;";

type Outcome = Result<(), TableError>;

#[derive(Clone)]
pub struct SqliteTable(Arc<Shared>);

struct Shared {
    path: PathBuf,
    reader: Mutex<Connection>,
    writer: Mutex<Connection>,
    /// Commits that arrive during one sync to disk share the next.
    queue: Mutex<Vec<(Vec<Write>, oneshot::Sender<Outcome>)>>,
}

impl SqliteTable {
    /// Opens the file, making it if it is new. Several processes may have it open.
    pub fn open(path: &Path) -> Result<Self, TableError> {
        let named = |error| TableError::Failed(format!("{}: {error}", path.display()));
        let mut writer = connect(path).map_err(named)?;
        prepare(&mut writer, path).map_err(named)?;
        Ok(Self(Arc::new(Shared {
            path: path.to_owned(),
            reader: Mutex::new(connect(path).map_err(named)?),
            writer: Mutex::new(writer),
            queue: Mutex::default(),
        })))
    }

    /// Does what TTL does on DynamoDB, a slice at a time so that writers are not held up.
    pub async fn remove_expired(&self, now: jiff::Timestamp) -> Result<(), TableError> {
        let mut after = Some(Key::new("", ""));
        while let Some(start) = after {
            let slice = move |shared: &Shared| sweep(&lock(&shared.writer), &start, now);
            after = self.blocking(slice).await?;
        }
        Ok(())
    }

    async fn blocking<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Shared) -> Result<T, TableError> + Send + 'static,
    ) -> Result<T, TableError> {
        let shared = self.0.clone();
        let done = tokio::task::spawn_blocking(move || work(&shared)).await;
        done.map_err(|error| TableError::Unknown(error.to_string()))?
    }
}

#[async_trait]
impl Table for SqliteTable {
    async fn get(&self, keys: &[Key]) -> Result<Vec<Item>, TableError> {
        let keys = keys.to_vec();
        self.blocking(move |shared| {
            let reader = lock(&shared.reader);
            let mut select =
                reader.prepare_cached("SELECT p, s, r, x, v FROM items WHERE p = ? AND s = ?")?;
            let mut items = Vec::new();
            for Key { partition, sort } in keys {
                items.extend(select.query_row([partition, sort], item).optional()?);
            }
            Ok(items)
        })
        .await
    }

    async fn range(&self, range: &Range) -> Result<Page, TableError> {
        let range = range.clone();
        self.blocking(move |shared| page(&lock(&shared.reader), &range))
            .await
    }

    async fn commit(&self, writes: &[Write]) -> Outcome {
        let (reply, outcome) = oneshot::channel();
        lock(&self.0.queue).push((writes.to_vec(), reply));
        let shared = self.0.clone();
        tokio::task::spawn_blocking(move || commit_queue(&shared));
        let stopped = |_| TableError::Unknown("the writer stopped".into());
        outcome.await.map_err(stopped)?
    }

    async fn remove(&self, keys: &[Key]) -> Outcome {
        let delete = |key: &Key| Write::Delete(key.clone(), Condition::None);
        self.commit(&keys.iter().map(delete).collect::<Vec<_>>())
            .await
    }

    async fn identity(&self) -> Result<String, TableError> {
        self.blocking(|shared| witness::identity(&lock(&shared.writer), &shared.path))
            .await
    }
}

#[async_trait]
impl Scan for SqliteTable {
    async fn scan(
        &self,
        prefix: &str,
        after: Option<Key>,
    ) -> Result<(Vec<Item>, Option<Key>), TableError> {
        let after = after.unwrap_or_else(|| Key::new(prefix, ""));
        let bounds = [
            after.partition,
            after.sort,
            format!("{prefix}{}", char::MAX),
        ];
        self.blocking(move |shared| {
            let reader = lock(&shared.reader);
            let mut select = reader.prepare_cached(
                "SELECT p, s, r, x, v FROM items WHERE (p, s) > (?, ?) AND p < ?
                 ORDER BY p, s LIMIT 10000",
            )?;
            let items: Vec<_> = select.query_map(bounds, item)?.collect::<Result<_, _>>()?;
            let next = items.last().map(|item| item.key.clone());
            Ok((items, next))
        })
        .await
    }
}

fn connect(path: &Path) -> Result<Connection, TableError> {
    let connection = Connection::open(path)?;
    connection.busy_timeout(Duration::from_secs(5))?;
    // Markers land on random pages. A long write-ahead log lets a checkpoint write each page once.
    connection.execute_batch(
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON;
         PRAGMA cache_size = -8192; PRAGMA wal_autocheckpoint = 16384;",
    )?;
    Ok(connection)
}

fn prepare(connection: &mut Connection, path: &Path) -> Outcome {
    let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
    match transaction.query_row("PRAGMA user_version", [], |row| row.get(0))? {
        0 => transaction.execute_batch(SCHEMA)?,
        FORMAT_VERSION => {}
        other => {
            let cause = format!("its format version is {other}; open it with a later release");
            return Err(TableError::Failed(cause));
        }
    }
    witness::rename_if_restored(&transaction, path)?;
    Ok(transaction.commit()?)
}

fn item(row: &Row) -> rusqlite::Result<Item> {
    Ok(Item {
        key: Key {
            partition: row.get(0)?,
            sort: row.get(1)?,
        },
        revision: row.get(2)?,
        expires: row.get(3)?,
        value: row.get::<_, Vec<u8>>(4)?.into(),
    })
}

fn page(connection: &Connection, range: &Range) -> Result<Page, TableError> {
    // In SQLite, every text sorts before every blob.
    let (lowest, highest) = ("''", "x''");
    let sql = match range.reverse {
        false => format!("s > coalesce(?, {lowest}) AND s <= coalesce(?, {highest}) ORDER BY s"),
        true => {
            format!("s < coalesce(?, {highest}) AND s >= coalesce(?, {lowest}) ORDER BY s DESC")
        }
    };
    let sql = format!("SELECT p, s, r, x, v FROM items WHERE p = ? AND {sql}");
    let mut select = connection.prepare_cached(&sql)?;
    let (mut page, mut bytes) = (Page::default(), 0);
    for found in select.query_map(params![range.partition, range.after, range.through], item)? {
        let found = found?;
        bytes += found.value.len();
        if page.items.len() + 1 >= range.limit || bytes >= PAGE_BYTES {
            page.next = Some(found.key.sort.clone());
        }
        page.items.push(found);
        if page.next.is_some() {
            break;
        }
    }
    Ok(page)
}

fn commit_queue(shared: &Shared) {
    let mut writer = lock(&shared.writer);
    let queued = std::mem::take(&mut *lock(&shared.queue));
    if queued.is_empty() {
        return;
    }
    let (commits, replies): (Vec<_>, Vec<_>) = queued.into_iter().unzip();
    let outcomes = commit_together(&mut writer, &commits)
        .unwrap_or_else(|error| vec![Err(error); replies.len()]);
    for (reply, outcome) in replies.into_iter().zip(outcomes) {
        // A caller that has gone no longer needs to know.
        let _ = reply.send(outcome);
    }
}

fn commit_together(
    connection: &mut Connection,
    commits: &[Vec<Write>],
) -> Result<Vec<Outcome>, TableError> {
    let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
    let mut outcomes = Vec::new();
    for writes in commits {
        let failed = failed_conditions(&transaction, writes)?;
        if failed.is_empty() {
            apply(&transaction, writes)?;
            outcomes.push(Ok(()));
        } else {
            outcomes.push(Err(TableError::ConditionFailed(failed)));
        }
    }
    transaction.commit()?;
    Ok(outcomes)
}

fn failed_conditions(connection: &Connection, writes: &[Write]) -> rusqlite::Result<Vec<usize>> {
    let mut select = connection.prepare_cached("SELECT r FROM items WHERE p = ? AND s = ?")?;
    let mut failed = Vec::new();
    for (place, write) in writes.iter().enumerate() {
        let Key { partition, sort } = write.key();
        let revision = select.query_row([partition, sort], |row| row.get(0));
        if !write.condition().holds(revision.optional()?) {
            failed.push(place);
        }
    }
    Ok(failed)
}

fn apply(connection: &Connection, writes: &[Write]) -> rusqlite::Result<()> {
    let mut put = connection.prepare_cached("REPLACE INTO items VALUES (?, ?, ?, ?, ?)")?;
    let mut delete = connection.prepare_cached("DELETE FROM items WHERE p = ? AND s = ?")?;
    for write in writes {
        let Key { partition, sort } = write.key();
        match write {
            Write::Put(item, _) => {
                let value = &item.value[..];
                put.execute(params![partition, sort, item.revision, item.expires, value])?
            }
            Write::Delete(..) => delete.execute([partition, sort])?,
        };
    }
    Ok(())
}

/// Removes the expired among the next items past `after`, and gives where to go on.
fn sweep(
    connection: &Connection,
    after: &Key,
    now: jiff::Timestamp,
) -> Result<Option<Key>, TableError> {
    let select = "SELECT p, s FROM items WHERE (p, s) > (?, ?) ORDER BY p, s LIMIT 1 OFFSET 9999";
    let key = |row: &Row| Ok(Key::new(row.get::<_, String>(0)?, row.get::<_, String>(1)?));
    let last = connection.query_row(select, [&after.partition, &after.sort], key);
    let last = last.optional()?;
    let end = last.clone().unwrap_or_else(|| Key::new(char::MAX, ""));
    let (from, now) = (after, now.as_second());
    connection.execute(
        "DELETE FROM items WHERE (p, s) > (?, ?) AND (p, s) <= (?, ?) AND x < ?",
        params![from.partition, from.sort, end.partition, end.sort, now],
    )?;
    Ok(last)
}

impl From<rusqlite::Error> for TableError {
    fn from(error: rusqlite::Error) -> Self {
        let cause = format!("SQLite: {error}");
        match error.sqlite_error_code() {
            Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => Self::Throttled(cause),
            Some(ErrorCode::SystemIoFailure | ErrorCode::DiskFull) => Self::Disk(cause),
            _ => Self::Failed(cause),
        }
    }
}
