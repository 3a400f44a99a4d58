//! Runs each tenant's monitors over its log, and sends their alerts to channels.
//!
//! A round of the [`Evaluator`] stores the counts, the positions and the new alerts in one file, and
//! commits by naming that file in the tenant's checkpoint. It then publishes the alerts from the
//! file, as a later run does if this one dies. Each channel is a task of its own, for the [`Notifier`].

mod evaluator;
mod notifier;
mod publish;
mod round;
mod snapshot;

pub use evaluator::Evaluator;
pub use notifier::{Notifier, dashboard_from_env};
