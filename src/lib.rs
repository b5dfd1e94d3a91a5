//! An implicit, high-order solver for compressible flow.

mod error;
mod formula;
mod text;

mod case;
mod cli;

mod mesh;

mod linear;
mod solver;
mod space;
mod time;

mod output;
mod run;

pub use case::Case;
#[doc(hidden)]
pub use cli::command_line;
pub use error::{Error, Result};
pub use output::summary::{Forces, Probe, Status, Summary, Totals};
pub use run::{Options, run};
pub use schurflow_runtime::World;
