//! Indexes and searches events, and serves the dashboard.
