//! The `Simulation` class. Its comments are the docstrings that Python shows.

use std::path::{self, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

use pyo3::prelude::*;
use pyo3::types::PyDict;
use schurflow::Simulation as Flow;

use crate::errors::{FlowWarning, InputError, exception};
use crate::host::{Host, Interrupt};
use crate::mesh::{self, Mesh};
use crate::{case, results};

/// A case's flow, in memory. It writes no file unless asked.
///
/// `case` is the path of a case file, or a dict shaped like one. `overrides` maps dotted keys to values, as in
/// `{"space.order": 3}`, and `None` removes a key. `threads` is by default one for each physical core.
///
/// Other Python threads run while it solves. After Ctrl-C it ends the step under way, and can go on from there.
#[pyclass(frozen, module = "schurflow")]
pub struct Simulation {
    host: Host,
    /// Two or three.
    #[pyo3(get)]
    dimension: usize,
    /// How many of the flow's warnings Python has been given.
    warned: AtomicUsize,
}

#[pymethods]
impl Simulation {
    #[new]
    #[pyo3(signature = (case, overrides = None, *, mesh = None, threads = None))]
    fn new(
        py: Python<'_>,
        case: &Bound<'_, PyAny>,
        overrides: Option<&Bound<'_, PyAny>>,
        mesh: Option<&Mesh>,
        threads: Option<i64>,
    ) -> PyResult<Self> {
        let case = case::case(case, overrides)?;
        let mesh = mesh.map(|mesh| mesh.0.clone());
        if let Some(threads) = threads
            && threads < 1
        {
            return Err(InputError::new_err(format!("threads must be at least 1, not {threads}")));
        }
        let host = Host::start(py, move || {
            let mut builder = Flow::builder(&case);
            if let Some(mesh) = &mesh {
                builder = builder.mesh(mesh);
            }
            if let Some(threads) = threads {
                builder = builder.threads(threads as usize);
            }
            builder.build()
        })?;
        let dimension = host.call(py, |flow, _| flow.dimension())?;
        let simulation = Self { host, dimension, warned: AtomicUsize::new(0) };
        // Passes on the warnings of the set-up.
        simulation.call_and_warn(py, |_, _| Ok(()))?;
        Ok(simulation)
    }

    /// Takes one time step, or one iteration towards a steady state.
    fn step(&self, py: Python<'_>) -> PyResult<()> {
        self.call_and_warn(py, |flow, _| flow.step())
    }

    /// Steps to a time exactly, which may be past `time.end`.
    fn advance(&self, py: Python<'_>, time: f64) -> PyResult<()> {
        self.call_and_warn(py, move |flow, interrupt| {
            while !flow.step_towards(time)? && !interrupt.is_requested() {}
            Ok(())
        })
    }

    /// Steps to `time.end`, or to the steady state.
    fn solve(&self, py: Python<'_>) -> PyResult<()> {
        self.call_and_warn(py, |flow, interrupt| {
            while !flow.is_finished() && !interrupt.is_requested() {
                flow.step()?;
            }
            Ok(())
        })
    }

    /// Changes the case, as in `{"flow.angle_of_attack": 4}`, and keeps the flow and the time.
    ///
    /// The mesh, `space.order`, the gas and the set of equations cannot change. After an error nothing has.
    fn set(&self, py: Python<'_>, overrides: &Bound<'_, PyAny>) -> PyResult<()> {
        let overrides = case::overrides(overrides)?;
        self.call_and_warn(py, move |flow, _| flow.set(&overrides))
    }

    /// The `density`, `velocity` and `pressure`, with a row for each point. They are NaN outside the fluid.
    fn sample<'py>(&self, py: Python<'py>, points: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyDict>> {
        let (points, coordinates) = mesh::points(points, "points")?;
        if coordinates < self.dimension {
            return Err(InputError::new_err("points in a 3D flow need three coordinates"));
        }
        results::columns(py, &self.host.call(py, move |flow, _| flow.sample(&points))?, self.dimension)
    }

    /// Writes a checkpoint, as a run does.
    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        let path = absolute(path)?;
        self.call_and_warn(py, move |flow, _| flow.save(path))
    }

    /// Goes to the state and the time of a checkpoint, or of a run's folder. The case stays as it is.
    fn restore(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        let path = absolute(path)?;
        self.call_and_warn(py, move |flow, _| flow.restore(path))
    }

    /// Adds the present state to `fields.pvd` in a folder, for ParaView.
    fn write_fields(&self, py: Python<'_>, folder: PathBuf) -> PyResult<()> {
        let folder = absolute(folder)?;
        self.call_and_warn(py, move |flow, _| flow.write_fields(folder))
    }

    /// The time of the present state. It stays 0 in a steady flow.
    #[getter]
    fn time(&self, py: Python<'_>) -> PyResult<f64> {
        self.host.call(py, |flow, _| flow.time())
    }

    /// The time steps so far, or the iterations of a steady flow.
    #[getter]
    fn steps(&self, py: Python<'_>) -> PyResult<u64> {
        self.host.call(py, |flow, _| flow.steps())
    }

    /// Whether the flow has reached `time.end`, or the steady state of the case as it stands.
    #[getter]
    fn finished(&self, py: Python<'_>) -> PyResult<bool> {
        self.host.call(py, |flow, _| flow.is_finished())
    }

    /// What the flow does to each `wall` and `slip` boundary, by name: `cd`, `cl`, `cm`, `force` and so on.
    #[getter]
    fn forces<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        results::as_in_summary(py, &self.call_and_warn(py, |flow, _| flow.forces())?)
    }

    /// The `mass_flow`, `heat_flow` and `energy_flow` out of the fluid through each boundary, by name.
    #[getter]
    fn flows<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        results::as_in_summary(py, &self.call_and_warn(py, |flow, _| flow.flows())?)
    }

    /// The `mass`, `momentum` and `energy` of all the fluid.
    #[getter]
    fn totals<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        results::as_in_summary(py, &self.host.call(py, |flow, _| flow.totals())?)
    }

    /// The text of every `FlowWarning` so far.
    #[getter]
    fn warnings(&self, py: Python<'_>) -> PyResult<Vec<String>> {
        self.host.call(py, |flow, _| flow.warnings())
    }

    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        self.host.call(py, |flow, _| format!("{flow:?}"))
    }
}

impl Simulation {
    /// Does something that may fail or warn. Warnings come first, since they may explain the failure.
    fn call_and_warn<T: Send + 'static>(
        &self,
        py: Python<'_>,
        action: impl FnOnce(&mut Flow, &Interrupt) -> schurflow::Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let (outcome, warnings) =
            self.host.call(py, |flow, interrupt| (action(flow, interrupt), flow.warnings()))?;
        let known = self.warned.fetch_max(warnings.len(), Ordering::Relaxed);
        for text in warnings.iter().skip(known) {
            py.import("warnings")?.call_method1("warn", (text, py.get_type::<FlowWarning>()))?;
        }
        outcome.map_err(exception)
    }
}

/// The caller may change its working directory while an interrupted job still runs.
fn absolute(path: PathBuf) -> PyResult<PathBuf> {
    path::absolute(&path)
        .map_err(|cause| InputError::new_err(format!("cannot use the path {path:?}: {cause}")))
}
