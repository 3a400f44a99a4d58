//! Draws that both generators make.

use fastrand::Rng;

pub(crate) fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

pub(crate) fn chance(rng: &mut Rng, probability: f64) -> bool {
    rng.f64() < probability
}

/// A number below `count`, the low ones far more often, as with users and tables in real logs.
pub(crate) fn popular(rng: &mut Rng, count: usize) -> usize {
    let draw = rng.f64();
    (draw * draw * count as f64) as usize
}

/// A number of up to `digits` digits, each length as likely as another.
pub(crate) fn magnitude(rng: &mut Rng, digits: u32) -> u64 {
    let length = rng.u32(1..=digits);
    rng.u64(10_u64.pow(length - 1)..10_u64.pow(length))
}

pub(crate) fn uuid(rng: &mut Rng) -> String {
    let (high, low) = (rng.u64(..), rng.u64(..));
    format!(
        "{:08x}-{:04x}-4{:03x}-{:04x}-{:012x}",
        high >> 32,
        (high >> 16) & 0xffff,
        high & 0xfff,
        0x8000 | (low >> 50),
        low & 0xffff_ffff_ffff
    )
}
