//! Reads files as people have them.
