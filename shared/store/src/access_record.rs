//! The record of who read the log, and of who was refused a sign-in.

use jiff::SignedDuration;
use serde_json::{Value, json};

use crate::principal::{Identity, Principal};
use crate::table::{Condition, Write};
use crate::{Author, Change, Result, Store, StoreError, layout};

/// For each tenant, over all instances: so many of known people, and as many of strangers.
const REFUSALS_A_MINUTE: usize = 10;

/// Longer than an authorization code lives.
const ONCE_LIFETIME: SignedDuration = SignedDuration::from_hours(1);

impl Store {
    /// Whether the searches of the tenant's keys are recorded, as people's always are. Other
    /// instances follow a change within 30 seconds.
    pub async fn audits_reads(&self, tenant: &str) -> Result<bool> {
        let now = self.now();
        if let Some(known) = self.audited_reads.get(tenant, now) {
            return Ok(known);
        }
        let is_on = self.read_audits_reads(tenant).await?;
        self.audited_reads.put(tenant, now, is_on);
        Ok(is_on)
    }

    /// Like [`Self::audits_reads`], straight from the table.
    pub async fn read_audits_reads(&self, tenant: &str) -> Result<bool> {
        let stored = self.get(&layout::audit_reads(tenant)).await?;
        Ok(stored.is_some_and(|it| it.value))
    }

    pub async fn set_audits_reads(&self, author: &Author, is_on: bool) -> Result<()> {
        let write = Write::document(layout::audit_reads(&author.tenant), &is_on, Condition::None)?;
        let change = Change {
            event_type: "ServiceTenantUpdated".into(),
            action: "UPDATE",
            target_type: "SERVICE_TENANT".into(),
            target_id: author.tenant.clone(),
            details: json!({"auditReads": is_on}),
        };
        self.commit_audited(author, change, &[write]).await?;
        self.audited_reads.forget(&author.tenant);
        Ok(())
    }

    /// Returns once an event says what `reader` asked. With `is_shared`, one event serves all that
    /// ask exactly the same with the same credential, in the same minute of the clock.
    pub async fn record_read(
        &self,
        reader: &Principal,
        asked: Value,
        is_shared: bool,
    ) -> Result<()> {
        let mut details = asked;
        details["credential"] = reader.sender().into();
        details["limited"] = reader.is_limited().into();
        let once = is_shared.then(|| self.once(&format!("read {} {details}", self.minute())));
        let change = Change {
            event_type: "ServiceSearchRun".into(),
            action: "SEARCH",
            target_type: "SERVICE_LOG".into(),
            target_id: reader.tenant.clone(),
            details,
        };
        let (author, once) = (Author::of(reader), once.transpose()?);
        if self.is_done(once.as_slice()).await? {
            return Ok(());
        }
        match self.commit_audited(&author, change, once.as_slice()).await {
            Err(StoreError::Changed) if self.is_done(once.as_slice()).await? => Ok(()),
            outcome => outcome,
        }
    }

    /// Records a refused sign-in, as far as the rate allows. `person` is known only from a token
    /// that passed every check, and strangers cannot use up their share.
    pub async fn record_refusal(
        &self,
        tenant: &str,
        person: Option<Identity>,
        details: Value,
    ) -> Result<()> {
        let share = format!("{tenant} {}", person.is_some());
        let author = Author::refused(tenant, person);
        let change = Change {
            event_type: "ServiceSignInRefused".into(),
            action: "AUTHENTICATE",
            target_type: "SERVICE_SIGN_IN".into(),
            target_id: tenant.to_owned(),
            details,
        };
        let limit = &self.refusal_limit;
        while let Some(place) = limit.take(&share, self.now(), 1, REFUSALS_A_MINUTE).next() {
            let once = self.once(&format!("refusal {} {share} {place}", self.minute()))?;
            match self.commit_audited(&author, change.clone(), &[once]).await {
                // Another instance has taken this place.
                Err(StoreError::Changed) => {}
                outcome => return outcome,
            }
        }
        Ok(())
    }

    /// Whether no instance has been shown this authorization code before, for any tenant.
    pub async fn is_new_code(&self, code: &str) -> Result<bool> {
        let once = [self.once(&format!("code {code}"))?];
        if self.is_done(&once).await? {
            return Ok(false);
        }
        match self.commit(&once).await {
            Err(StoreError::Changed) => Ok(false),
            outcome => outcome.map(|()| true),
        }
    }

    /// A write that succeeds only the first time that it is made for `text`.
    fn once(&self, text: &str) -> Result<Write> {
        let write = Write::document(layout::once(text), &(), Condition::Absent)?;
        Ok(write.expiring(self.now() + ONCE_LIFETIME))
    }

    /// Asking costs less than a commit that fails.
    async fn is_done(&self, once: &[Write]) -> Result<bool> {
        let keys: Vec<_> = once.iter().map(|write| write.key().clone()).collect();
        Ok(!self.items(&keys).await?.is_empty())
    }

    fn minute(&self) -> i64 {
        self.now().as_second() / 60
    }
}
