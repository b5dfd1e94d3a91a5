//! Results as dicts, floats and NumPy arrays.

use numpy::{PyArray1, PyArrayMethods};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use schurflow::Probe;
use serde::Serialize;
use serde_json::Value;

/// A result under the names that it has in `summary.json`.
pub fn as_in_summary<'py>(py: Python<'py>, result: &impl Serialize) -> PyResult<Bound<'py, PyAny>> {
    convert(py, &serde_json::to_value(result).expect("results are plain data"))
}

fn convert<'py>(py: Python<'py>, value: &Value) -> PyResult<Bound<'py, PyAny>> {
    // JSON has null for whatever is not finite.
    let number = |value: &Value| value.as_f64().unwrap_or(f64::NAN);
    match value {
        Value::Object(fields) => {
            let dict = PyDict::new(py);
            for (name, field) in fields {
                // Only a whole run has statistics. The others are absent without them, but this one is null.
                if !(name == "strouhal" && field.is_null()) {
                    dict.set_item(name, convert(py, field)?)?;
                }
            }
            Ok(dict.into_any())
        }
        Value::Array(components) => Ok(PyArray1::from_iter(py, components.iter().map(number)).into_any()),
        scalar => number(scalar).into_bound_py_any(py),
    }
}

/// An array for each quantity, with a row for each probe.
pub fn columns<'py>(py: Python<'py>, probes: &[Probe], dimension: usize) -> PyResult<Bound<'py, PyDict>> {
    let velocities = PyArray1::from_iter(py, probes.iter().flat_map(|probe| probe.velocity.iter().copied()));
    let dict = PyDict::new(py);
    dict.set_item("density", PyArray1::from_iter(py, probes.iter().map(|probe| probe.density)))?;
    dict.set_item("velocity", velocities.reshape([probes.len(), dimension])?)?;
    dict.set_item("pressure", PyArray1::from_iter(py, probes.iter().map(|probe| probe.pressure)))?;
    Ok(dict)
}
