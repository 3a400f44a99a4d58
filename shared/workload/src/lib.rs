//! Seeded, plausible activity for the demo and the benchmarks.
