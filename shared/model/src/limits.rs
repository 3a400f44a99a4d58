//! What the service accepts.

/// The largest stored event, in bytes of compact JSON.
pub const MAX_EVENT_BYTES: usize = 2 * 1024 * 1024;

/// The deepest nesting of objects and arrays, counting the event itself as 1.
pub const MAX_DEPTH: usize = 64;

/// The most records in one request.
pub const MAX_REQUEST_RECORDS: usize = 10_000;

/// The largest request body once it is unpacked.
pub const MAX_REQUEST_BYTES: usize = 32 * 1024 * 1024;
