//! What DG and HDG have in common, and what each must do in its own way.

use schurflow_runtime::{GraphBuilder, Runtime};

use super::visit::KernelInput;
use crate::Result;
use crate::linear::{LinearSettings, System, Targets, Vector};

/// A value for every unknown, or for every equation.
#[derive(Clone, Debug)]
pub(crate) struct Unknowns {
    pub elements: Vector,
    /// For HDG.
    pub traces: Option<Vector>,
}

/// The vectors that a discretisation's graphs work on.
#[derive(Clone)]
pub(crate) struct Vectors {
    pub state: Unknowns,
    /// `F` at the state.
    pub residual: Unknowns,
    /// What Newton's method subtracts from the state.
    pub update: Unknowns,
    pub forcing: Vector,
}

/// Each `record` method adds tasks to a graph.
pub(crate) trait Discretisation {
    fn vectors(&self) -> &Vectors;

    /// The state as the element kernels read it.
    fn state(&self) -> &KernelInput;

    /// Renews the geometry that it keeps besides the elements'.
    fn record_placement(&self, _graph: &mut GraphBuilder) {}

    fn record_residual(&self, graph: &mut GraphBuilder);

    /// One stage of an explicit scheme, which keeps its increment in the update.
    fn record_explicit_stage(&self, _graph: &mut GraphBuilder, _source: Option<&Vector>) {
        unreachable!("only DG has no unknowns without a time derivative");
    }

    /// The global system, with a matrix-free product if the settings ask for one.
    fn system(&mut self, runtime: &Runtime, settings: &LinearSettings) -> System;

    /// Fills the targets with the global system's matrix, at the state of the last residual.
    fn record_assembly(&self, graph: &mut GraphBuilder, targets: &Targets);

    /// From the residual to the global system's right side.
    fn record_reduction(&self, graph: &mut GraphBuilder);

    /// From the global system's solution to the update.
    fn record_expansion(&self, graph: &mut GraphBuilder);

    /// Sets the unknowns that have no time derivative from those that do. Returns whether that converged.
    fn initialise_traces(&self, _runtime: &Runtime) -> Result<bool> {
        Ok(true)
    }

    /// Collective: mixed HDG's gradient variable on each element, `[axis][mode][variable]`.
    fn gradient_variable(&self, _runtime: &Runtime) -> Result<Option<Vec<Vec<f64>>>> {
        Ok(None)
    }

    /// The squared weights that make all equations comparable.
    fn residual_norm(&self, runtime: &Runtime) -> Unknowns;

    /// The memory of the matrices that it keeps itself.
    fn bytes(&self) -> usize {
        0
    }
}

impl Unknowns {
    /// Zeros of the same form.
    pub fn twin(&self, runtime: &Runtime) -> Self {
        Self {
            elements: self.elements.twin(runtime),
            traces: self.traces.as_ref().map(|traces| traces.twin(runtime)),
        }
    }

    pub fn elements_and_traces(&self) -> impl Iterator<Item = &Vector> {
        std::iter::once(&self.elements).chain(&self.traces)
    }
}

impl From<Vector> for Unknowns {
    fn from(elements: Vector) -> Self {
        Self { elements, traces: None }
    }
}

impl Vectors {
    pub(super) fn new(runtime: &Runtime, state: Unknowns) -> Self {
        Self {
            residual: state.twin(runtime),
            update: state.twin(runtime),
            forcing: state.elements.twin(runtime),
            state,
        }
    }
}
