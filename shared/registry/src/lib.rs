//! The stored registry of data sources and users.
