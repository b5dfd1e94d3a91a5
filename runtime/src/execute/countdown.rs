//! A node's count of its unfinished predecessors.

use std::sync::atomic::Ordering::{AcqRel, Relaxed};

use crate::sync::AtomicU32;

pub(super) struct Countdown {
    unfinished: AtomicU32,
    predecessors: u32,
}

impl Countdown {
    pub fn new(predecessors: u32) -> Self {
        Self { unfinished: AtomicU32::new(predecessors), predecessors }
    }

    /// Notes that a predecessor has finished, and says whether it was the last.
    ///
    /// The decrements are acquire-release, so the last has seen what all of them wrote. It also rewinds the count
    /// for the next run.
    #[inline]
    pub fn arrive(&self) -> bool {
        if self.predecessors == 1 {
            return true;
        }
        let is_last = self.unfinished.fetch_sub(1, AcqRel) == 1;
        if is_last {
            self.unfinished.store(self.predecessors, Relaxed);
        }
        is_last
    }
}
