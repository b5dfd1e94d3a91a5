//! `schurflow bench`: the times of a case's single operations, beside the machine's limits.

use std::fmt;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Instant;

use schurflow_kernels::simd::{Lanes, limits};
use schurflow_runtime::{Graph, Runtime, World};
use serde::Serialize;

use super::setup::{Setup, start_runtime};
use super::{Options, start};
use crate::mesh::Part;
use crate::output::field::FieldLayout;
use crate::output::team;
use crate::solver::{Plan, Solver};
use crate::{Case, Result};

/// Each figure is the median of this many samples, of at least this many seconds each.
const SAMPLES: usize = 7;
const SAMPLE_SECONDS: f64 = 0.03;

/// What all workers stream between them to measure the bandwidth: far more than any cache holds.
const STREAMED_BYTES: usize = 1 << 29;

/// Times are per call. Sizes and rates are summed over ranks and threads.
#[derive(Debug, Serialize)]
pub(crate) struct Bench {
    solver: String,
    /// The unknowns per variable.
    points: u64,
    residual_seconds: f64,
    /// The Jacobian, condensation, and what else it takes to fill the matrices.
    assembly_seconds: f64,
    jacobian_seconds: f64,
    condensation_seconds: f64,
    condensation_flops: f64,
    factorisation_seconds: f64,
    product_seconds: f64,
    product_bytes: f64,
    preconditioner_seconds: f64,
    preconditioner_bytes: f64,
    peak_flops: f64,
    bandwidth: f64,
}

/// Collective.
pub(crate) fn bench(world: &World, case: &Case, options: &Options) -> Result<Bench> {
    let Setup { plan, part, .. } = Setup::new(world, case, options)?;
    let part = Arc::new(part);
    let (runtime, mut solver) = initialised_solver(world, case, options, &plan, &part)?;
    let operations = solver.operations()?;
    let time = |graph: &Graph| median_seconds(world, || Ok(runtime.run(graph)?));

    let residual_seconds = time(&operations.residual)?;
    let before = AssemblySeconds::so_far(&runtime);
    let assembly_seconds = time(&operations.assembly)?;
    let spent = AssemblySeconds::so_far(&runtime).since(&before, world);
    let linear = &operations.linear;
    Ok(Bench {
        solver: plan.to_string(),
        points: plan.unknowns() / FieldLayout::of(case, &part).variables as u64,
        residual_seconds,
        assembly_seconds,
        jacobian_seconds: assembly_seconds * spent.jacobian / spent.total,
        condensation_seconds: assembly_seconds * spent.condensation / spent.total,
        condensation_flops: operations.condensation_flops,
        factorisation_seconds: time(&linear.factorisation)?,
        product_seconds: time(&linear.product)?,
        product_bytes: team::sum(world, linear.product_bytes as f64),
        preconditioner_seconds: time(&linear.preconditioner)?,
        preconditioner_bytes: team::sum(world, linear.preconditioner_bytes as f64),
        peak_flops: rate(&runtime, |_| limits::multiply_add(1 << 20))?,
        bandwidth: {
            let length = STREAMED_BYTES / size_of::<Lanes>() / (runtime.threads() * world.ranks_on_node());
            let memory = runtime.for_each("limits", runtime.threads(), |_| vec![Lanes::splat(1.0); length]);
            rate(&runtime, |worker| limits::stream(&memory[worker]))?
        },
    })
}

/// A solver at the case's initial state, and the runtime that it uses.
pub(super) fn initialised_solver(
    world: &World,
    case: &Case,
    options: &Options,
    plan: &Plan,
    part: &Arc<Part>,
) -> Result<(Rc<Runtime>, Solver)> {
    let runtime = Rc::new(start_runtime(world, case, options)?);
    let mut solver = Solver::new(case, plan, part.clone(), runtime.clone())?;
    start::afresh(world, case, part, &mut solver)?;
    Ok((runtime, solver))
}

