//! Takes in events and native query records.
