//! Splits request bodies and files into JSON records.
