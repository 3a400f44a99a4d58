//! The universal audit model: events, their identity and their types.
