//! The atomics of the lock-free parts. `tests/loom` compiles those parts again, with loom's in their place.

pub(crate) use std::sync::atomic::{AtomicPtr, AtomicU8, AtomicU32, AtomicU64};
