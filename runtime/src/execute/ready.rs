//! A lock-free priority queue of ready tasks, which never allocates.
//!
//! A graph is known in advance, so a worker's tasks are numbered by priority, and its queue is a set of those
//! numbers: a tree of 64-bit words, in which a bit says that the word below may not be empty. The owner takes
//! from the front and thieves from the back. (A growable deque would allocate, and knows no priorities.)
//!
//! Whoever makes a word non-empty then sets its bit in the level above. Whoever finds a word empty clears that
//! bit, looks again, and restores it if need be. All operations are sequentially consistent, so one of the two
//! sees the other, and no member stays hidden.

use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use crossbeam::utils::CachePadded;

const BITS: usize = u64::BITS as usize;
const WORDS_PER_BLOCK: usize = 16;

#[derive(Clone, Copy)]
pub(super) enum End {
    Front,
    Back,
}

pub(super) struct ReadySet {
    /// Padded, so that no two workers' sets share a cache line.
    blocks: Box<[CachePadded<[AtomicU64; WORDS_PER_BLOCK]>]>,
    /// The first word of each level, from the leaves to the root.
    levels: Vec<usize>,
}

impl ReadySet {
    pub fn new(capacity: usize) -> Self {
        let (mut levels, mut total, mut width) = (Vec::new(), 0, capacity);
        while levels.is_empty() || width > 1 {
            levels.push(total);
            width = width.div_ceil(BITS).max(1);
            total += width;
        }
        Self {
            blocks: (0..total.div_ceil(WORDS_PER_BLOCK)).map(|_| CachePadded::default()).collect(),
            levels,
        }
    }

    #[inline]
    fn word(&self, level: usize, index: usize) -> &AtomicU64 {
        let position = self.levels[level] + index;
        &self.blocks[position / WORDS_PER_BLOCK][position % WORDS_PER_BLOCK]
    }

    #[inline]
    pub fn insert(&self, member: usize) {
        self.mark(0, member);
    }

    #[inline]
    fn mark(&self, from_level: usize, mut index: usize) {
        for level in from_level..self.levels.len() {
            let (word, bit) = (self.word(level, index / BITS), 1 << (index % BITS));
            if (level > from_level && word.load(SeqCst) & bit != 0) || word.fetch_or(bit, SeqCst) != 0 {
                return;
            }
            index /= BITS;
        }
    }

    #[inline]
    pub fn take(&self, end: End) -> Option<usize> {
        let root = self.levels.len() - 1;
        let (mut level, mut index) = (root, 0);
        loop {
            let word = self.word(level, index);
            let bits = word.load(SeqCst);
            if bits == 0 {
                if level == root {
                    return None;
                }
                self.word(level + 1, index / BITS).fetch_and(!(1 << (index % BITS)), SeqCst);
                if word.load(SeqCst) != 0 {
                    self.mark(level + 1, index);
                }
                (level, index) = (root, 0);
                continue;
            }
            let bit = match end {
                End::Front => bits.trailing_zeros(),
                End::Back => bits.ilog2(),
            };
            let below = index * BITS + bit as usize;
            if level > 0 {
                (level, index) = (level - 1, below);
            } else if word.fetch_and(!(1 << bit), SeqCst) & (1 << bit) != 0 {
                return Some(below);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::{collections::BTreeSet, sync::atomic::AtomicUsize, thread};

    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn behaves_as_an_ordered_set(
            capacity in prop::sample::select(vec![1, 64, 65, 4096, 4097, 300_000]),
            steps in prop::collection::vec((0..4, any::<prop::sample::Index>()), 0..200),
        ) {
            let (set, mut truth) = (ReadySet::new(capacity), BTreeSet::new());
            for (action, member) in steps {
                match action {
                    0 => prop_assert_eq!(set.take(End::Front), truth.pop_first()),
                    1 => prop_assert_eq!(set.take(End::Back), truth.pop_last()),
                    _ => {
                        set.insert(member.index(capacity));
                        truth.insert(member.index(capacity));
                    }
                }
            }
        }
    }

    #[test]
    fn racing_threads_take_each_member_once() {
        const MEMBERS: usize = 300_000;
        let set = ReadySet::new(MEMBERS);
        let taken: Vec<_> = (0..MEMBERS).map(|_| AtomicUsize::new(0)).collect();
        let take = |end| set.take(end).map(|member| taken[member].fetch_add(1, SeqCst));
        thread::scope(|scope| {
            for (first, end) in [End::Front, End::Back, End::Front].into_iter().enumerate() {
                let set = &set;
                scope.spawn(move || {
                    for member in (first..MEMBERS).step_by(3) {
                        set.insert(member);
                        take(end);
                    }
                });
            }
        });
        while take(End::Front).is_some() {}
        assert!(taken.iter().all(|count| count.load(SeqCst) == 1));
    }
}
