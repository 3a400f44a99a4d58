//! All tenants share the archive, where each has folders of its own name.

use uam_destination::Location;
use uam_http::Problem;
use uam_store::Store;

use crate::credentials::invalid_destination;

/// Only for new exports: one that exists keeps its place.
pub(super) async fn check_path(
    store: &Store,
    tenant: &str,
    location: &Location,
) -> Result<(), Problem> {
    let (Location::Archive(_), Some(path)) = (location, location.path()) else {
        return Ok(());
    };
    let tenants = store.tenants().await?;
    let mut others = tenants.iter().filter(|other| other.name != tenant);
    // Some file systems ignore case.
    let is_in_path = |name: &str| path.split('/').any(|it| it.eq_ignore_ascii_case(name));
    if others.any(|other| is_in_path(&other.name)) {
        return Err(invalid_destination(
            "destination.path leads into another tenant's folder; choose other folder names",
        ));
    }
    Ok(())
}
