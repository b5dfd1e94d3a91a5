//! p-multigrid, recorded as one graph from the finest level to the coarsest and back.
//!
//! The bases are orthonormal and hierarchical, so restriction drops a block's tail and prolongation pads it.

use schurflow_runtime::{GraphBuilder, Runtime};

use super::gmres::{Gmres, Guess};
use super::map::Preconditioned;
use super::{Level, LinearMap, Pattern, Phase, Vector};
use crate::case::Cycle;

/// One per level; orders run from 8 down to 0 at the most.
const PHASES: [Phase; 9] = [
    "multigrid 0",
    "multigrid 1",
    "multigrid 2",
    "multigrid 3",
    "multigrid 4",
    "multigrid 5",
    "multigrid 6",
    "multigrid 7",
    "multigrid 8",
];

pub(super) struct Multigrid {
    pub cycle: Cycle,
    pub grids: Vec<Grid>,
}

/// One level.
pub(super) struct Grid {
    phase: Phase,
    maps: Preconditioned,
    /// With its iterations per visit. Without it the preconditioner is applied once.
    gmres: Option<(Gmres, usize)>,
    right_side: Vector,
    solution: Vector,
    residual: Vector,
    correction: Vector,
}

impl Grid {
    pub fn new(
        runtime: &Runtime,
        pattern: &Pattern,
        depth: usize,
        level: &Level,
        maps: Preconditioned,
    ) -> Self {
        let vector = || Vector::new(runtime, &pattern.layout, level.order);
        let gmres = |count| {
            let norm = pattern.norm(runtime, level.order);
            (Gmres::new(runtime, PHASES[depth], maps.clone(), norm, count), count)
        };
        let gmres = level.iterations.map(gmres);
        Self {
            phase: PHASES[depth],
            maps,
            gmres,
            right_side: vector(),
            solution: vector(),
            residual: vector(),
            correction: vector(),
        }
    }

    fn smooth(&self, graph: &mut GraphBuilder, right_side: &Vector, solution: &Vector, guess: Guess) {
        match (&self.gmres, guess) {
            (Some((gmres, iterations)), _) => {
                gmres.record_cycle(graph, right_side, solution, guess, *iterations)
            }
            (None, Guess::Zero) => self.maps.preconditioner.record(graph, self.phase, right_side, solution),
            (None, Guess::Given) => {
                self.measure(graph, right_side, solution);
                self.maps.preconditioner.record(graph, self.phase, &self.residual, &self.correction);
                self.transfer(graph, &self.correction, solution, Guess::Given);
            }
        }
    }

    fn measure(&self, graph: &mut GraphBuilder, right_side: &Vector, solution: &Vector) {
        self.maps.operator.record(graph, self.phase, solution, &self.residual);
        self.residual.record_update(graph, self.phase, [right_side], |_, product, [right_side]| {
            product.iter_mut().zip(right_side).for_each(|(product, b)| *product = b - *product);
        });
    }

    /// Adds the modes that two vectors have in common to `target`, which is first cleared unless it is given.
    fn transfer(&self, graph: &mut GraphBuilder, source: &Vector, target: &Vector, guess: Guess) {
        let from = source.clone();
        let to = target.clone();
        target.record_update(graph, self.phase, [source], move |patch, target, [source]| {
            if guess == Guess::Zero {
                target.fill(0.0);
            }
            for (target, source) in
                target.chunks_exact_mut(to.size(patch)).zip(source.chunks_exact(from.size(patch)))
            {
                target.iter_mut().zip(source).for_each(|(sum, value)| *sum += value);
            }
        });
    }
}

/// The V-cycle on the first of some grids.
fn v_cycle(graph: &mut GraphBuilder, grids: &[Grid], right_side: &Vector, solution: &Vector, guess: Guess) {
    let grid = &grids[0];
    grid.smooth(graph, right_side, solution, guess);
    let Some(coarse) = grids.get(1) else { return };
    grid.measure(graph, right_side, solution);
    grid.transfer(graph, &grid.residual, &coarse.right_side, Guess::Zero);
    v_cycle(graph, &grids[1..], &coarse.right_side, &coarse.solution, Guess::Zero);
    grid.transfer(graph, &coarse.solution, solution, Guess::Given);
    grid.smooth(graph, right_side, solution, Guess::Given);
}

/// The full cycle: each grid's V-cycle starts from the solution on the coarser ones.
fn full_cycle(graph: &mut GraphBuilder, grids: &[Grid], right_side: &Vector, solution: &Vector) {
    let Some(coarse) = grids.get(1) else { return v_cycle(graph, grids, right_side, solution, Guess::Zero) };
    grids[0].transfer(graph, right_side, &coarse.right_side, Guess::Zero);
    full_cycle(graph, &grids[1..], &coarse.right_side, &coarse.solution);
    grids[0].transfer(graph, &coarse.solution, solution, Guess::Zero);
    v_cycle(graph, grids, right_side, solution, Guess::Given);
}

impl LinearMap for Multigrid {
    fn record(&self, graph: &mut GraphBuilder, _: Phase, input: &Vector, output: &Vector) {
        match self.cycle {
            Cycle::V => v_cycle(graph, &self.grids, input, output, Guess::Zero),
            Cycle::Full => full_cycle(graph, &self.grids, input, output),
        }
    }
}
