//! Loom's atomics, in the place of the library's.

use std::sync::atomic::Ordering;

use loom::sync::atomic::{self, fence};
pub use loom::sync::atomic::{AtomicPtr, AtomicU8, AtomicU32};

/// Loom takes a sequentially consistent access for an acquire-release one, but does model such fences. So a
/// sequentially consistent access here has a fence before it, and any weaker one has not.
#[derive(Default)]
pub struct AtomicU64(atomic::AtomicU64);

impl AtomicU64 {
    fn ordered(&self, order: Ordering) -> &atomic::AtomicU64 {
        if order == Ordering::SeqCst {
            fence(order);
        }
        &self.0
    }

    pub fn load(&self, order: Ordering) -> u64 {
        self.ordered(order).load(order)
    }

    pub fn store(&self, value: u64, order: Ordering) {
        self.ordered(order).store(value, order);
    }

    pub fn fetch_or(&self, bits: u64, order: Ordering) -> u64 {
        self.ordered(order).fetch_or(bits, order)
    }

    pub fn fetch_and(&self, bits: u64, order: Ordering) -> u64 {
        self.ordered(order).fetch_and(bits, order)
    }
}
