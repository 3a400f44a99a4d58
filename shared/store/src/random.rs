//! Randomness that must not repeat between processes.

const NO_RANDOMNESS: &str = "the operating system provides random bytes";

/// `bytes` random bytes as twice as many hex digits.
pub fn random_hex(bytes: usize) -> String {
    let mut buffer = vec![0; bytes];
    getrandom::fill(&mut buffer).expect(NO_RANDOMNESS);
    hex::encode(buffer)
}

/// Revisions are random, so that an item that was deleted and made again is never taken for the
/// old one, and a writer whose answer was lost can recognise its own write.
pub(crate) fn revision() -> i64 {
    (getrandom::u64().expect(NO_RANDOMNESS) >> 1).cast_signed()
}
