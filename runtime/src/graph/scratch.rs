//! What a worker lends to each of its tasks.

use std::cell::RefCell;

use bumpalo::Bump;

use crate::clock::Nanoseconds;

/// Enough for most kernels from the start. Pages that are never touched cost nothing.
const ARENA_BYTES: usize = 1 << 20;

/// A moment from which a task's time counts towards another phase.
#[derive(Clone, Copy)]
pub(crate) struct Switch {
    pub time: Nanoseconds,
    pub phase: &'static str,
}

pub(crate) struct Scratch {
    pub(super) arena: Bump,
    /// The size of the arena while it is one chunk.
    capacity: usize,
    /// Those of the present task. The last one leads back to its own phase.
    pub switches: RefCell<Vec<Switch>>,
}

impl Scratch {
    pub fn new() -> Self {
        let arena = Bump::with_capacity(ARENA_BYTES);
        Self { capacity: arena.allocated_bytes(), arena, switches: RefCell::new(Vec::with_capacity(256)) }
    }

    #[inline]
    pub fn clear(&mut self) {
        if self.arena.allocated_bytes() > self.capacity {
            self.merge_chunks();
        }
        self.arena.reset();
        self.switches.get_mut().clear();
    }

    /// Replaces an arena that overflowed by one chunk that holds all it held. Left alone, it would keep only
    /// its last chunk, and might overflow and double several times more.
    #[cold]
    fn merge_chunks(&mut self) {
        let used: usize = self.arena.iter_allocated_chunks().map(<[_]>::len).sum();
        // Freed first, so that the two never exist together.
        self.arena = Bump::new();
        self.arena = Bump::with_capacity((used + used / 16).max(self.capacity));
        self.capacity = self.arena.allocated_bytes();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_arena_that_overflowed_becomes_one_chunk_of_what_it_held() {
        let mut scratch = Scratch::new();
        for _ in 0..2 {
            scratch.clear();
            (0..5).for_each(|_| _ = scratch.arena.alloc_slice_fill_copy(900_000, 0_u8));
        }
        assert_eq!(scratch.arena.iter_allocated_chunks().count(), 1);
        assert!(scratch.arena.allocated_bytes() < 5_000_000);
    }
}
