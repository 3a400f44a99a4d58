//! Making and reading tenants.

use crate::table::{Condition, Range, Write};
use crate::{Result, Store, StoreError, Stored, Task, TaskKind, Tenant, layout, random_hex};

const DEFAULT_LANES: u16 = 32;

/// Keeps a position, and so a job with its manifest, well inside one item.
pub(crate) const MAX_LANES: u16 = 512;

impl Store {
    /// Makes the tenant if it is new.
    pub async fn ensure_tenant(&self, name: &str) -> Result<Tenant> {
        check_name(name)?;
        if let Some(existing) = self.get(&layout::tenant(name)).await? {
            return Ok(existing.value);
        }
        let tenant = Tenant {
            name: name.to_owned(),
            external_id: format!("uam-{}", random_hex(16)),
            lanes: DEFAULT_LANES,
            created_at: self.now(),
        };
        let key = layout::tenant(name);
        let mut writes = vec![Write::document(key, &tenant, Condition::Absent)?];
        for kind in [TaskKind::Index, TaskKind::Retention] {
            writes.extend(self.wake_writes(&Task::for_tenant(kind, name)).await?);
        }
        match self.commit(&writes).await {
            Err(StoreError::Changed) => self.tenant(name).await,
            outcome => outcome.map(|()| tenant),
        }
    }

    pub async fn tenant(&self, name: &str) -> Result<Tenant> {
        Ok(self.existing_tenant(name).await?.value)
    }

    pub async fn tenants(&self) -> Result<Vec<Tenant>> {
        let tenants = self.list(Range::all(layout::TENANTS)).await?;
        Ok(tenants.into_iter().map(|tenant| tenant.value).collect())
    }

    /// Lets more writers commit at once. Lanes are never taken away, since readers would miss them.
    pub async fn raise_lanes(&self, name: &str, lanes: u16) -> Result<Tenant> {
        let stored = self.existing_tenant(name).await?;
        let current = stored.value.lanes;
        if !(current..=MAX_LANES).contains(&lanes) {
            return Err(StoreError::Invalid(format!(
                "{name} has {current} lanes, which can only be raised, to at most {MAX_LANES}"
            )));
        }
        let tenant = Tenant {
            lanes,
            ..stored.value.clone()
        };
        self.commit(&[stored.replace(&tenant)?]).await?;
        Ok(tenant)
    }

    pub(crate) async fn existing_tenant(&self, name: &str) -> Result<Stored<Tenant>> {
        check_name(name)?;
        let stored = self.get(&layout::tenant(name)).await?;
        stored.ok_or_else(|| StoreError::Invalid(format!("there is no tenant named {name}")))
    }

    /// For a tenant that a key or a task names. That it is gone is not the caller's fault.
    pub(crate) async fn tenant_in_use(&self, name: &str) -> Result<Tenant> {
        self.tenant(name).await.map_err(|error| match error {
            StoreError::Invalid(cause) => StoreError::Broken(cause),
            other => other,
        })
    }

    /// Good enough for a writer, since an old count of lanes is only ever too low.
    pub(crate) async fn cached_tenant(&self, name: &str) -> Result<Tenant> {
        let now = self.now();
        if let Some(tenant) = self.tenants.get(name, now) {
            return Ok(tenant);
        }
        let tenant = self.tenant_in_use(name).await?;
        self.tenants.put(name, now, tenant.clone());
        Ok(tenant)
    }
}

/// The name becomes part of keys, and a folder on file systems that may ignore case.
pub(crate) fn check_name(name: &str) -> Result<()> {
    let is_plain = |letter: char| letter.is_ascii_lowercase() || letter.is_ascii_digit();
    let is_allowed = |letter| is_plain(letter) || matches!(letter, '.' | '-' | '_');
    if name.len() <= 100
        && name.starts_with(is_plain)
        && name.ends_with(is_plain)
        && name.chars().all(is_allowed)
    {
        return Ok(());
    }
    Err(StoreError::Invalid(format!(
        "{name:?} cannot be a tenant's name: use up to 100 lower-case letters and digits, \
         with `.`, `-` or `_` between them"
    )))
}
