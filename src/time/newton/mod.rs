//! Newton's method for one stage, `F(U) = 0`, with a Jacobian `J` that may be old.
//!
//! Each iteration solves `J δ = F(U)` and subtracts `δ` from `U`. The stage has converged when the error left,
//! which follows from the size of `δ` and the rate at which the updates shrink, is below the tolerance.

mod audit;
mod contraction;
mod halving;
mod monitor;

use self::contraction::NewtonUpdate;
use self::halving::Halving;
use self::monitor::{Assessment, Monitor};
use super::algebra::{Algebra, Registers};
use super::anderson::Anderson;
use super::linearisation::{Counters, Linearisation, Replaceable};
use super::refresh::RefreshPolicy;
use super::settings::NewtonSettings;
use crate::Result;
use crate::space::Space;

/// A linear solve that leaves more of its residual than this has failed.
pub(super) const USELESS_SOLVE: f64 = 0.5;

/// How the iteration on a stage ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    Converged,
    /// The linear solver made no progress, even on a current Jacobian.
    LinearStall,
    Diverged,
}

pub(super) struct Newton {
    linearisation: Replaceable,
    settings: NewtonSettings,
    policy: RefreshPolicy,
    anderson: Anderson,
    halving: Option<Halving>,
    monitor: Monitor,
    /// The time of the stage in which the Jacobian was built.
    jacobian_time: f64,
}

impl Newton {
    pub fn new(
        space: &Space,
        registers: &mut Registers,
        linearisation: Linearisation,
        settings: NewtonSettings,
        stages_per_step: usize,
    ) -> Self {
        Self {
            linearisation: Replaceable::new(linearisation),
            policy: RefreshPolicy::new(settings.refresh, settings.costs, stages_per_step),
            anderson: Anderson::new(registers, settings.anderson_depth()),
            halving: settings.may_halve.then(|| Halving::new(registers)),
            monitor: Monitor::new(space, registers, settings.tolerance),
            jacobian_time: 0.0,
            settings,
        }
    }

    /// How many vectors of all unknowns it keeps.
    pub fn vectors(settings: &NewtonSettings) -> usize {
        settings.anderson_depth() + if settings.may_halve { Halving::VECTORS } else { 0 }
    }

    pub fn linearisation(&self) -> &Linearisation {
        &self.linearisation
    }

    /// Whether the next step would begin with a Jacobian from an earlier one.
    pub fn has_old_jacobian(&self) -> bool {
        self.policy.is_old()
    }

    /// Forgets the Jacobian and what was learnt with it.
    pub fn reset(&mut self) {
        self.policy.discard_jacobian();
        self.halving.iter_mut().for_each(Halving::distrust);
        self.monitor.reset();
    }

    /// Solves `F = 0` from the present state.
    pub fn solve(
        &mut self,
        space: &mut Space,
        algebra: &Algebra,
        first_of_step: bool,
        counters: &mut Counters,
    ) -> Result<Verdict> {
        let time = space.time();
        self.begin_stage();
        let mut rebuild = self.policy.before_stage(space.shift(), first_of_step);

        for iteration in 0..self.settings.max_iterations {
            // F(U), and J if it is due.
            space.evaluate_residual()?;
            self.monitor.observe_residual(algebra)?;
            if rebuild {
                self.rebuild(space, algebra, counters)?;
            }
            let jacobian_is_old = !rebuild && !self.settings.matrix_free;

            // δ = J⁻¹ F.
            let tolerance = self.monitor.linear_tolerance(jacobian_is_old);
            let outcome = self.linearisation.solve(space, tolerance, counters)?;
            let update = NewtonUpdate {
                size: self.anderson.observe(algebra)?,
                reduction: outcome.reduction,
                age: jacobian_is_old.then_some((time - self.jacobian_time).abs()),
            };
            counters.newton_iterations += 1;

            // A bad update is dropped, and tried again with new matrices unless they were new.
            let was_given_up = self.linearisation.solver.shortfall().is_some();
            let solved = update.size.is_finite() && update.reduction < USELESS_SOLVE && !was_given_up;
            if !solved && rebuild {
                let stalled = update.reduction.is_finite() && !outcome.converged;
                return Ok(if stalled { Verdict::LinearStall } else { Verdict::Diverged });
            }
            if !solved || (jacobian_is_old && self.monitor.has_grown(update)) {
                rebuild = true;
                continue;
            }

            // U ← U − δ.
            self.anderson.advance(algebra)?;

            // Stop, or decide whether a new J would pay.
            let (assessment, outlook) = self.monitor.assess(space, algebra, iteration, update)?;
            rebuild = self.policy.after_iteration(
                outcome.iterations,
                outlook.curable_rate,
                outlook.error_in_tolerances,
            );
            match assessment {
                Assessment::Converged => return Ok(Verdict::Converged),
                Assessment::Diverging => break,
                Assessment::Unfinished => {}
            }
        }
        Ok(Verdict::Diverged)
    }

    fn begin_stage(&mut self) {
        self.anderson.reset();
        self.monitor.begin_stage();
        if self.monitor.is_auditing() {
            self.linearisation.solver.measure_next_solve();
        }
    }

    fn rebuild(&mut self, space: &mut Space, algebra: &Algebra, counters: &mut Counters) -> Result<()> {
        self.policy.rebuilt(space.shift());
        self.anderson.reset();
        self.jacobian_time = space.time();
        let old_rate = self.monitor.rate_of_old_jacobian();
        match &mut self.halving {
            Some(halving) => halving.rebuild(&mut self.linearisation, space, algebra, old_rate, counters),
            None => self.linearisation.rebuild(space, counters),
        }
    }
}
