//! The parallel efficiency of schedulers against the length of their tasks, on a three-point stencil.
//!
//! ```text
//! cargo bench --bench scheduler --features cluster -- [THREADS]
//! ```
//!
//! Efficiency is the time of a plain serial loop over the time of all threads, each the best of several
//! interleaved repeats. OpenMP takes part if `cc -fopenmp` works. The table is CSV, on standard output.

use std::{env, hint::black_box, mem, path::Path, process::Command, time::Instant};

use crossbeam::utils::CachePadded;
use schurflow_runtime::{Data, Executor, Graph, GraphBuilder, Home, Runtime, Settings, World};

const PATCHES_PER_THREAD: usize = 16;
const ROUNDS: usize = 32;
const PASSES: usize = 5;
const REPEATS: usize = 5;
const CONTENDERS: [&str; 5] = ["graph", "graph traced", "loops", "rayon::scope", "OpenMP tasks"];

/// A chain of dependent operations, which takes the same time whoever compiles it.
#[inline(never)]
fn kernel(inputs: [f64; 3], steps: usize) -> f64 {
    (0..steps).fold(inputs.iter().sum(), |value, _| value * 0.3 + 1.0)
}

fn best_seconds(mut work: impl FnMut()) -> f64 {
    let time = |_| {
        let start = Instant::now();
        work();
        start.elapsed().as_secs_f64()
    };
    (0..REPEATS).map(time).fold(f64::INFINITY, f64::min)
}

type Values = [CachePadded<f64>];

#[derive(Clone, Copy)]
struct Stencil {
    threads: usize,
    patches: usize,
    steps: usize,
}

impl Stencil {
    fn neighbours(self, patch: usize) -> [usize; 3] {
        [self.patches - 1, 0, 1].map(|offset| (patch + offset) % self.patches)
    }

    fn update(self, old: &Values, patch: usize) -> f64 {
        kernel(self.neighbours(patch).map(|patch| *old[patch]), self.steps)
    }

    /// Times a contender that takes one round at a time.
    fn by_rounds(self, round: impl Fn(&Values, &mut Values)) -> f64 {
        let [mut old, mut new] = [(); 2].map(|()| vec![CachePadded::new(0.0); self.patches]);
        best_seconds(|| {
            for _ in 0..ROUNDS {
                round(black_box(&old), &mut new);
                mem::swap(&mut old, &mut new);
            }
        })
    }

    fn serial(self) -> f64 {
        self.by_rounds(|old, new| (0..self.patches).for_each(|patch| *new[patch] = self.update(old, patch)))
    }

    fn rayon(self) -> f64 {
        let round = |old: &Values, new: &mut Values| {
            rayon::scope(|scope| {
                for (patch, next) in new.iter_mut().enumerate() {
                    scope.spawn(move |_| **next = self.update(old, patch));
                }
            });
        };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads).build().expect("threads start");
        pool.install(|| self.by_rounds(round))
    }

    fn graph(self) -> Graph {
        let values = [(); 2].map(|()| (0..self.patches).map(|_| Data::new(0.0)).collect::<Vec<_>>());
        let mut builder = GraphBuilder::new();
        for round in 0..ROUNDS {
            for (patch, next) in values[(round + 1) % 2].iter().cloned().enumerate() {
                let old = self.neighbours(patch).map(|patch| values[round % 2][patch].clone());
                let task = builder.task("stencil").home(Home::new(patch, self.patches));
                task.reads_all(&old).writes(&next).run(move |task| {
                    *task.write(&next) = kernel(old.each_ref().map(|value| *task.read(value)), self.steps);
                });
            }
        }
        builder.build()
    }

    fn schurflow(self, executor: Executor, trace: bool) -> f64 {
        let mut settings = Settings::default();
        (settings.threads, settings.executor, settings.trace) = (Some(self.threads), executor, trace);
        let runtime = Runtime::new(World::alone(), &settings).expect("threads start");
        let graph = self.graph();
        best_seconds(|| runtime.run(&graph).expect("the tasks cannot fail"))
    }

    fn openmp(self, program: &Path) -> Option<f64> {
        let mut command = Command::new(program);
        command.args([self.patches, ROUNDS, self.steps, REPEATS].map(|number| number.to_string()));
        command.env("OMP_NUM_THREADS", self.threads.to_string()).env("OMP_PROC_BIND", "close");
        String::from_utf8(command.output().ok()?.stdout).ok()?.trim().parse().ok()
    }
}

fn main() {
    // `cargo test --all-targets` runs benchmarks too, without this flag.
    if !env::args().any(|argument| argument == "--bench") {
        return;
    }
    let threads = env::args().find_map(|argument| argument.parse().ok()).unwrap_or_else(|| {
        Runtime::new(World::alone(), &Settings::default()).expect("threads start").threads()
    });
    let folder = tempfile::tempdir().expect("there is a temporary folder");
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/openmp.c");
    let openmp = folder.path().join("openmp");
    let mut compile = Command::new("cc");
    compile.args(["-O2", "-fopenmp", "-ffp-contract=off", source, "-o"]).arg(&openmp);
    if !compile.status().is_ok_and(|status| status.success()) {
        eprintln!("`cc -fopenmp` failed, so the OpenMP column stays empty");
    }

    println!("task microseconds,{}", CONTENDERS.join(","));
    for steps in (5..15).map(|power| 1 << power) {
        let stencil = Stencil { threads, patches: PATCHES_PER_THREAD * threads, steps };
        let pass = |_| {
            [
                stencil.serial(),
                stencil.schurflow(Executor::Graph, false),
                stencil.schurflow(Executor::Graph, true),
                stencil.schurflow(Executor::Loops, false),
                stencil.rayon(),
                stencil.openmp(&openmp).unwrap_or(f64::NAN),
            ]
        };
        let [serial, times @ ..] = (0..PASSES).map(pass).fold([f64::NAN; 6], |best, times| {
            std::array::from_fn(|contender| best[contender].min(times[contender]))
        });
        let efficiency = |time: f64| match serial / (time * threads as f64) {
            efficiency if efficiency.is_nan() => String::new(),
            efficiency => format!("{efficiency:.3}"),
        };
        let task = 1e6 * serial / (stencil.patches * ROUNDS) as f64;
        println!("{task:.3},{}", times.map(efficiency).join(","));
    }
}
