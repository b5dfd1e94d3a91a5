//! A model of what the solver's parts cost, from the mesh's counts alone.

use schurflow_kernels::line_solver::CHUNK;
use schurflow_kernels::scheme::Method;
use schurflow_kernels::shape::Shape;

use super::Plan;
use super::sizes::{LocalUnknowns, PointCounts};
use super::strategy::Purpose;
use crate::case::Smoother;
use crate::linear::{LinearSettings, Preconditioning, Product, forms_lines};
use crate::time::Costs;

/// Nanoseconds on one core: per byte streamed from memory, per operation of dense algebra, per quadrature point
/// of a residual, and per entry of a Jacobian block. Only their ratios matter.
const PER_BYTE: f64 = 0.035;
const PER_OPERATION: f64 = 0.018;
const PER_POINT: f64 = 13.0;
const PER_ENTRY: f64 = 1.5;

/// DG's blocks are large enough for dense algebra to run this many times as fast as that.
const LARGE_BLOCKS: f64 = 3.0;

/// Nanoseconds per unknown for the vectors of GMRES.
const PER_UNKNOWN: f64 = 3.0;

/// Nanoseconds of one pass of the `tensor` preconditioner: per SIMD row of an element, and more for each point of
/// its cross-section. The set-up takes as long as so many passes.
const PER_ROW: f64 = 300.0;
const PER_ROW_AND_POINT: f64 = 25.0;
const PASSES_IN_SET_UP: f64 = 12.0;

/// The Newton iterations that a Jacobian typically serves in a nonlinear flow.
const JACOBIAN_LIFE: f64 = 60.0;

/// The solves that a preconditioner typically serves where they are hard: in time steps, and towards a steady state.
const UNSTEADY_SOLVES_PER_SET_UP: f64 = 30.0;
const STEADY_SOLVES_PER_SET_UP: f64 = 2.5;

/// In nanoseconds.
struct Times {
    rebuild: f64,
    /// A Newton iteration without its linear iterations.
    newton: f64,
    /// One of those.
    iteration: f64,
}

/// What a linear solve of DG costs, in nanoseconds. The iterations are fitted to `profiling/robustness.py`.
#[derive(Clone, Copy, Debug)]
pub(super) struct SolveCost {
    pub set_up: f64,
    /// One solve's share of that.
    pub overhead: f64,
    pub iteration: f64,
    /// The iterations on an easy system.
    least_iterations: f64,
    /// Those that different solvers add on one hard system are about in proportion to this.
    weakness: f64,
}

impl SolveCost {
    pub fn of(plan: &Plan, linear: &LinearSettings, purpose: Purpose) -> Self {
        let Times { rebuild: set_up, iteration, .. } = times(plan, linear, plan.order_in(purpose));
        let weakness = |smoother: Smoother| match smoother {
            Smoother::BlockJacobi => 1.0,
            Smoother::Tensor => 1.0 - 0.5 * plan.share_in_lines(),
            Smoother::Ilu => 0.2,
            Smoother::Direct => 0.0,
        };
        let (least_iterations, weakness) = match &linear.preconditioning {
            Preconditioning::Single(Smoother::Direct) => (1.5, 0.0),
            &Preconditioning::Single(smoother) => (3.0, weakness(smoother)),
            Preconditioning::Multigrid(_, levels) if purpose.is_steady() => {
                (6.0, weakness(levels[0].smoother) / 20.0)
            }
            Preconditioning::Multigrid(_, levels) => (2.0, weakness(levels[0].smoother) / 6.0),
        };
        let solves = if purpose.is_steady() { STEADY_SOLVES_PER_SET_UP } else { UNSTEADY_SOLVES_PER_SET_UP };
        let overhead = set_up / solves;
        Self { set_up, overhead, iteration, least_iterations, weakness }
    }

    /// Of a solve, however easy.
    pub fn least(&self) -> f64 {
        self.overhead + self.least_iterations * self.iteration
    }

