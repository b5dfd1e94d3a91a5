//! What a run sees of the numerics. Every method is collective: all ranks call it and get the same verdict.
#![allow(unused)]

use std::sync::Arc;

use schurflow_kernels::shape::Point;

use crate::Result;
use crate::mesh::Part;

/// Modal coefficients of this rank's elements, in the order of `Part::elements`; each `[mode][component]`.
pub(crate) type Coefficients = Vec<Vec<f64>>;

/// What the flow does to one boundary.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Load {
    /// The force of the pressure less the free-stream pressure.
    pub pressure: Point,
    pub friction: Point,
    /// About `moment_centre`, which moves with the body.
    pub moment: Point,
    /// The force's rate of work on the moving boundary.
    pub power: f64,
}

/// The load at one quadrature point of a boundary.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SurfacePoint {
    pub boundary: usize,
    /// The element's number in the whole mesh.
    pub element: usize,
    pub position: Point,
    /// Out of the fluid.
    pub normal: Point,
    /// Less the free-stream pressure.
    pub pressure: f64,
    /// The viscous force per area on the body.
    pub friction: Point,
}

/// Totals since the solver was made.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Counters {
    pub newton_iterations: u64,
    pub linear_solves: u64,
    pub linear_iterations: u64,
    pub jacobian_builds: u64,
    pub rejected_steps: u64,
    /// Summed over ranks.
    pub condensations: u64,
}

/// One accepted time step.
#[derive(Clone, Debug)]
pub(crate) struct Step {
    pub size: f64,
    /// The embedded estimate, when the step adapts.
    pub error: Option<f64>,
    /// Per boundary, the work over this step, at the scheme's order.
    pub work: Vec<f64>,
    /// Per boundary, the impulse over this step, at the scheme's order.
    pub impulse: Vec<Point>,
}

/// One iteration towards a steady state.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SteadyIteration {
    /// The order that sequencing has reached.
    pub order: usize,
    pub residual: f64,
    pub courant: f64,
    pub converged: bool,
}
