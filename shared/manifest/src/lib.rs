//! The signed manifest of an export job, and its offline verifier.
