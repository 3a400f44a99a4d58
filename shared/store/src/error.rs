use crate::table::TableError;

pub type Result<T, E = StoreError> = std::result::Result<T, E>;

/// Named for what the caller can do about it.
#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    /// Nothing was written, because something had changed. Read it again.
    #[error("another writer changed it first")]
    Changed,
    /// Try again later. A write may or may not have happened.
    #[error("the store is unavailable: {0}")]
    Unavailable(String),
    /// Make room, then try again. A write may or may not have happened.
    #[error("the store's disk is full or failing: {0}")]
    Disk(String),
    /// Retention has removed the entry. Go on from the log's floor.
    #[error("entry {entry} of lane {lane} is past retention")]
    Trimmed { lane: u16, entry: u64 },
    /// Fix the input.
    #[error("{0}")]
    Invalid(String),
    /// The log is not as the service wrote it. The tenant may be told.
    #[error("the log is damaged or has been altered: {0}")]
    Damaged(Damage),
    /// Needs an operator: missing permission, lost keys, or data from a later release.
    #[error("the store failed: {0}")]
    Broken(String),
}

/// Where a tenant's log is wrong, and how.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{}lane {lane} {fault}", if *.entry > 0 { format!("entry {} of ", .entry) } else { String::new() })]
pub struct Damage {
    pub lane: u16,
    /// 0 if the fault is the lane's own.
    pub entry: u64,
    pub fault: Fault,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Fault {
    #[error("is missing")]
    Missing,
    #[error("cannot be read, or is from a later release")]
    Unreadable,
    #[error("has a head that cannot be read, or is from a later release")]
    UnreadableHead,
    #[error("does not match its seal")]
    Altered,
    #[error("is in the format of version 1, after the lane's chain had begun")]
    Downgraded,
    #[error("does not follow from the entry before it")]
    Unlinked,
    #[error("is not the one that the lane's head names")]
    NotTheHead,
    #[error("lies past the lane's head")]
    PastTheHead,
    #[error("has been read, but the lane no longer holds it")]
    CutOff,
    #[error("is marked as past retention, but not by the service")]
    FalseFloor,
    #[error("does not hold the event that a marker places in it")]
    FalseMarker,
}

impl Fault {
    pub(crate) fn at(self, lane: u16, entry: u64) -> StoreError {
        let fault = self;
        StoreError::Damaged(Damage { lane, entry, fault })
    }
}

impl From<TableError> for StoreError {
    fn from(error: TableError) -> Self {
        match error {
            TableError::ConditionFailed(_) => Self::Changed,
            TableError::Disk(cause) => Self::Disk(cause),
            TableError::Failed(cause) => Self::Broken(cause),
            transient => Self::Unavailable(transient.to_string()),
        }
    }
}
