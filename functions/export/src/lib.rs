//! Delivers each export's events and applies retention.
