//! The allocator of the `schurflow` command, for other programs too.

use std::alloc::{GlobalAlloc, Layout, System};

/// The system's allocator, with vectors starting on a cache line so that no SIMD load of them straddles two.
/// Allocators that do this by themselves, such as mimalloc, take a quarter more memory here.
///
/// ```
/// #[global_allocator]
/// static ALLOCATOR: schurflow::Allocator = schurflow::Allocator;
/// # fn main() {}
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Allocator;

const CACHE_LINE_BYTES: usize = 64;

/// Smaller blocks keep the alignment that they ask for.
const SMALLEST_ALIGNED_BYTES: usize = 2048;

fn aligned(layout: Layout) -> Layout {
    if layout.size() < SMALLEST_ALIGNED_BYTES {
        layout
    } else {
        layout.align_to(CACHE_LINE_BYTES).unwrap_or(layout)
    }
}

// SAFETY: a block is made and freed by the system with the same layout, which is at least as strict as the one
// asked for. The default `realloc` goes through these two methods.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the size is the caller's, so it is not zero.
        unsafe { System.alloc(aligned(layout)) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: `alloc` made the block with this layout.
        unsafe { System.dealloc(pointer, aligned(layout)) }
    }
}
