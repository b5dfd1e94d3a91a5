//! An implicit, high-order solver for compressible flow: DG, mixed HDG and primal HDG, with p-multigrid.
//!
//! Load a [`Case`], [`run`](fn@run) it, and read its [`Summary`]; or drive it step by step as a [`Simulation`].
//! The case file and the outputs are described in the repository's `docs` folder.

mod allocator;
mod case;
mod cli;
mod error;
mod formula;
mod linear;
mod mesh;
mod metis;
mod output;
mod run;
mod solver;
mod space;
mod text;
mod time;
mod warnings;

pub use allocator::Allocator;
pub use case::Case;
#[doc(hidden)]
pub use cli::{command_line, run_command};
pub use error::{Error, Result};
pub use mesh::{ElementShape, MeshArrays};
pub use output::summary::{Flows, Forces, Probe, Status, Summary, Totals};
pub use run::{Options, Simulation, SimulationBuilder, run};
pub use schurflow_runtime::World;
/// The crate whose communicators [`World::on`] takes.
#[cfg(feature = "cluster")]
pub use schurflow_runtime::mpi;