    /// What it adds to that for each iteration that another solver needs.
    pub fn per_iteration_of(&self, other: &Self) -> f64 {
        if self.weakness > 0.0 { self.iteration * self.weakness / other.weakness } else { 0.0 }
    }
}

/// What a rebuild and a linear iteration cost, for the refresh policy.
pub(super) fn costs(plan: &Plan, linear: &LinearSettings) -> Costs {
    let Times { rebuild, newton, iteration } = times(plan, linear, plan.order);
    Costs { rebuild: rebuild / newton, linear_iteration: iteration / newton }
}

/// The time of a Newton iteration in a time step, with its linear iterations and its share of a rebuild.
pub(super) fn newton_time(plan: &Plan, linear: &LinearSettings, linear_iterations: f64) -> f64 {
    let Times { rebuild, newton, iteration } = times(plan, linear, plan.order);
    newton + linear_iterations * iteration + rebuild / JACOBIAN_LIFE
}

fn times(plan: &Plan, linear: &LinearSettings, order: usize) -> Times {
    let bytes = linear.precision.bytes() as f64;
    let per_operation = PER_OPERATION / if plan.method == Method::Dg { LARGE_BLOCKS } else { 1.0 };
    let residual = PER_POINT
        * plan.sum(|shape| {
            let PointCounts { volume, faces } = plan.points(shape, order);
            (volume + faces) * if shape.is_tensor() { 1.0 } else { 2.0 }
        });
    let mut rebuild = 5.0 * residual;
    let mut newton = 2.0 * residual;
    let mut iteration = 0.0;
    if plan.method != Method::Dg {
        let each = |cost: fn(f64, f64) -> f64| {
            plan.sum(|shape| {
                let LocalUnknowns { own, traces } = plan.local_unknowns(shape, order);
                cost(own, traces)
            })
        };
        rebuild += each(|own, traces| (own + traces).powi(2) * (PER_ENTRY + 2.0 * own * PER_OPERATION));
        newton += each(|own, traces| own * (own + 2.0 * traces)) * bytes * PER_BYTE;
    }
    for (depth, level) in linear.levels(order).iter().enumerate() {
        let system = plan.system(level.order);
        let factors = plan.factor_size(level);
        let matrix = linear.matrix_precision(depth, level);
        let entries = system.rows * system.area;
        rebuild += entries
            * (PER_ENTRY * matrix.map_or(factors.blocks, |_| system.blocks)
                + 2.0 * factors.products * system.size * per_operation);
        let multiplies_by_matrix = depth > 0 || linear.product == Product::Matrix;
        let product = if linear.restart.is_none() {
            0.0
        } else if multiplies_by_matrix && let Some(precision) = matrix {
            entries * system.blocks * precision.bytes() as f64 * PER_BYTE
        } else if linear.product == Product::Exact {
            2.0 * residual
        } else {
            1.2 * residual
        };
        let mut smoothing = product + entries * factors.blocks * bytes * PER_BYTE;
        if plan.method == Method::Dg {
            smoothing += PER_UNKNOWN * system.rows * system.size;
        }
        if level.smoother == Smoother::Tensor {
            let pass = plan.sum(|shape| if forms_lines(shape) { line_pass(shape, level.order) } else { 0.0 });
            rebuild += PASSES_IN_SET_UP * pass;
            smoothing += linear.line_passes as f64 * pass;
        }
        iteration += (2 * level.iterations.unwrap_or(0) + 1) as f64 * smoothing;
    }
    Times { rebuild, newton, iteration }
}

/// The time of one element in a pass through the lines.
fn line_pass(shape: Shape, order: usize) -> f64 {
    let points = shape.count(order) / (order + 1);
    let rows = (order + 1) * points.div_ceil(CHUNK);
    rows as f64 * (PER_ROW + PER_ROW_AND_POINT * points as f64)
}
