//! Search through its HTTP routes, over SQLite and a folder.

mod brute_force;
mod comparison;
mod generated;
mod immuta;
mod keywords;
mod lifecycle;
mod limited;
mod notes;
mod property;
mod requests;
mod world;
