//! When to rebuild the Jacobian.
//!
//! The automatic policy counts work in modelled units, never in seconds, so that every run of a case, on any
//! number of threads, takes the same decisions.

use std::collections::VecDeque;

use crate::case::Refresh;

/// A Jacobian still serves while the stage's shift is within this factor of the one it was built with.
const SHIFT_DRIFT: f64 = 1.35;

/// An iteration that leaves more than this share of the error is too slow whatever a rebuild costs.
const SLOW: f64 = 0.7;

/// The iterations that a fresh Jacobian would still need.
const FRESH_ITERATIONS: f64 = 2.0;

/// What things cost, in Newton iterations without their linear iterations.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Costs {
    pub rebuild: f64,
    pub linear_iteration: f64,
}

pub(super) struct RefreshPolicy {
    rule: Refresh,
    costs: Costs,
    stages_per_step: usize,
    /// The shift of the Jacobian in use, if there is a usable one.
    shift: Option<f64>,
    /// The work since the last rebuild, that included.
    work: f64,
    /// The stages begun since the last rebuild.
    stages: usize,
    /// The work when each of the last step's stages began.
    work_at_stage: VecDeque<f64>,
}

impl Costs {
    /// A Newton iteration with its linear iterations.
    pub(super) fn iteration(&self, linear_iterations: usize) -> f64 {
        1.0 + self.linear_iteration * linear_iterations as f64
    }

    /// Whether a rebuild is the cheaper way to bring the error down to the tolerance, when an iteration
    /// with the old Jacobian costs `work` and leaves the share `rate`.
    pub(super) fn rebuild_pays(&self, rate: f64, error_in_tolerances: f64, work: f64) -> bool {
        let iterations_left = error_in_tolerances.ln() / -rate.ln();
        rate > SLOW || (iterations_left - FRESH_ITERATIONS) * work > self.rebuild
    }
}

impl RefreshPolicy {
    /// Only implicit stages count.
    pub fn new(rule: Refresh, costs: Costs, stages_per_step: usize) -> Self {
        Self {
            rule,
            costs,
            stages_per_step,
            shift: None,
            work: 0.0,
            stages: 0,
            work_at_stage: VecDeque::with_capacity(stages_per_step + 1),
        }
    }

    pub fn discard_jacobian(&mut self) {
        self.shift = None;
    }

    /// Whether the next step would begin with a Jacobian from an earlier one.
    pub fn is_old(&self) -> bool {
        self.shift.is_some() && self.rule == Refresh::Auto
    }

    /// Whether a stage should begin with a rebuild. The mean work per stage since the last one, counting the
    /// rebuild itself, is least if the next comes as soon as the latest stages cost more than that mean.
    pub fn before_stage(&mut self, shift: f64, first_of_step: bool) -> bool {
        let mut worn = false;
        if self.work_at_stage.len() == self.stages_per_step
            && let Some(one_step_ago) = self.work_at_stage.pop_front()
        {
            let latest = (self.work - one_step_ago) / self.stages_per_step as f64;
            worn = latest > self.work / self.stages as f64;
        }
        self.work_at_stage.push_back(self.work);
        self.stages += 1;

        let usable = self.shift.is_some_and(|built| (shift / built).ln().abs() <= SHIFT_DRIFT.ln());
        let due = match self.rule {
            Refresh::Iteration => true,
            Refresh::Step => first_of_step,
            Refresh::Auto => worn,
        };
        due || !usable
    }

    /// Whether the next iteration should rebuild, given how the last went: its rate of contraction, if that is
    /// known and a rebuild could improve it, and the factor by which the error must still fall.
    pub fn after_iteration(
        &mut self,
        linear_iterations: usize,
        rate: Option<f64>,
        error_in_tolerances: f64,
    ) -> bool {
        let work = self.costs.iteration(linear_iterations);
        self.work += work;
        match self.rule {
            Refresh::Iteration => true,
            Refresh::Step => rate.is_some_and(|rate| rate > SLOW),
            Refresh::Auto => {
                rate.is_some_and(|rate| self.costs.rebuild_pays(rate, error_in_tolerances, work))
            }
        }
    }

    pub fn rebuilt(&mut self, shift: f64) {
        self.shift = Some(shift);
        self.work = self.costs.rebuild;
        self.stages = 1;
        self.work_at_stage.clear();
        self.work_at_stage.push_back(self.work);
    }
}
