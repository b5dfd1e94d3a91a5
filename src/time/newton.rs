//! Newton's method for one stage, with a Jacobian that may be old.

use super::algebra::{Algebra, Registers};
use super::anderson::{self, Anderson};
use super::contraction::{Contraction, Update};
use super::refresh::{Costs, RefreshPolicy};
use super::{Counters, Linearisation};
use crate::Result;
use crate::case::Refresh;
use crate::space::Space;

/// A linear solve that leaves more of its residual than this has failed.
const USELESS_SOLVE: f64 = 0.5;

/// The loosest and the tightest relative tolerance that a linear solve is given.
const LINEAR_TOLERANCES: [f64; 2] = [1e-6, 0.05];

/// A stage fails once this many updates with a current Jacobian have failed to shrink.
const SETBACKS: usize = 3;

#[derive(Clone, Copy, Debug)]
pub(crate) struct NewtonSettings {
    pub tolerance: f64,
    pub max_iterations: usize,
    pub refresh: Refresh,
    pub costs: Costs,
    /// Whether products use the present state, so that only the preconditioner ages.
    pub matrix_free: bool,
}

pub(super) struct Newton {
    pub linearisation: Linearisation,
    pub policy: RefreshPolicy,
    settings: NewtonSettings,
    anderson: Anderson,
    /// How the first iteration of the last stages went.
    memory: Contraction,
    first_update: f64,
    /// The time of the stage in which the Jacobian was built.
    built: f64,
}

impl NewtonSettings {
    /// The state-sized vectors that the acceleration keeps.
    pub fn depth(&self) -> usize {
        if self.matrix_free || self.refresh == Refresh::Iteration { 1 } else { anderson::DEPTH }
    }
}

impl Newton {
    pub fn new(
        registers: &mut Registers,
        linearisation: Linearisation,
        settings: NewtonSettings,
        period: usize,
    ) -> Self {
        Self {
            linearisation,
            policy: RefreshPolicy::new(settings.refresh, settings.costs, period),
            anderson: Anderson::new(registers, settings.depth()),
            memory: Contraction::UNKNOWN,
            first_update: 1e-2,
            built: 0.0,
            settings,
        }
    }

    /// Forgets the Jacobian and what was learnt with it.
    pub fn reset(&mut self) {
        self.policy.discard();
        self.memory = Contraction::UNKNOWN;
    }

    /// Solves `F = 0` from the present state, and says whether it converged.
    pub fn solve(
        &mut self,
        space: &Space,
        algebra: &Algebra,
        first_of_step: bool,
        counters: &mut Counters,
    ) -> Result<bool> {
        let (tolerance, (time, shift)) = (self.settings.tolerance, space.time_and_shift());
        let mut rebuild = self.policy.before_stage(shift, first_of_step);
        let (mut contraction, mut expected) = (self.memory, self.first_update);
        let (mut previous, mut setbacks): (Option<Update>, _) = (None, 0);
        self.memory = self.memory.aged();
        self.anderson.reset();
        for iteration in 0..self.settings.max_iterations {
            space.evaluate_residual()?;
            if rebuild {
                self.linearisation.rebuild(space, counters)?;
                self.policy.rebuilt(shift);
                self.anderson.reset();
                self.built = time;
            }
            let age = (!rebuild && !self.settings.matrix_free).then_some((time - self.built).abs());
            let wanted = self.linear_tolerance(expected, age.map(|_| contraction.rate));
            let outcome = self.linearisation.solve(space, wanted, counters)?;
            let update = Update { size: self.anderson.observe(algebra)?, reduction: outcome.reduction, age };
            counters.newton_iterations += 1;

            let usable = update.size.is_finite() && update.reduction < USELESS_SOLVE;
            let grew = previous.is_some_and(|previous| update.size > previous.size.max(tolerance));
            if !usable || (grew && age.is_some()) {
                if std::mem::replace(&mut rebuild, true) {
                    return Ok(false);
                }
                continue;
            }
            if let Some(previous) = previous {
                contraction = Contraction::between(previous, update);
                setbacks += usize::from(grew && previous.age.is_none());
            }
            match iteration {
                0 => self.first_update = update.size,
                1 => self.memory = contraction,
                _ => {}
            }
            self.anderson.advance(algebra)?;

            let error = contraction.error(update);
            let curable_rate = previous.and(age).map(|_| contraction.rate);
            rebuild = self.policy.after_iteration(outcome.iterations, curable_rate, error / tolerance);
            if error <= tolerance || setbacks == SETBACKS {
                return Ok(error <= tolerance);
            }
            (previous, expected) = (Some(update), update.size * contraction.expect(update).min(0.1));
        }
        Ok(false)
    }

    /// Solves no further than finishes the stage, nor far beyond what the iteration itself can gain: with an
    /// old Jacobian that is its rate, and with a current one it is in proportion to the update.
    fn linear_tolerance(&self, expected_update: f64, old_rate: Option<f64>) -> f64 {
        let gain = old_rate.map_or(expected_update, |rate| 0.2 * rate);
        gain.max(0.2 * self.settings.tolerance / expected_update)
            .clamp(LINEAR_TOLERANCES[0], LINEAR_TOLERANCES[1])
    }
}
