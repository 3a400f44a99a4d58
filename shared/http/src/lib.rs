//! Authentication, request bodies and problem documents.
