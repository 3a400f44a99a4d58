//! The collect function against mock servers. Nothing here has run against a live platform.

mod clock;
mod crashes;
mod databricks;
mod engines;
mod logins;
mod reading;
mod rig;
mod snowflake;
mod sync;
mod trouble;
