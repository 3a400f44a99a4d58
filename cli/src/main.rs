//! An audit service for the universal audit model, and its client.
fn main() {}
