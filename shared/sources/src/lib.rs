//! Turns the platforms' own query records into UAM events.
