//! How much memory there is, and how much a run will take.

use std::fs;

use schurflow_kernels::dense::Precision;
use schurflow_kernels::line_solver::LineSolver;
use schurflow_kernels::scheme::Method;
use schurflow_kernels::shape::Shape;
use schurflow_kernels::simd::LANES;
use schurflow_runtime::{Reduction, World};

use super::Plan;
use super::strategy::Purpose;
use crate::case::{Level, Smoother};
use crate::linear::{LinearSettings, Preconditioning, Product, forms_lines};
use crate::time::{Continuation, Esdirk};

/// The program and its libraries, without and with MPI running.
const PROCESS: [f64; 2] = [14e6, 26e6];

/// What a rank keeps about each element besides numbers: links, stencils and its share of the graphs.
const BOOKKEEPING: f64 = 900.0;

/// What a factorisation keeps about each block.
const BLOCK_INDEX: f64 = 32.0;

/// An automatic choice may take this share of the machine's memory.
const SHARE_OF_CAPACITY: f64 = 0.6;

/// The numbers of curved geometry at a point of a volume, of an element's side, and of a face between two.
const GEOMETRY: [f64; 3] = [11.0, 14.0, 6.0];

/// The numbers that the models read at a point, at the most: the resolution and the wall distance.
const MODEL_DATA: f64 = 11.0;

/// The elements in a line of the `tensor` preconditioner, on the low side.
const TYPICAL_LINE: f64 = 6.0;

/// The job as a whole.
#[derive(Clone, Copy, Debug)]
pub(super) struct Machine {
    pub ranks: usize,
    /// The threads of a rank, on average.
    workers: usize,
    /// The bytes that the nodes have for all ranks between them, if each takes the same.
    pub capacity: f64,
    /// Those of them that were free at the launch. No first choice depends on this.
    pub free: f64,
}

impl Machine {
    /// Collective. This rank starts `threads` threads.
    pub fn measure(world: &World, threads: usize) -> Self {
        let mut per_rank =
            ["MemTotal:", "MemAvailable:"].map(|entry| on_node(entry) / world.ranks_on_node() as f64);
        world.all_reduce(&mut per_rank, Reduction::Min);
        let mut all_threads = [threads as f64];
        world.all_reduce(&mut all_threads, Reduction::Sum);
        Self {
            ranks: world.size(),
            workers: (all_threads[0] as usize).div_ceil(world.size()),
            capacity: per_rank[0] * world.size() as f64,
            free: per_rank[1] * world.size() as f64,
        }
    }

    /// Whether a run may begin with a solver for which it takes so many bytes.
    pub fn can_hold(&self, bytes: f64) -> bool {
        bytes <= SHARE_OF_CAPACITY * self.capacity
    }

    /// Whether it may change to one, which must not get it killed.
    pub fn can_spare(&self, bytes: f64) -> bool {
        self.can_hold(bytes) && bytes <= self.free
    }
}

/// The least of an entry of the system's table of memory and the limits of the job's control groups. Where none of them
/// can be read, there is no limit.
fn on_node(entry: &str) -> f64 {
    let read = |path: &str| fs::read_to_string(path).unwrap_or_default();
    let available = read("/proc/meminfo")
        .lines()
        .find_map(|line| line.strip_prefix(entry)?.split_whitespace().next()?.parse::<f64>().ok());
    let mut least = available.map_or(f64::INFINITY, |kibibytes| 1024.0 * kibibytes);
    for line in read("/proc/self/cgroup").lines() {
        let (root, file) = match line.split(':').nth(1) {
            Some("") => ("/sys/fs/cgroup", "memory.max"),
            Some("memory") => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes"),
            _ => continue,
        };
        for group in std::path::Path::new(line.splitn(3, ':').nth(2).unwrap_or("/")).ancestors() {
            least = read(&format!("{root}{}/{file}", group.display()))
                .trim()
                .parse()
                .map_or(least, |limit: f64| least.min(limit));
        }
    }
    least
}

/// The peak bytes of a run with one solver, summed over the ranks.
pub(super) fn forecast(plan: &Plan, linear: &LinearSettings, purpose: Purpose) -> f64 {
    let workers =
        plan.machine.workers.min(plan.census.total().div_ceil(plan.machine.ranks * plan.patch_size()));
    let arenas = (plan.machine.ranks * workers) as f64 * scratch(plan, linear, plan.order_in(purpose));
    arenas + with_processes(plan, solver_bytes(plan, linear, purpose))
}

/// The part of that which does not depend on how the run is launched.
pub(super) fn solver_bytes(plan: &Plan, linear: &LinearSettings, purpose: Purpose) -> f64 {
    let order = plan.order_in(purpose);
    let precisions = if linear.product == Product::Frozen { 1.5 } else { 1.0 };
    mesh(plan, order, precisions) + vectors(plan, linear, purpose) + matrices(plan, linear, order)
}

/// The forecast for the explicit scheme, which keeps the space's vectors and one residual's workspace.
pub(super) fn explicit_forecast(plan: &Plan) -> f64 {
    let vectors = 8.0 * plan.sum(|shape| plan.block(shape, plan.order));
    with_processes(plan, mesh(plan, plan.order, 1.0) + 8.0 * (vectors + workspace(plan, plan.order)))
}

fn with_processes(plan: &Plan, solving: f64) -> f64 {
    let ranks = plan.machine.ranks as f64;
    // Only the first rank holds the whole mesh, which is gone before the solver is built.
    let first_rank_excess = (dividing(plan) - solving / ranks).max(0.0);
    ranks * PROCESS[usize::from(plan.machine.ranks > 1)] + solving + first_rank_excess
}

