//! Search through its HTTP routes, over SQLite and a folder.

mod brute_force;
mod generated;
mod keywords;
mod lifecycle;
mod property;
mod requests;
mod world;
