//! The catalogue of event types.
