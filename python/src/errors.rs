//! The package's exceptions, and its warning.

use pyo3::exceptions::{PyRuntimeError, PyUserWarning, PyValueError};
use pyo3::{PyErr, create_exception};

create_exception!(schurflow, InputError, PyValueError, "A case, a mesh, a file or an argument is at fault.");
create_exception!(
    schurflow,
    SolverError,
    PyRuntimeError,
    "The solver failed, or a file could not be written."
);
create_exception!(schurflow, FlowWarning, PyUserWarning, "Something about a case or its flow is suspicious.");

pub fn exception(error: schurflow::Error) -> PyErr {
    if error.is_bad_input() {
        InputError::new_err(error.to_string())
    } else {
        SolverError::new_err(error.to_string())
    }
}
