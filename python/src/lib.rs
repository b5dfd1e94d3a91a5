//! `schurflow._native`, which the Python package re-exports. Its types are declared in `schurflow/_native.pyi`.

mod case;
mod errors;
mod host;
mod mesh;
mod results;
mod simulation;

#[global_allocator]
static ALLOCATOR: schurflow::Allocator = schurflow::Allocator;

#[pyo3::pymodule]
mod _native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::errors::{FlowWarning, InputError, SolverError};
    #[pymodule_export]
    use crate::mesh::Mesh;
    #[pymodule_export]
    use crate::simulation::Simulation;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// The whole `schurflow` command, which takes over the process's signals. Returns its exit status.
    #[pyfunction]
    fn run_command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
        py.detach(|| schurflow::run_command(arguments))
    }
}
