//! Products with DG's Jacobian that store no matrix. Each holds at the state of the last residual.

use std::sync::Arc;

use schurflow_kernels::dg::KernelLanes;
use schurflow_kernels::simd::{Lanes, SingleLanes};
use schurflow_runtime::{GraphBuilder, Runtime};

use super::residual::{Destination, Workspace};
use crate::linear::{LinearMap, Phase, Sums, Vector};

/// The relative size of a finite difference: near the square root of the rounding error.
const PERTURBATION: f64 = 1e-7;

pub(super) trait MatrixFree: LinearMap {
    /// Adds what must be done once for each state.
    fn record_preparation(&self, graph: &mut GraphBuilder);
}

/// The residual's derivative by dual numbers: exact in double precision, and with frozen coefficients in single.
pub(super) struct Derivative<L> {
    state: Arc<Workspace<Lanes>>,
    base: Arc<Workspace<L>>,
    direction: Arc<Workspace<L>>,
}

/// `(F(W + h v) − F(W)) / h`, with `h = ε √(1 + ‖W‖) / ‖v‖`.
pub(super) struct FiniteDifference {
    state: Vector,
    perturbed: Vector,
    workspace: Arc<Workspace<Lanes>>,
    /// `F(W)`, without the forcing.
    base: Vector,
    /// `‖W‖²` and `‖v‖²`.
    squares: Sums,
}

impl Derivative<Lanes> {
    pub fn exact(runtime: &Runtime, state: &Arc<Workspace<Lanes>>) -> Self {
        Self {
            state: state.clone(),
            base: state.clone(),
            direction: Workspace::new(runtime, &state.surfaces),
        }
    }
}

impl Derivative<SingleLanes> {
    pub fn frozen(runtime: &Runtime, state: &Arc<Workspace<Lanes>>) -> Self {
        state.surfaces.keep_single_precision(runtime);
        Self {
            state: state.clone(),
            base: Arc::new(Workspace::of_exports(runtime, &state.surfaces)),
            direction: Workspace::new(runtime, &state.surfaces),
        }
    }
}

impl<L: KernelLanes> LinearMap for Derivative<L> {
    fn record(&self, graph: &mut GraphBuilder, phase: Phase, input: &Vector, output: &Vector) {
        self.direction.record(
            graph,
            phase,
            input,
            Some(&self.base),
            Destination::Residual { result: output, offset: None },
        );
    }
}

impl MatrixFree for Derivative<Lanes> {
    fn record_preparation(&self, _: &mut GraphBuilder) {}
}

impl MatrixFree for Derivative<SingleLanes> {
    fn record_preparation(&self, graph: &mut GraphBuilder) {
        for (store, (state, base)) in self.state.exports.iter().zip(&self.base.exports).enumerate() {
            let domain = self.state.surfaces.domain.clone();
            let state = state.clone();
            let base = base.clone();
            // The sides from other ranks have no patch of their own.
            let task = domain.layout.task(graph, "residual", store.min(domain.layout.patches - 1));
            task.reads(&state)
                .writes(&base)
                .run(move |task| task.write(&base).freeze(&domain.scheme, &task.read(&state)));
        }
    }
}

impl FiniteDifference {
    pub fn new(runtime: &Runtime, workspace: &Workspace<Lanes>, state: &Vector) -> Self {
        Self {
            state: state.clone(),
            perturbed: state.twin(runtime),
            workspace: Workspace::new(runtime, &workspace.surfaces),
            base: state.twin(runtime),
            squares: Sums::new(state.layout().patches, 2),
        }
    }
}

/// `h`, from `‖W‖²` and `‖v‖²`.
fn difference_step(squares: &[f64]) -> f64 {
    let state_norm = squares[0].sqrt();
    let direction_norm = if squares[1] > 0.0 { squares[1].sqrt() } else { 1.0 };
    PERTURBATION * (1.0 + state_norm).sqrt() / direction_norm
}

impl MatrixFree for FiniteDifference {
    fn record_preparation(&self, graph: &mut GraphBuilder) {
        self.workspace.record(
            graph,
            "residual",
            &self.state,
            None,
            Destination::Residual { result: &self.base, offset: None },
        );
    }
}

impl LinearMap for FiniteDifference {
    fn record(&self, graph: &mut GraphBuilder, phase: Phase, input: &Vector, output: &Vector) {
        let layout = self.state.layout();

        // ‖W‖² and ‖v‖².
        for (patch, share) in self.squares.shares.iter().cloned().enumerate() {
            let vectors = [self.state.part(patch), input.part(patch)];
            layout.task(graph, phase, patch).reads_all(&vectors).writes(&share).run(move |task| {
                let squares = vectors.each_ref().map(|vector| task.read(vector).iter().map(|x| x * x).sum());
                task.write(&share).copy_from_slice(&squares);
            });
        }
        self.squares.record(graph, phase);

        // W + h v.
        for patch in 0..layout.patches {
            let sources = [self.squares.totals.clone(), self.state.part(patch), input.part(patch)];
            let perturbed = self.perturbed.part(patch);
            layout.task(graph, phase, patch).reads_all(&sources).writes(&perturbed).run(move |task| {
                let [squares, state, direction] = sources.each_ref().map(|source| task.read(source));
                let step = difference_step(&squares);
                for (perturbed, (w, v)) in
                    task.write(&perturbed).iter_mut().zip(state.iter().zip(&*direction))
                {
                    *perturbed = w + step * v;
                }
            });
        }

        // F(W + h v) − F(W), and then that over h.
        let difference = Destination::Residual { result: output, offset: Some(&self.base) };
        self.workspace.record(graph, phase, &self.perturbed, None, difference);
        for patch in 0..layout.patches {
            let squares = self.squares.totals.clone();
            let difference = output.part(patch);
            layout.task(graph, phase, patch).reads(&squares).writes(&difference).run(move |task| {
                let factor = difference_step(&task.read(&squares)).recip();
                task.write(&difference).iter_mut().for_each(|x| *x *= factor);
            });
        }
    }
}
