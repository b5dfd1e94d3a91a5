//! What a run sees of the numerics. Methods are collective unless they say otherwise: all ranks call them, and
//! all get the same verdict.

mod choice;
mod coupling;
mod explicit;
mod implicit;
mod memory;
mod mending;
mod operations;
mod plan;
mod sizes;
mod state;
mod steady;
mod strategy;
mod substeps;
#[cfg(test)]
mod tests;
mod work;

use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use schurflow_runtime::{Reduction, Runtime};

use self::explicit::ExplicitMarch;
pub(crate) use self::explicit::faster_explicit_step;
pub(crate) use self::mending::STEP_CUT;
pub(crate) use self::plan::Plan;
pub(crate) use self::strategy::Strategies;
use crate::mesh::Part;
pub(crate) use crate::space::{Load, SurfacePoint};
use crate::space::{Problem, Space};
pub(crate) use crate::time::{Counters, SteadyIteration, Step};
use crate::time::{Esdirk, Linearisation, StepControl};
use crate::{Case, Result};

pub(crate) struct Solver {
    plan: Plan,
    /// Of the plan's order, or of a lower one early in a steady run.
    space: Space,
    marcher: Marcher,
    time: f64,
    control: StepControl,
    largest_tried: f64,
    counters: Counters,
    /// What the user has yet to be told.
    notes: Vec<String>,
}

/// The matrices and history of the kind of run under way. Only one set is ever in memory.
enum Marcher {
    Idle,
    Steady(Box<steady::Sequence>),
    Unsteady(Box<Esdirk>),
    Explicit(Box<ExplicitMarch>),
}

impl Solver {
    /// The state is zero until it is set or projected.
    pub fn new(case: &Case, plan: &Plan, part: Arc<Part>, runtime: Rc<Runtime>) -> Result<Self> {
        Self::of_problem(case, plan, Problem::new(case, part, runtime.world()), runtime)
    }

    fn of_problem(case: &Case, plan: &Plan, problem: Problem, runtime: Rc<Runtime>) -> Result<Self> {
        let step = case.time.step.unwrap_or(f64::INFINITY);
        let tolerance = case.time.tolerance;
        let adapts = tolerance.is_some() || case.time.step.is_none();
        let largest = if adapts { case.time.max_step.unwrap_or(f64::INFINITY) } else { step };
        let control = StepControl { next: step.min(largest), largest, tolerance, order: plan.tableau.order };
        Self::with_steps(plan, Arc::new(problem), runtime, control)
    }

    fn with_steps(
        plan: &Plan,
        problem: Arc<Problem>,
        runtime: Rc<Runtime>,
        control: StepControl,
    ) -> Result<Self> {
        let mut solver = Self {
            space: Space::new(runtime, problem, plan.method, plan.orders(plan.order))?,
            plan: plan.clone(),
            marcher: Marcher::Idle,
            time: 0.0,
            control,
            largest_tried: 0.0,
            counters: Counters::default(),
            notes: Vec::new(),
        };
        if plan.strategies.steady.is_empty() {
            solver.begin_unsteady();
        }
        Ok(solver)
    }

    /// Local.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// Local: the step controller's memory.
    pub fn next_step(&self) -> f64 {
        self.control.next
    }

    /// Local. A run with a fixed step takes the case's again.
    pub fn set_next_step(&mut self, size: f64) {
        if self.control.tolerance.is_some() {
            self.control.next = size.min(self.control.largest);
        }
    }

    /// Local: the plan as it stands, with any changes of linear solver.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// Local: what a later launch needs to go on with the same linear solvers.
    pub fn strategies(&self) -> Strategies {
        self.plan.strategies.clone()
    }

    /// Local: the changes of linear solver since the last call that are no cause for a warning.
    pub fn take_notes(&mut self) -> Vec<String> {
        std::mem::take(&mut self.notes)
    }

    /// Takes one step, never past `until`. One that fails is tried with a stronger linear solver, and only then with
    /// a smaller size. After an error the state is the last good one.
    pub fn step(&mut self, until: f64) -> Result<Step> {
        let _span = tracing::info_span!("step").entered();
        if self.plan.is_explicit { self.explicit_step(until) } else { self.implicit_step(until) }
    }

    /// By boundary, at the present state.
    pub fn loads(&self) -> Result<Vec<Load>> {
        Ok(self.space.diagnose()?.loads)
    }

    /// Local: the equations.
    pub fn problem(&self) -> &Problem {
        &self.space.domain.problem
    }

    /// This rank's boundary points.
    pub fn surface(&self) -> Result<Vec<SurfacePoint>> {
        self.space.diagnose().map(|_| self.space.surface())
    }

    pub fn counters(&self) -> Counters {
        Counters {
            condensations: self.total(self.space.domain.problem.condensations.load(Ordering::Relaxed)),
            ..self.counters
        }
    }

    /// The memory of all ranks' matrices and factors.
    pub fn matrix_bytes(&self) -> u64 {
        self.total(self.linearisation().map_or(0, |linearisation| linearisation.bytes(&self.space)) as u64)
    }

    fn linearisation(&self) -> Option<&Linearisation> {
        match &self.marcher {
            Marcher::Idle | Marcher::Explicit(_) => None,
            Marcher::Steady(sequence) => Some(sequence.continuation.linearisation()),
            Marcher::Unsteady(esdirk) => Some(esdirk.linearisation()),
        }
    }

    fn total(&self, share: u64) -> u64 {
        let mut total = [share as f64];
        self.space.runtime.world().all_reduce(&mut total, Reduction::Sum);
        total[0] as u64
    }
}
