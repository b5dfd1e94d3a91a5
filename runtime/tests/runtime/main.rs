//! Tests of the public API. They share one binary, which those that need a launcher start again.

mod allocation;
mod failure;
mod launch;
mod parallel;
#[cfg(feature = "cluster")]
mod ranks;
mod scheduling;
mod spans;
mod trace;

use std::{
    sync::atomic::{AtomicBool, Ordering},
    thread,
    time::{Duration, Instant},
};

use schurflow_runtime::{Data, Executor, GraphBuilder, Home, Runtime, Settings, World};

const EXECUTORS: [Executor; 2] = [Executor::Graph, Executor::Loops];

fn settings(threads: usize, executor: Executor) -> Settings {
    let mut settings = Settings::default();
    (settings.threads, settings.executor) = (Some(threads), executor);
    settings
}

fn alone(threads: usize, executor: Executor) -> Runtime {
    Runtime::new(World::alone(), &settings(threads, executor)).unwrap()
}

/// A runtime for each executor on one, two and three threads.
fn every_runtime(world: &World) -> impl Iterator<Item = Runtime> {
    let choices =
        EXECUTORS.into_iter().flat_map(|executor| (1..=3).map(move |threads| settings(threads, executor)));
    // On several ranks, also with a thread that only communicates.
    let dedicated = choices.clone().filter(|settings| world.size() > 1 && settings.threads > Some(1));
    let dedicated = dedicated.map(|mut settings| {
        settings.communication_thread = true;
        settings
    });
    choices.chain(dedicated).map(|settings| Runtime::new(world.clone(), &settings).unwrap())
}

/// Blocks until another task raises `flag`, which proves that the two were under way together.
fn await_flag(flag: &AtomicBool) {
    let start = Instant::now();
    while !flag.load(Ordering::Acquire) {
        assert!(start.elapsed() < Duration::from_secs(30), "the other task never ran");
        thread::yield_now();
    }
}

/// Declares `rounds` of a task on each patch that adds its left neighbour, through the arena.
fn declare_sweeps(builder: &mut GraphBuilder, patches: &[Data<f64>], rounds: usize) {
    for index in (0..rounds).flat_map(|_| 0..patches.len()) {
        let (own, left) = (patches[index].clone(), patches[index.saturating_sub(1)].clone());
        builder.task("sweep").home(Home::new(index, patches.len())).reads(&left).writes(&own).run(
            move |task| {
                let scratch = task.arena().alloc_slice_fill_copy(100, *task.read(&left));
                task.phase("update", || *task.write(&own) += scratch[99]);
            },
        );
    }
}
