//! Rayon's iterators run on the runtime's own threads.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    thread,
};

use rayon::prelude::*;
use schurflow_runtime::Executor;

use crate::alone;

#[test]
fn the_workers_are_the_pool_and_the_caller_comes_first() {
    for threads in 1..=3 {
        let runtime = alone(threads, Executor::Graph);
        let workers = runtime.for_each("look", threads, |_| thread::current().id());
        for _ in 0..3 {
            let look = || (thread::current().id(), rayon::broadcast(|_| thread::current().id()));
            assert_eq!(runtime.parallel("look", look), (workers[0], workers.clone()));
        }
        assert_eq!(rayon::current_thread_index(), None);
    }
}

#[test]
fn a_map_keeps_its_order_and_may_nest_iterators() {
    let runtime = alone(3, Executor::Graph);
    let sums = runtime.map("sum", 200, |last| (0..=last).into_par_iter().sum::<usize>());
    assert_eq!(sums, (0..200).map(|last| last * (last + 1) / 2).collect::<Vec<_>>());
    assert_eq!(runtime.phase_seconds()[0].0, "sum");
}

#[test]
fn a_panic_in_an_iterator_reaches_the_caller() {
    let runtime = alone(2, Executor::Graph);
    let set_up = || runtime.map("set-up", 40, |index| assert!(index < 39, "bad patch"));
    assert_eq!(catch_unwind(AssertUnwindSafe(set_up)).unwrap_err().downcast_ref(), Some(&"bad patch"));
    assert_eq!(runtime.map("set-up", 2, |index| index), [0, 1]);
}

#[test]
fn a_runtime_works_inside_the_callers_own_pool() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    assert_eq!(pool.install(|| alone(2, Executor::Graph).map("count", 3, |index| index)), [0, 1, 2]);
}
