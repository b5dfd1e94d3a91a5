//! What the iterations know of an operator or a preconditioner.

use std::rc::Rc;

use schurflow_runtime::GraphBuilder;

use super::tasks::Phase;
use super::vector::Vector;

/// An operator or a preconditioner.
pub(crate) trait LinearMap {
    /// Adds the tasks that set `output` from `input`. They may update the halo of `input`.
    fn record(&self, graph: &mut GraphBuilder, phase: Phase, input: &Vector, output: &Vector);
}

/// An operator, and what approximates its inverse.
#[derive(Clone)]
pub(super) struct Preconditioned {
    pub operator: Rc<dyn LinearMap>,
    pub preconditioner: Rc<dyn LinearMap>,
}
