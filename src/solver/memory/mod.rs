//! How much memory there is, and how much a run will take.

mod resources;

use schurflow_kernels::dense::Precision;
use schurflow_kernels::line_solver::LineSolver;
use schurflow_kernels::scheme::Method;
use schurflow_kernels::shape::Shape;
use schurflow_kernels::simd::LANES;

pub(super) use self::resources::Resources;
use super::Plan;
use super::sizes::{LocalUnknowns, PointCounts};
use super::strategy::Purpose;
use crate::case::{Level, Smoother};
use crate::linear::{LinearSettings, Preconditioning, Product, forms_lines};
use crate::time::{Continuation, Esdirk, VectorCounts};

/// The bytes of a number in double precision.
const DOUBLE: f64 = 8.0;

/// The program and its libraries.
const PROCESS: f64 = 14e6;
const PROCESS_WITH_MPI: f64 = 26e6;

/// What a rank keeps about each element besides numbers: links, stencils and its share of the graphs.
const BOOKKEEPING: f64 = 900.0;

/// What a factorisation keeps about each block.
const BLOCK_INDEX: f64 = 32.0;

/// The numbers of curved geometry at a point of a volume, of an element's side, and of a face between two.
const VOLUME_GEOMETRY: f64 = 11.0;
const SIDE_GEOMETRY: f64 = 14.0;
const FACE_GEOMETRY: f64 = 6.0;

/// The numbers that the models read at a point, at the most: the resolution and the wall distance.
const MODEL_DATA: f64 = 11.0;

/// The vectors of all unknowns that an explicit run keeps.
const EXPLICIT_VECTORS: f64 = 8.0;

/// The elements in a line of the `tensor` preconditioner, on the low side.
const TYPICAL_LINE: f64 = 6.0;

/// The peak bytes of a run with one solver, summed over the ranks.
pub(super) fn forecast(plan: &Plan, linear: &LinearSettings, purpose: Purpose) -> f64 {
    let workers =
        plan.resources.workers.min(plan.census.total().div_ceil(plan.resources.ranks * plan.patch_size()));
    let arenas = (plan.resources.ranks * workers) as f64 * arena_bytes(plan, linear, plan.order_in(purpose));
    arenas + with_processes(plan, solver_bytes(plan, linear, purpose))
}

/// The part of that which does not depend on how the run is launched.
pub(super) fn solver_bytes(plan: &Plan, linear: &LinearSettings, purpose: Purpose) -> f64 {
    let order = plan.order_in(purpose);
    let precisions = if linear.product == Product::Frozen { 1.5 } else { 1.0 };
    mesh_bytes(plan, order, precisions)
        + vector_bytes(plan, linear, purpose)
        + matrix_bytes(plan, linear, order)
}

/// The forecast for the explicit scheme, which keeps the space's vectors and one residual's workspace.
pub(super) fn explicit_forecast(plan: &Plan) -> f64 {
    let vectors = EXPLICIT_VECTORS * plan.sum(|shape| plan.block(shape, plan.order));
    with_processes(
        plan,
        mesh_bytes(plan, plan.order, 1.0) + DOUBLE * (vectors + workspace_numbers(plan, plan.order)),
    )
}

fn with_processes(plan: &Plan, solving: f64) -> f64 {
    let ranks = plan.resources.ranks as f64;
    // Only the first rank holds the whole mesh, which is gone before the solver is built.
    let first_rank_excess = (partitioning_bytes(plan) - solving / ranks).max(0.0);
    let process = if plan.resources.ranks > 1 { PROCESS_WITH_MPI } else { PROCESS };
    ranks * process + solving + first_rank_excess
}

/// The bytes that the first rank takes to connect and divide the whole mesh.
fn partitioning_bytes(plan: &Plan) -> f64 {
    3.0 * plan.census.bytes()
}

/// The elements and their geometry, in so many copies of double precision. It is kept point by point unless the
/// elements are affine, which the counts of a mesh promise only of straight simplices at rest.
fn mesh_bytes(plan: &Plan, order: usize, copies: f64) -> f64 {
    plan.sum(|shape| {
        let is_affine =
            matches!(shape, Shape::Triangle | Shape::Tet) && plan.census.order == 1 && !plan.moving;
        let PointCounts { volume, faces: sides } = if is_affine {
            PointCounts { volume: 1.0, faces: shape.faces().len() as f64 }
        } else {
            plan.points(shape, order)
        };
        let faces = if plan.method == Method::Dg { sides / 2.0 } else { 0.0 };
        let motion = if plan.moving { 9.0 * volume + 3.0 * (sides + faces) } else { 0.0 };
        let models = if plan.has_models { MODEL_DATA * (volume + 2.0 * sides) } else { 0.0 };
        let geometry =
            VOLUME_GEOMETRY * volume + SIDE_GEOMETRY * sides + FACE_GEOMETRY * faces + motion + models;
        BOOKKEEPING + DOUBLE * (3.0 * shape.count(plan.census.order) as f64 + copies * geometry)
    })
}

