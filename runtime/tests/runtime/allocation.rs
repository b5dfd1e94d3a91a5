//! Replay allocates nothing.

use std::{
    alloc::{GlobalAlloc, Layout, System},
    cell::Cell,
    sync::atomic::{AtomicUsize, Ordering},
};

use schurflow_runtime::{Data, Executor, Graph, GraphBuilder, Runtime, World};

use crate::{alone, declare_sweeps, every_runtime, settings};

thread_local!(static WATCHED: Cell<bool> = const { Cell::new(false) });
static ALLOCATIONS: AtomicUsize = AtomicUsize::new(0);

struct Counting;

// SAFETY: it only counts, and leaves the rest to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if WATCHED.get() {
            ALLOCATIONS.fetch_add(1, Ordering::Relaxed);
        }
        // SAFETY: passed on to the caller.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: passed on to the caller.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// The allocations on all workers in 20 runs after the first. Only one test in a process may count.
pub fn allocations_in_replay(runtime: &Runtime, graph: &Graph) -> usize {
    runtime.for_each("watch", runtime.threads(), |_| WATCHED.set(true));
    runtime.run(graph).unwrap();
    let before = ALLOCATIONS.load(Ordering::Relaxed);
    (0..20).for_each(|_| runtime.run(graph).unwrap());
    ALLOCATIONS.load(Ordering::Relaxed) - before
}

#[test]
fn replay_allocates_nothing() {
    let patches: Vec<_> = (0..40).map(|_| Data::new(0.0)).collect();
    let mut builder = GraphBuilder::new();
    declare_sweeps(&mut builder, &patches, 10);
    let graph = builder.build();
    for runtime in every_runtime(&World::alone()) {
        assert_eq!(allocations_in_replay(&runtime, &graph), 0);
    }
    let mut traced = settings(2, Executor::Graph);
    traced.trace = true;
    assert_eq!(allocations_in_replay(&Runtime::new(World::alone(), &traced).unwrap(), &graph), 0);

    let mut builder = GraphBuilder::new();
    builder.task("outgrow the arena").run(|task| _ = task.arena().alloc_slice_fill_copy(2 << 20, 0_u8));
    builder.task("allocate once").run(|_| drop(std::hint::black_box(Box::new(1))));
    assert_eq!(allocations_in_replay(&alone(1, Executor::Graph), &builder.build()), 20);
}