/// The runtime's time in two phases of assembly, and in all phases together.
struct AssemblySeconds {
    jacobian: f64,
    condensation: f64,
    total: f64,
}

impl AssemblySeconds {
    fn so_far(runtime: &Runtime) -> Self {
        let phases = runtime.phase_seconds();
        let in_phase =
            |name: &str| phases.iter().filter(|&&(phase, _)| phase == name).map(|(_, seconds)| seconds).sum();
        Self {
            jacobian: in_phase("Jacobian"),
            condensation: in_phase("condensation"),
            total: phases.iter().map(|(_, seconds)| seconds).sum(),
        }
    }

    /// Collective. Summed over the ranks.
    fn since(&self, earlier: &Self, world: &World) -> Self {
        Self {
            jacobian: team::sum(world, self.jacobian - earlier.jacobian),
            condensation: team::sum(world, self.condensation - earlier.condensation),
            total: team::sum(world, self.total - earlier.total),
        }
    }
}

/// What all workers get done per second, when `work` returns how much it did.
fn rate(runtime: &Runtime, work: impl Fn(usize) -> f64 + Sync) -> Result<f64> {
    let mut done = 0.0;
    let seconds = median_seconds(runtime.world(), || {
        done = runtime.for_each("limits", runtime.threads(), &work).iter().sum();
        Ok(())
    })?;
    Ok(team::sum(runtime.world(), done) / seconds)
}

/// Collective. The slowest rank's time.
pub(super) fn seconds_per_call(
    world: &World,
    calls: usize,
    mut work: impl FnMut() -> Result<()>,
) -> Result<f64> {
    world.barrier();
    let started = Instant::now();
    (0..calls).try_for_each(|_| work())?;
    Ok(team::greatest(world, started.elapsed().as_secs_f64()) / calls as f64)
}

fn median_seconds(world: &World, mut work: impl FnMut() -> Result<()>) -> Result<f64> {
    let mut sample = |calls| seconds_per_call(world, calls, &mut work);
    let first = sample(1)?;
    let calls = (SAMPLE_SECONDS / first).ceil().min(1e4) as usize;
    // A call that takes a second or more is sampled once.
    let count = if first < 1.0 { SAMPLES } else { 1 };
    let mut samples = (0..count).map(|_| sample(calls)).collect::<Result<Vec<_>>>()?;
    samples.sort_by(f64::total_cmp);
    Ok(samples[samples.len() / 2])
}

impl fmt::Display for Bench {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let share = |amount: f64, seconds: f64, limit: f64, name: &str| match amount {
            0.0 => String::new(),
            _ => format!("{:.0}% of {name}", 100.0 * amount / seconds / limit),
        };
        let streamed = |bytes, seconds| share(bytes, seconds, self.bandwidth, "the memory's bandwidth");
        let rows = [
            (
                "residual",
                self.residual_seconds,
                format!("{:.1} ns per point", 1e9 * self.residual_seconds / self.points as f64),
            ),
            ("assembly", self.assembly_seconds, String::new()),
            ("  Jacobian", self.jacobian_seconds, String::new()),
            (
                "  condensation",
                self.condensation_seconds,
                share(self.condensation_flops, self.condensation_seconds, self.peak_flops, "the peak"),
            ),
            ("factorisation", self.factorisation_seconds, String::new()),
            ("product", self.product_seconds, streamed(self.product_bytes, self.product_seconds)),
            (
                "preconditioner",
                self.preconditioner_seconds,
                streamed(self.preconditioner_bytes, self.preconditioner_seconds),
            ),
        ];
        writeln!(out, "{}\n", self.solver)?;
        for (name, seconds, remark) in rows {
            writeln!(out, "{}", format!("{name:<16}{:>10.3} ms  {remark}", 1e3 * seconds).trim_end())?;
        }
        write!(out, "\npeak {:.1} GFLOP/s, bandwidth {:.1} GB/s", self.peak_flops / 1e9, self.bandwidth / 1e9)
    }
}
