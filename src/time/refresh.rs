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

/// What things cost, in Newton iterations without their linear iterations.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Costs {
    pub rebuild: f64,
    pub linear_iteration: f64,
}

pub(super) struct RefreshPolicy {
    rule: Refresh,
    costs: Costs,
    /// The implicit stages in a step.
    period: usize,
    /// The shift of the Jacobian in use, if there is a usable one.
    shift: Option<f64>,
    /// Since the last rebuild: the work, that included, and the stages finished.
    work: f64,
    stages: usize,
    /// The work when each of the last stages began.
    marks: VecDeque<f64>,
}

impl RefreshPolicy {
    pub fn new(rule: Refresh, costs: Costs, period: usize) -> Self {
        Self {
            rule,
            costs,
            period,
            shift: None,
            work: 0.0,
            stages: 0,
            marks: VecDeque::with_capacity(period + 1),
        }
    }

    pub fn discard(&mut self) {
        self.shift = None;
    }

    /// Whether the Jacobian is from an earlier step.
    pub fn is_old(&self) -> bool {
        self.shift.is_some() && self.rule == Refresh::Auto
    }

    /// Whether a stage should begin with a rebuild. The mean work per stage since the last one, counting the
    /// rebuild itself, is least if the next comes as soon as the latest stages cost more than that mean.
    pub fn before_stage(&mut self, shift: f64, first_of_step: bool) -> bool {
        let latest = self
            .marks
            .front()
            .filter(|_| self.marks.len() == self.period)
            .map(|mark| (self.work - mark) / self.period as f64);
        let worn = latest.is_some_and(|latest| latest * self.stages as f64 > self.work);
        if self.marks.len() == self.period {
            self.marks.pop_front();
        }
        self.marks.push_back(self.work);
        self.stages += 1;
        self.shift.is_none_or(|built| (shift / built).ln().abs() > SHIFT_DRIFT.ln())
            || match self.rule {
                Refresh::Iteration => true,
                Refresh::Step => first_of_step,
                Refresh::Auto => worn,
            }
    }

    /// Whether the next iteration should rebuild, given how the last went: its rate of contraction, if that is
    /// known and a rebuild could improve it, and the factor by which the error must still fall.
    pub fn after_iteration(&mut self, linear_iterations: usize, rate: Option<f64>, shortfall: f64) -> bool {
        let work = 1.0 + self.costs.linear_iteration * linear_iterations as f64;
        self.work += work;
        // A fresh Jacobian would still need a couple of iterations.
        let dearer = |rate: f64| (shortfall.ln() / -rate.ln() - 2.0) * work > self.costs.rebuild;
        match self.rule {
            Refresh::Iteration => true,
            Refresh::Step => rate.is_some_and(|rate| rate > SLOW),
            Refresh::Auto => rate.is_some_and(|rate| rate > SLOW || dearer(rate)),
        }
    }

    pub fn rebuilt(&mut self, shift: f64) {
        (self.shift, self.work, self.stages) = (Some(shift), self.costs.rebuild, 1);
        self.marks.clear();
        self.marks.push_back(self.work);
    }
}
