//! Consistent traces: those whose fluxes balance for the elements' given state.

use schurflow_kernels::dense::{Precision, add_multiples};
use schurflow_runtime::{Reduction, Runtime};

use super::condensation::Interior;
use super::{Hdg, traces};
use crate::Result;
use crate::linear::{BlockJacobi, LinearMap, Phase, Targets, graph};
use crate::space::Discretisation;

const PHASE: Phase = "initial traces";
const MOST_ITERATIONS: usize = 200;

/// The largest change of a trace, over its variable's free-stream scale, at which it is settled.
const TOLERANCE: f64 = 1e-13;

impl Hdg {
    /// Starts from the mean of each face's two sides. With the interiors held, a trace's equations involve no
    /// other trace in primal HDG and hardly any in mixed HDG, so Newton's method needs only the diagonal blocks.
    /// If it diverges, as it may across a discontinuity, the mean stays: the first implicit stage corrects it.
    pub(super) fn settle_traces(&self, runtime: &Runtime) -> Result<()> {
        let (state, update, order) =
            (traces(&self.vectors.state), traces(&self.vectors.update), self.domain.scheme.orders.solution);
        let mut targets = Targets::default();
        targets.inverses.push(BlockJacobi::new(runtime, state.layout(), order, Precision::Single));
        let average = graph(|graph| self.record_average(graph));
        let residual = graph(|graph| self.record_residual(graph));
        let linearise = graph(|graph| {
            self.record_condensation(graph, Interior::Frozen);
            self.faces.record_rows(graph, &self.side_rows, self.domain.scheme.face_size(), &targets);
        });
        let correct = graph(|graph| {
            targets.inverses[0].record(graph, PHASE, traces(&self.vectors.residual), update);
            state.record_update(graph, PHASE, [update], |_, state, [update]| {
                add_multiples(state, &[(-1.0, update)])
            });
        });
        let scales = self.domain.problem.variable_scales();
        let (mut sizes, mut least) = ([f64::INFINITY; 2], f64::INFINITY);
        runtime.run(&average)?;
        for iteration in 0..MOST_ITERATIONS {
            runtime.run(&residual)?;
            if iteration == 0 || (iteration < 8 && sizes[1] > 0.1 * sizes[0]) {
                runtime.run(&linearise)?;
            }
            runtime.run(&correct)?;
            let mut size = [0.0];
            for values in update.patches().iter().map(|patch| patch.read()) {
                let changes = values
                    .iter()
                    .zip(scales.iter().cycle())
                    .map(|(x, scale)| (x / scale).abs().min(f64::MAX));
                size[0] = changes.fold(size[0], f64::max);
            }
            runtime.world().all_reduce(&mut size, Reduction::Max);
            (sizes, least) = ([sizes[1], size[0]], least.min(size[0]));
            if size[0] < TOLERANCE || (size[0] > least && least < TOLERANCE.sqrt()) {
                return Ok(());
            }
            if size[0] == f64::MAX {
                break;
            }
        }
        Ok(runtime.run(&average)?)
    }

    fn record_average(&self, graph: &mut schurflow_runtime::GraphBuilder) {
        for patch in 0..self.domain.layout.patches {
            let (domain, elements, sides) =
                (self.domain.clone(), self.state.elements.part(patch), self.sides.part(patch));
            let (size, side_size) =
                (self.state.elements.size(patch), domain.faces(patch) * self.sides.size(patch));
            self.domain.task(graph, PHASE, patch, &[]).reads(&elements).writes(&sides).run(move |task| {
                let (elements, mut sides) = (task.read(&elements), task.write(&sides));
                domain.visit(task, patch, &[], &mut |kernel, visit| {
                    kernel.face_values(
                        visit.batch,
                        &elements[visit.elements.start * size..],
                        visit.of(&mut sides, side_size),
                    );
                });
            });
        }
        self.faces.record_sum(graph, PHASE, &self.sides, None, &self.state.outside);
        self.state
            .outside
            .record_update(graph, PHASE, [], |_, sums, []| sums.iter_mut().for_each(|sum| *sum /= 2.0));
    }
}
