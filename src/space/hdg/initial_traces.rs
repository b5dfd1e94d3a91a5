//! Consistent traces: those whose fluxes balance for the elements' given state.

use schurflow_kernels::dense::{Precision, add_multiples};
use schurflow_runtime::{Graph, GraphBuilder, Reduction, Runtime};

use super::condensation::Interior;
use super::{Hdg, traces};
use crate::Result;
use crate::linear::{BlockJacobi, LinearMap, Phase, Targets, graph};
use crate::space::discretisation::Discretisation;

const PHASE: Phase = "initial traces";
const MOST_ITERATIONS: usize = 200;

/// The largest relative change of a trace at which its fluxes balance.
const TOLERANCE: f64 = 1e-13;

/// A quick iteration renews its Jacobian only within this many first steps.
const EARLY_ITERATIONS: usize = 8;

/// A careful iteration changes no trace by more than this.
const LARGEST_CHANGE: f64 = 0.1;

/// With the interiors held, a trace's equations involve no other trace in primal HDG and hardly any in mixed HDG,
/// so Newton's method needs only the diagonal blocks.
struct Balancing<'a> {
    hdg: &'a Hdg,
    runtime: &'a Runtime,
    linearise: Graph,
    residual: Graph,
    solve: Graph,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Approach {
    /// Whole steps, with few Jacobians.
    Quick,
    /// Short steps, each with its own Jacobian, as a discontinuity may need.
    Careful,
}

impl Balancing<'_> {
    /// Returns whether it has converged.
    fn iterate(&self, approach: Approach) -> Result<bool> {
        let state = traces(&self.hdg.vectors.state);
        let update = traces(&self.hdg.vectors.update);
        let mut last_size = f64::INFINITY;
        let mut least = f64::INFINITY;
        let mut is_slow = false;
        for iteration in 0..MOST_ITERATIONS {
            self.runtime.run(&self.residual)?;
            let may_relinearise = iteration < EARLY_ITERATIONS || approach == Approach::Careful;
            if iteration == 0 || (is_slow && may_relinearise) {
                self.runtime.run(&self.linearise)?;
            }
            self.runtime.run(&self.solve)?;
            let size = self.largest_change();
            if size == f64::MAX {
                break;
            }
            let fraction = if approach == Approach::Careful { (LARGEST_CHANGE / size).min(1.0) } else { 1.0 };
            for (state, update) in state.patches().iter().zip(update.patches()) {
                add_multiples(&mut state.write(), &[(-fraction, &update.read())]);
            }
            let has_reached_rounding = size > least && least < TOLERANCE.sqrt();
            if size < TOLERANCE || has_reached_rounding {
                return Ok(true);
            }
            is_slow = size > 0.1 * last_size || fraction < 1.0;
            last_size = size;
            least = least.min(size);
        }
        Ok(false)
    }

    /// Collective: relative to the free stream, or to the trace itself where that is larger. What is not a number
    /// counts as the largest one.
    fn largest_change(&self) -> f64 {
        let scales = self.hdg.domain.scheme.physics.scales();
        let size = |trace: &[f64]| {
            let scaled = trace.iter().zip(scales.iter().cycle()).map(|(value, scale)| (value / scale).abs());
            scaled.map(|size| size.min(f64::MAX)).fold(0.0, f64::max)
        };
        let state = traces(&self.hdg.vectors.state);
        let update = traces(&self.hdg.vectors.update);
        let mut largest = [0.0_f64];
        for (part, (states, updates)) in state.patches().iter().zip(update.patches()).enumerate() {
            let length = state.size(part);
            for (trace, change) in states.read().chunks(length).zip(updates.read().chunks(length)) {
                let change = size(change);
                let reference = if change == f64::MAX { 1.0 } else { size(trace).max(1.0) };
                largest[0] = largest[0].max(change / reference);
            }
        }
        self.runtime.world().all_reduce(&mut largest, Reduction::Max);
        largest[0]
    }
}

impl Hdg {
    /// Starts from the mean of each face's two sides. Returns whether the fluxes balance; if not, the mean stays.
    pub(super) fn balance_traces(&self, runtime: &Runtime) -> Result<bool> {
        let update = traces(&self.vectors.update);
        let order = self.domain.scheme.orders.solution;
        let mut targets = Targets::default();
        targets.inverses.push(BlockJacobi::new(runtime, update.layout(), order, Precision::Single));
        let balancing = Balancing {
            hdg: self,
            runtime,
            linearise: graph(|graph| {
                self.record_condensation(graph, Interior::Fixed);
                self.skeleton.record_rows(graph, &self.side_rows, &self.domain.scheme, &targets);
            }),
            residual: graph(|graph| self.record_residual(graph)),
            solve: graph(|graph| {
                targets.inverses[0].record(graph, PHASE, traces(&self.vectors.residual), update)
            }),
        };
        let average = graph(|graph| self.record_average(graph));
        for approach in [Approach::Quick, Approach::Careful] {
            runtime.run(&average)?;
            if balancing.iterate(approach)? {
                return Ok(true);
            }
        }
        runtime.run(&average)?;
        Ok(false)
    }

    fn record_average(&self, graph: &mut GraphBuilder) {
        for patch in 0..self.domain.layout.patches {
            let domain = self.domain.clone();
            let size = self.state.elements.size(patch);
            let sides_size = domain.faces(patch) * self.sides.size(patch);
            let elements = self.state.elements.part(patch);
            let sides = self.sides.part(patch);
            self.domain.task(graph, PHASE, patch, None).reads(&elements).writes(&sides).run(move |task| {
                let elements = task.read(&elements);
                let mut sides = task.write(&sides);
                domain.visit(task, patch, &mut |kernel, visit| {
                    kernel.face_values(
                        visit.batch,
                        &elements[visit.entries(size)],
                        &mut sides[visit.entries(sides_size)],
                    );
                });
            });
        }
        let means = traces(&self.vectors.state);
        self.skeleton.record_sum(graph, PHASE, &self.sides, None, means);
        means.record_update(graph, PHASE, [], |_, sums, []| sums.iter_mut().for_each(|sum| *sum /= 2.0));
    }
}