/// The bytes that the first rank takes to connect and divide the whole mesh.
fn dividing(plan: &Plan) -> f64 {
    3.0 * plan.census.bytes()
}

/// The elements and their geometry, in so many copies of double precision. It is kept point by point unless the
/// elements are affine, which the counts of a mesh promise only of straight simplices at rest.
fn mesh(plan: &Plan, order: usize, copies: f64) -> f64 {
    let [per_volume, per_side, per_face] = GEOMETRY;
    plan.sum(|shape| {
        let is_affine =
            matches!(shape, Shape::Triangle | Shape::Tet) && plan.census.order == 1 && !plan.moving;
        let (volume, sides) =
            if is_affine { (1.0, shape.faces().len() as f64) } else { plan.points(shape, order) };
        let faces = if plan.method == Method::Dg { sides / 2.0 } else { 0.0 };
        let motion = if plan.moving { 9.0 * volume + 3.0 * (sides + faces) } else { 0.0 };
        let models = if plan.has_models { MODEL_DATA * (volume + 2.0 * sides) } else { 0.0 };
        let geometry = per_volume * volume + per_side * sides + per_face * faces + motion + models;
        BOOKKEEPING + 8.0 * (3.0 * shape.count(plan.census.order) as f64 + copies * geometry)
    })
}

/// The numbers that DG keeps between the phases of a residual: at the points, on both sides and on the faces.
fn workspace(plan: &Plan, order: usize) -> f64 {
    let channels = if plan.viscous { 2.0 } else { 1.0 };
    let points = plan.sum(|shape| {
        plan.block(shape, order) / plan.variables as f64 + 1.5 * channels * plan.points(shape, order).1
    });
    plan.variables as f64 * points
}

fn vectors(plan: &Plan, linear: &LinearSettings, purpose: Purpose) -> f64 {
    let order = plan.order_in(purpose);
    let length = |order: usize| plan.system(order).rows * plan.system(order).size;
    let elements = plan.sum(|shape| plan.block(shape, order));
    let traces = if plan.method == Method::Dg { 0.0 } else { length(order) };
    let newton = plan.newton(linear);
    let (whole, interior) = if purpose.is_steady() {
        Continuation::vectors(&newton, plan.has_models)
    } else {
        Esdirk::vectors(plan.tableau, &newton)
    };
    // Output holds a copy of the state and the fields sampled from it.
    let mut numbers = whole as f64 * (elements + traces) + (interior + 3) as f64 * elements + 3.0 * traces;
    if plan.method == Method::Dg {
        numbers += workspace(plan, order) * if linear.product == Product::Matrix { 1.0 } else { 2.0 };
    }
    // GMRES has four vectors, and two bases.
    let krylov = |order: usize, iterations: usize, precision: Precision| {
        length(order) * (4.0 + (2 * iterations * precision.bytes()) as f64 / 8.0)
    };
    numbers += krylov(order, linear.restart.unwrap_or(0), linear.operator_precision);
    if let Preconditioning::Multigrid(_, levels) = &linear.preconditioning {
        for level in levels {
            numbers += 4.0 * length(level.order);
            numbers += level.iterations.map_or(0.0, |count| krylov(level.order, count, Precision::Single));
        }
    }
    8.0 * numbers
}

fn matrices(plan: &Plan, linear: &LinearSettings, order: usize) -> f64 {
    let bytes = linear.precision.bytes() as f64;
    let mut total = plan.sum(|shape| {
        let (own, traces) = plan.local_sizes(shape, order);
        let kept = plan.method != Method::Dg && linear.keeps_local_operators;
        8.0 * traces * traces + if kept { bytes * own * (own + 2.0 * traces) } else { 0.0 }
    });
    for (depth, level) in linear.levels(order).iter().enumerate() {
        let system = plan.system(level.order);
        let matrix = linear
            .matrix_precision(depth, level)
            .map_or(0.0, |precision| precision.bytes() as f64 * system.blocks * system.area);
        let factors = match level.smoother {
            Smoother::Tensor => plan.sum(|shape| match forms_lines(shape) {
                true => line_bytes(plan, shape, level.order),
                false => bytes * plan.block(shape, level.order).powi(2),
            }),
            Smoother::BlockJacobi => system.rows * bytes * system.area,
            Smoother::Ilu | Smoother::Direct => {
                system.rows * plan.factor_blocks(level).0 * (bytes * system.area + BLOCK_INDEX)
            }
        };
        total += system.rows * matrix + factors;
    }
    total
}

/// An element's share of its line and of the line's solution.
fn line_bytes(plan: &Plan, shape: Shape, order: usize) -> f64 {
    let [own, each] = LineSolver::footprint(shape, order, plan.variables, plan.viscous);
    own as f64 / TYPICAL_LINE + each as f64 + 4.0 * plan.block(shape, order)
}

/// One worker's arena, which is largest while it holds a batch's Jacobian blocks and the fluxes' responses.
fn scratch(plan: &Plan, linear: &LinearSettings, order: usize) -> f64 {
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
        let (own, traces) = plan.local_sizes(shape, order);
        let (volume, faces) = plan.points(shape, order);
        let area = |order: Option<usize>| order.map_or(0.0, |order| plan.block(shape, order).powi(2));
        let blocks = if plan.method == Method::Dg {
            area(dense) + shape.faces().len() as f64 * area(coupled)
        } else {
            (own + traces).powi(2)
        };
        let channels = (2 * plan.census.dimension + 3) * (plan.census.dimension + 4);
        blocks + (volume + faces) * (plan.variables * channels) as f64
    };
    8.0 * LANES as f64 * plan.census.elements.iter().map(|&(shape, _)| entries(shape)).fold(0.0, f64::max)
}
