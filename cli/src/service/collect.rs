use uam_runtime::Workers;

use super::Parts;

pub(super) fn workers(_parts: &Parts) -> anyhow::Result<Workers> {
    Ok(Workers::new())
}