/// The numbers that DG keeps between the phases of a residual: at the points, on both sides and on the faces.
fn workspace_numbers(plan: &Plan, order: usize) -> f64 {
    let channels = if plan.viscous { 2.0 } else { 1.0 };
    let points = plan.sum(|shape| {
        plan.block(shape, order) / plan.variables as f64 + 1.5 * channels * plan.points(shape, order).faces
    });
    plan.variables as f64 * points
}

fn vector_bytes(plan: &Plan, linear: &LinearSettings, purpose: Purpose) -> f64 {
    let order = plan.order_in(purpose);
    let length = |order: usize| plan.system(order).rows * plan.system(order).size;
    let elements = plan.sum(|shape| plan.block(shape, order));
    let traces = if plan.method == Method::Dg { 0.0 } else { length(order) };
    let newton = plan.newton(linear);
    let VectorCounts { all_unknowns, elements_only } = if purpose.is_steady() {
        Continuation::vectors(&newton, plan.has_models)
    } else {
        Esdirk::vectors(plan.tableau, &newton)
    };
    // Output holds a copy of the state and the fields sampled from it.
    let mut numbers =
        all_unknowns as f64 * (elements + traces) + (elements_only + 3) as f64 * elements + 3.0 * traces;
    if plan.method == Method::Dg {
        numbers += workspace_numbers(plan, order) * if linear.product == Product::Matrix { 1.0 } else { 2.0 };
    }
    // GMRES has four vectors, and two bases.
    let krylov = |order: usize, iterations: usize, precision: Precision| {
        length(order) * (4.0 + (2 * iterations * precision.bytes()) as f64 / DOUBLE)
    };
    numbers += krylov(order, linear.restart.unwrap_or(0), linear.operator_precision);
    if let Preconditioning::Multigrid(_, levels) = &linear.preconditioning {
        for level in levels {
            numbers += 4.0 * length(level.order);
            numbers += level.iterations.map_or(0.0, |count| krylov(level.order, count, Precision::Single));
        }
    }
    DOUBLE * numbers
}

fn matrix_bytes(plan: &Plan, linear: &LinearSettings, order: usize) -> f64 {
    let bytes = linear.precision.bytes() as f64;
    let mut total = plan.sum(|shape| {
        let LocalUnknowns { own, traces } = plan.local_unknowns(shape, order);
        let kept = plan.method != Method::Dg && linear.keeps_local_operators;
        DOUBLE * traces * traces + if kept { bytes * own * (own + 2.0 * traces) } else { 0.0 }
    });
    for (depth, level) in linear.levels(order).iter().enumerate() {
        let system = plan.system(level.order);
        let matrix = linear
            .matrix_precision(depth, level)
            .map_or(0.0, |precision| precision.bytes() as f64 * system.blocks * system.area);
        let factors = match level.smoother {
            Smoother::Tensor => plan.sum(|shape| {
                if forms_lines(shape) {
                    line_bytes(plan, shape, level.order)
                } else {
                    bytes * plan.block(shape, level.order).powi(2)
                }
            }),
            Smoother::BlockJacobi => system.rows * bytes * system.area,
            Smoother::Ilu | Smoother::Direct => {
                system.rows * plan.factor_size(level).blocks * (bytes * system.area + BLOCK_INDEX)
            }
        };
        total += system.rows * matrix + factors;
    }
    total
}

/// An element's share of its line and of the line's solution.
fn line_bytes(plan: &Plan, shape: Shape, order: usize) -> f64 {
    let footprint = LineSolver::footprint(shape, order, plan.variables, plan.viscous);
    footprint.per_line as f64 / TYPICAL_LINE + footprint.per_element as f64 + 4.0 * plan.block(shape, order)
}

/// One worker's arena, which is largest while it holds a batch's Jacobian blocks and the fluxes' responses.
fn arena_bytes(plan: &Plan, linear: &LinearSettings, order: usize) -> f64 {
    let levels = linear.levels(order);
    let coupled = levels
        .iter()
        .enumerate()
        .find(|(depth, level)| linear.matrix_precision(*depth, level).is_some())
        .map(|(_, level)| level.order);
    let entries = |shape: Shape| {
        let is_inverted = |level: &&Level| {
            level.smoother == Smoother::BlockJacobi
                || (level.smoother == Smoother::Tensor && !forms_lines(shape))
        };
        let dense = levels.iter().find(is_inverted).map(|level| level.order).max(coupled);
        let LocalUnknowns { own, traces } = plan.local_unknowns(shape, order);
        let PointCounts { volume, faces } = plan.points(shape, order);
        let area = |order: Option<usize>| order.map_or(0.0, |order| plan.block(shape, order).powi(2));
        let blocks = if plan.method == Method::Dg {
            area(dense) + shape.faces().len() as f64 * area(coupled)
        } else {
            (own + traces).powi(2)
        };
        let channels = (2 * plan.census.dimension + 3) * (plan.census.dimension + 4);
        blocks + (volume + faces) * (plan.variables * channels) as f64
    };
    DOUBLE * LANES as f64 * plan.census.elements.iter().map(|&(shape, _)| entries(shape)).fold(0.0, f64::max)
}
