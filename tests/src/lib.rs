//! End-to-end, emulator and fault tests.
