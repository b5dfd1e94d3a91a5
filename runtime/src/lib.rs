//! Replayable task graphs on pinned work-stealing threads, with MPI messages as tasks.
//!
//! A task declares which [`Data`] it reads and writes, and a [`GraphBuilder`] infers the edges. The [`Graph`]
//! is built once, and a [`Runtime`] replays it without allocating. The result is always that of running the
//! tasks in the order declared, whatever the number of threads.
//!
//! ```
//! use schurflow_runtime::{Data, GraphBuilder, Home, Runtime, Settings, World};
//!
//! let runtime = Runtime::new(World::alone(), &Settings::default())?;
//! // Each block is first touched by the worker that will keep working on it.
//! let blocks = runtime.for_each("set-up", 4, |_| Data::new(vec![1.0; 100]));
//! let total = Data::new(vec![0.0]);
//!
//! let mut builder = GraphBuilder::new();
//! for (index, block) in blocks.iter().cloned().enumerate() {
//!     builder.task("double").home(Home::new(index, 4)).writes(&block).run(move |task| {
//!         task.write(&block).iter_mut().for_each(|value| *value *= 2.0);
//!     });
//! }
//! let sum = total.clone();
//! builder.task("sum").reads_all(&blocks).writes(&sum).run(move |task| {
//!     task.write(&sum)[0] = blocks.iter().map(|block| task.read(block).iter().sum::<f64>()).sum();
//! });
//! builder.all_reduce(&total);
//! let graph = builder.build();
//!
//! runtime.run(&graph)?;
//! runtime.run(&graph)?;
//! assert_eq!(total.read()[0], 1600.0);
//! # Ok::<(), schurflow_runtime::Error>(())
//! ```
//!
//! | To | See |
//! |---|---|
//! | run on several ranks | [`World`], [`GraphBuilder::send`] and the `life` example |
//! | use rayon's parallel iterators on the same threads | [`Runtime::parallel`], [`Runtime::map`] |
//! | choose or inspect where threads and memory go | [`Settings`], [`Placement`], [`Machine`] |
//! | learn where the time went | [`Runtime::phase_seconds`], [`Runtime::write_trace`], [`Profile`] |
//!
//! A [`tracing`] subscriber gets these spans, with the target `schurflow_runtime`. [`trace_layer`] goes the other
//! way, and brings a program's own spans into a trace.
//!
//! | Span | Level | Fields | Entered |
//! |---|---|---|---|
//! | `replay` | debug | `graph`, `tasks`, `messages` | By the caller, for a whole run of a graph |
//! | `phase` | debug | `name` | By each thread, while it works in that phase |
//! | `task` | trace | `node`, `home`, `worker` | By the thread that runs the task |
//! | `message` | trace | `node`, `kind`, `peer`, `bytes` | By the thread that posts it; it closes on arrival |
//!
//! The `hwloc` feature pins threads, and the `cluster` feature adds MPI to that. Both need system libraries.
//! Without them there is one rank, and threads are not pinned.

mod claims;
mod clock;
mod data;
mod error;
mod execute;
mod graph;
mod ledger;
mod lists;
mod placement;
mod pool;
mod runtime;
mod seat;
mod settings;
mod signals;
mod sync;
mod team;
mod trace;
mod world;

pub use data::{Data, ReadGuard, WriteGuard};
pub use error::Error;
pub use graph::{Graph, GraphBuilder, Home, Task, TaskBuilder};
/// The crate whose communicators [`World::on`] takes.
#[cfg(feature = "cluster")]
pub use mpi;
pub use placement::{Machine, Placement};
pub use runtime::Runtime;
pub use settings::{Executor, Memory, Pin, Settings};
#[doc(hidden)]
pub use signals::holding_sigterm;
pub use trace::{Communication, CriticalPath, PhaseProfile, Profile, trace_layer};
pub use world::{Reduction, World};
