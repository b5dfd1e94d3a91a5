//! A lock-free priority queue of ready tasks, which never allocates.
//!
//! A graph is known in advance, so a worker's tasks are numbered by priority, and its queue is a set of those
//! numbers: a tree of 64-bit words, in which a bit says that the word below may not be empty. The owner takes
//! from the front and thieves from the back. (A growable deque would allocate, and knows no priorities.)
//!
//! Whoever makes a word non-empty then sets its bit in the level above. Whoever finds a word empty clears that
//! bit, looks again, and restores it if need be. All operations are sequentially consistent, so one of the two
//! sees the other, and no member stays hidden.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use crossbeam::utils::CachePadded;

use crate::sync::AtomicU64;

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
        let mut levels = Vec::new();
        let mut total = 0;
        let mut width = capacity;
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

    /// The present members, for [`Self::restore`].
    pub fn snapshot(&mut self) -> Box<[u64]> {
        self.words().map(|word| word.load(Relaxed)).collect()
    }

    /// Sets the members at a stroke, which is much cheaper than inserting them.
    pub fn restore(&mut self, snapshot: &[u64]) {
        self.words().zip(snapshot).for_each(|(word, &bits)| word.store(bits, Relaxed));
    }

    fn words(&self) -> impl Iterator<Item = &AtomicU64> {
        let root = self.levels[self.levels.len() - 1];
        self.blocks.iter().flat_map(|block| block.iter()).take(root + 1)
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
            let word = self.word(level, index / BITS);
            let bit = 1 << (index % BITS);
            if (level > from_level && word.load(SeqCst) & bit != 0) || word.fetch_or(bit, SeqCst) != 0 {
                return;
            }
            index /= BITS;
        }
    }

    #[inline]
    pub fn take(&self, end: End) -> Option<usize> {
        let root = self.levels.len() - 1;
        let mut level = root;
        let mut index = 0;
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
