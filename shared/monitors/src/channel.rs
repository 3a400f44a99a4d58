//! Channels as a kind of task: where alerts are sent, and in what form.

mod delivery;
mod kind;
mod message;
mod post;
pub(crate) mod routes;
mod settings;
mod target;

pub use delivery::{Delivery, DeliveryStatus, Progress, queue_key};
pub use message::Message;
pub use post::{Post, Reply, Request};
pub use settings::{Channel, ChannelType};
pub use target::Target;

pub type ChannelName<'a> = uam_tasks::Name<'a, Channel>;
