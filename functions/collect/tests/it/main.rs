//! The collect function against mock servers. Nothing here has run against a live platform.

mod clock;
mod crashes;
mod databricks;
mod reading;
mod rig;
mod snowflake;
mod trouble;
