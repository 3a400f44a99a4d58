//! A collector's stored settings and position.
