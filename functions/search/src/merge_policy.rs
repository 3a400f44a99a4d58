//! Chooses neighbouring splits to merge.

use std::ops::Range;

use crate::split::Summary;

const MIN_SPLITS_TO_MERGE: usize = 4;
const MAX_SPLITS_TO_MERGE: usize = 32;
/// A merge has its inputs and its output on the function's disk.
const MAX_SPLIT_BYTES: u64 = 448 << 20;
const MAX_MEMORY: u64 = 48 << 20;
/// The size of a split that is at either limit.
const FULL: u64 = 1 << 32;

pub(crate) fn choose<'a>(splits: impl Iterator<Item = &'a Summary>) -> Option<Range<usize>> {
    let size = |split: &Summary| {
        let share = |used: u64, limit| used.min(limit) * FULL / limit;
        share(split.bytes(), MAX_SPLIT_BYTES).max(share(split.memory, MAX_MEMORY))
    };
    choose_by_size(&Vec::from_iter(splits.map(size)))
}

/// A run of splits. The result is at least twice the largest, so an event is rewritten a number of
/// times that grows with the logarithm of the index.
fn choose_by_size(sizes: &[u64]) -> Option<Range<usize>> {
    (0..sizes.len()).find_map(|start| {
        let (mut total, mut largest, mut chosen) = (0, 0, None);
        for (count, &size) in (1..=MAX_SPLITS_TO_MERGE).zip(&sizes[start..]) {
            total += size;
            largest = size.max(largest);
            if total > FULL {
                break;
            }
            if count >= MIN_SPLITS_TO_MERGE && total >= 2 * largest {
                chosen = Some(start..start + count);
            }
        }
        chosen
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_large_split_is_not_rewritten_for_a_few_small_ones() {
        assert_eq!(choose_by_size(&[100, 1, 1, 1]), None);
        assert_eq!(choose_by_size(&[100, 1, 1, 1, 1]), Some(1..5));
        assert_eq!(choose_by_size(&[FULL / 3; 9]), None);
    }

    #[test]
    fn a_month_of_small_splits_stays_few_and_is_rewritten_little() {
        let (mut sizes, mut added, mut rewritten) = (Vec::new(), 0, 0);
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..30 * 24 * 60 {
            sizes.push(random.u64(2_000..30_000));
            added += sizes[sizes.len() - 1];
            while let Some(run) = choose_by_size(&sizes) {
                let merged: u64 = sizes[run.clone()].iter().sum();
                rewritten += merged;
                sizes.splice(run, [merged]);
            }
            assert!(sizes.len() <= 30, "{sizes:?}");
        }
        assert!(rewritten < 12 * added, "{rewritten} for {added}");
    }
}
