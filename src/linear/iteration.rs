//! The outer iteration of a linear solve: restarted GMRES, or one application of an exact preconditioner.

use std::cell::Cell;

use schurflow_runtime::{Graph, Runtime};
use tracing::field::Empty;

use super::gmres::{Gmres, Guess};
use super::map::Preconditioned;
use super::settings::LinearSettings;
use super::tasks::{Phase, graph};
use super::vector::Vector;
use crate::Result;

pub(super) const KRYLOV: Phase = "Krylov";

/// A restart cycle that leaves more than this share of the residual has stalled.
const STALLED: f64 = 0.95;

/// A direct solve that leaves more than this share of the residual has lost too much to rounding.
const INEXACT: f64 = 0.05;

/// How a solve went.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Outcome {
    pub iterations: usize,
    /// The residual's norm over that of the right side. A direct solve gives the last that was measured.
    pub reduction: f64,
    /// False if it stalled, ran out of iterations or met a number that is not finite.
    pub converged: bool,
}

/// `operator · solution = right_side`.
pub(super) struct Equations {
    pub maps: Preconditioned,
    pub right_side: Vector,
    pub solution: Vector,
}

pub(super) struct Iteration {
    gmres: Gmres,
    /// These measure the right side, and the residual of the solution. A cycle of GMRES may follow either.
    start: Graph,
    restart: Graph,
    procedure: Procedure,
}

enum Procedure {
    Once(Box<Once>),
    Restarted(Box<Restarted>),
}

struct Once {
    solve: Graph,
    /// Absent if the next solve is to be measured.
    reduction: Cell<Option<f64>>,
}

struct Restarted {
    iterate: Graph,
    /// These set the solution to the first cycle's correction, and add a later one's.
    finish_first: Graph,
    finish_later: Graph,
    cycle_length: usize,
    max_iterations: usize,
    tolerance: Option<f64>,
}

impl Iteration {
    /// `norm` holds the squared weights of the residual's norm.
    pub fn new(runtime: &Runtime, settings: &LinearSettings, equations: &Equations, norm: Vector) -> Self {
        let Equations { maps, right_side, solution } = equations;
        let capacity = settings.restart.unwrap_or(0);
        let gmres =
            Gmres::with_precision(runtime, KRYLOV, maps.clone(), norm, capacity, settings.operator_precision);
        let procedure = match settings.restart {
            None => Procedure::Once(Box::new(Once {
                solve: graph(|graph| maps.preconditioner.record(graph, "direct solve", right_side, solution)),
                reduction: Cell::new(None),
            })),
            Some(cycle_length) => Procedure::Restarted(Box::new(Restarted {
                iterate: graph(|graph| gmres.record_iteration(graph)),
                finish_first: graph(|graph| gmres.record_finish(graph, solution, Guess::Zero)),
                finish_later: graph(|graph| gmres.record_finish(graph, solution, Guess::Given)),
                cycle_length,
                max_iterations: settings.max_iterations,
                tolerance: settings.tolerance,
            })),
        };
        Self {
            start: graph(|graph| gmres.record_start(graph, right_side, solution, Guess::Zero)),
            restart: graph(|graph| gmres.record_start(graph, right_side, solution, Guess::Given)),
            gmres,
            procedure,
        }
    }

    /// Makes the next direct solve measure its residual, which costs a product. GMRES always knows its own.
    pub fn measure_next_solve(&self) {
        if let Procedure::Once(once) = &self.procedure {
            once.reduction.set(None);
        }
    }

    /// Solves to the settings' tolerance or, if they have none, to `wanted`, in at most so many iterations.
    pub fn solve(&self, runtime: &Runtime, wanted: f64, most: usize) -> Result<Outcome> {
        let span = tracing::info_span!("linear solve", iterations = Empty, reduction = Empty).entered();
        let outcome = match &self.procedure {
            Procedure::Once(once) => self.solve_directly(runtime, once)?,
            Procedure::Restarted(restarted) => self.solve_in_cycles(runtime, restarted, wanted, most)?,
        };
        span.record("iterations", outcome.iterations).record("reduction", outcome.reduction);
        Ok(outcome)
    }

    fn solve_directly(&self, runtime: &Runtime, once: &Once) -> Result<Outcome> {
        runtime.run(&once.solve)?;
        let reduction = match once.reduction.get() {
            Some(known) => known,
            None => {
                let right_side = self.residual_after(runtime, &self.start)?;
                if !right_side.is_finite() {
                    return Ok(Outcome { iterations: 0, reduction: f64::NAN, converged: false });
                }
                let measured = ratio(self.residual_after(runtime, &self.restart)?, right_side);
                once.reduction.set((right_side > 0.0).then_some(measured));
                measured
            }
        };
        Ok(Outcome { iterations: 1, reduction, converged: reduction < INEXACT })
    }

    fn solve_in_cycles(
        &self,
        runtime: &Runtime,
        procedure: &Restarted,
        wanted: f64,
        most: usize,
    ) -> Result<Outcome> {
        let most = most.min(procedure.max_iterations);
        let right_side = self.residual_after(runtime, &self.start)?;
        let goal = right_side * procedure.tolerance.unwrap_or(wanted);
        let mut residual = right_side;
        let mut iterations = 0;
        let mut finish = &procedure.finish_first;
        loop {
            let before = residual;
            let limit = most.min(iterations + procedure.cycle_length);
            while residual > goal && iterations < limit && !self.gmres.is_exhausted() {
                residual = self.residual_after(runtime, &procedure.iterate)?;
                iterations += 1;
            }
            runtime.run(finish)?;
            finish = &procedure.finish_later;

            // The recurrence's estimate serves Newton's method; a tolerance that the user set is verified.
            if residual > goal || procedure.tolerance.is_some() {
                residual = self.residual_after(runtime, &self.restart)?;
            }
            let worth_restarting = residual > goal && residual < STALLED * before;
            if !worth_restarting || iterations == most {
                let reduction = ratio(residual, right_side);
                return Ok(Outcome { iterations, reduction, converged: residual <= goal });
            }
        }
    }

    fn residual_after(&self, runtime: &Runtime, graph: &Graph) -> Result<f64> {
        runtime.run(graph)?;
        Ok(self.gmres.residual())
    }
}

fn ratio(residual: f64, right_side: f64) -> f64 {
    if right_side == 0.0 { 0.0 } else { residual / right_side }
}
