//! Products with DG's Jacobian that store no matrix.

use std::sync::Arc;

use schurflow_runtime::{GraphBuilder, Runtime};

use super::record_exports;
use crate::linear::{LinearMap, Phase, Sums, Vector};
use crate::space::domain::{Domain, Input};

/// The relative size of a finite difference: near the square root of the rounding error.
const PERTURBATION: f64 = 1e-7;

/// The residual's derivative by dual numbers.
pub(super) struct ExactProduct {
    domain: Arc<Domain>,
    state: Input,
    /// The direction's samples on the faces.
    exports: Vector,
}

impl ExactProduct {
    pub fn new(runtime: &Runtime, domain: Arc<Domain>, state: Input) -> Self {
        Self { domain, exports: state.outside.twin(runtime), state }
    }
}

impl LinearMap for ExactProduct {
    fn record(&self, graph: &mut GraphBuilder, phase: Phase, input: &Vector, output: &Vector) {
        let direction =
            Input { elements: input.clone(), outside: self.exports.clone(), ..self.state.clone() };
        record_exports(&self.domain, graph, phase, &direction);
        self.domain.record_residual(graph, phase, &[&self.state, &direction], None, (output, None));
    }
}

/// `(F(W + h v) − F(W)) / h`, with `h = ε √(1 + ‖W‖) / ‖v‖`.
pub(super) struct FiniteDifference {
    domain: Arc<Domain>,
    state: Input,
    perturbed: Input,
    /// `F(W)`, without the forcing.
    base: Vector,
    /// `‖W‖²` and `‖v‖²`.
    squares: Sums,
}

impl FiniteDifference {
    pub fn new(runtime: &Runtime, domain: Arc<Domain>, state: Input) -> Self {
        let perturbed = Input {
            elements: state.elements.twin(runtime),
            outside: state.outside.twin(runtime),
            ..state.clone()
        };
        Self {
            base: state.elements.twin(runtime),
            squares: Sums::new(domain.layout.patches, 2),
            domain,
            state,
            perturbed,
        }
    }

    /// Adds what must be done once for each state.
    pub fn record_base(&self, graph: &mut GraphBuilder) {
        self.domain.record_residual(graph, "residual", &[&self.state], None, (&self.base, None));
    }
}

fn step(squares: &[f64]) -> f64 {
    PERTURBATION * (1.0 + squares[0].sqrt()).sqrt() / if squares[1] > 0.0 { squares[1].sqrt() } else { 1.0 }
}

impl LinearMap for FiniteDifference {
    fn record(&self, graph: &mut GraphBuilder, phase: Phase, input: &Vector, output: &Vector) {
        let layout = &self.domain.layout;
        for (patch, share) in self.squares.shares.iter().cloned().enumerate() {
            let vectors = [self.state.elements.part(patch), input.part(patch)];
            layout.task(graph, phase, patch).reads_all(&vectors).writes(&share).run(move |task| {
                task.write(&share).copy_from_slice(
                    &vectors.each_ref().map(|vector| task.read(vector).iter().map(|x| x * x).sum()),
                );
            });
        }
        self.squares.record(graph, phase);
        for patch in 0..layout.patches {
            let (sources, target) = (
                [self.squares.totals.clone(), self.state.elements.part(patch), input.part(patch)],
                self.perturbed.elements.part(patch),
            );
            layout.task(graph, phase, patch).reads_all(&sources).writes(&target).run(move |task| {
                let [squares, state, direction] = sources.each_ref().map(|source| task.read(source));
                let step = step(&squares);
                task.write(&target)
                    .iter_mut()
                    .zip(state.iter().zip(&*direction))
                    .for_each(|(sum, (w, v))| *sum = w + step * v);
            });
        }
        record_exports(&self.domain, graph, phase, &self.perturbed);
        self.domain.record_residual(graph, phase, &[&self.perturbed], Some(&self.base), (output, None));
        for patch in 0..layout.patches {
            let (squares, difference) = (self.squares.totals.clone(), output.part(patch));
            layout.task(graph, phase, patch).reads(&squares).writes(&difference).run(move |task| {
                let factor = step(&task.read(&squares)).recip();
                task.write(&difference).iter_mut().for_each(|x| *x *= factor);
            });
        }
    }
}
