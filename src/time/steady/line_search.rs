//! How much of a Newton update to take.

use super::courant::Damping;
use super::stagnation::LEAP;
use super::{CORRECTION_TOLERANCE, Continuation, keeps_minima};
use crate::Result;
use crate::space::Space;
use crate::time::algebra::{ERROR_NORM, RESIDUAL, Register, Registers, STATE, UPDATE};
use crate::time::linearisation::Counters;

/// The line search halves the step this many times at the most.
const HALVINGS: i32 = 5;

/// A whole update that raises the residual gets this many more to bring it down again, if there are models.
const RECOVERIES: usize = 4;

/// What is set aside while further updates are tried.
#[derive(Clone, Copy)]
pub(super) struct Recovery {
    first_update: Register,
    trial_state: Register,
}

impl Recovery {
    pub const VECTORS: usize = 2;

    pub fn new(registers: &mut Registers) -> Self {
        Self { first_update: registers.like(STATE), trial_state: registers.like(STATE) }
    }
}

impl Continuation {
    /// Takes the largest fraction of the update that keeps the flow physical and lowers the residual, or else none.
    pub(super) fn line_search(
        &mut self,
        space: &Space,
        residual: f64,
        counters: &mut Counters,
    ) -> Result<Option<Damping>> {
        let minima = space.diagnose()?.minima;
        let is_leap = self.stagnation.as_ref().is_some_and(|stagnation| stagnation.leap_is_due);
        if is_leap {
            self.algebra.combine(UPDATE, [(LEAP / self.algebra.size(ERROR_NORM, UPDATE)?, UPDATE)])?;
        }
        self.take_whole_update()?;
        for fraction in (0..=HALVINGS).map(|halvings| 0.5_f64.powi(halvings)) {
            if fraction < 1.0 {
                self.algebra.combine(STATE, [(1.0, self.start), (-fraction, UPDATE)])?;
            }
            if keeps_minima(space, &minima)? {
                let left = self.true_residual.evaluate(space, &self.algebra)? / residual;
                if left < 1.0 || is_leap {
                    return Ok(Some(Damping { fraction, left }));
                }
                if fraction == 1.0
                    && let Some(left) = self.recover(space, residual, &minima, counters)?
                {
                    return Ok(Some(Damping { fraction, left }));
                }
            }
        }
        self.algebra.copy(STATE, self.start)?;
        Ok(None)
    }

    /// Follows a whole update that has raised the residual with more from the same Jacobian, for as long as they
    /// shrink. A model's stiff terms in thin elements fill the residual with errors of second order, which hardly move
    /// the flow, and which these remove. Returns the share of `residual` that is left, or else restores the update.
    fn recover(
        &self,
        space: &Space,
        residual: f64,
        minima: &[f64],
        counters: &mut Counters,
    ) -> Result<Option<f64>> {
        let Some(Recovery { first_update, trial_state }) = self.recovery else { return Ok(None) };
        self.algebra.copy(first_update, UPDATE)?;
        let mut last_size = self.algebra.size(ERROR_NORM, UPDATE)?;
        for _ in 0..RECOVERIES {
            self.solve_with_first_jacobian(space, trial_state, counters)?;
            counters.newton_iterations += 1;
            let size = self.algebra.size(ERROR_NORM, UPDATE)?;
            self.algebra.combine(STATE, [(1.0, STATE), (-1.0, UPDATE)])?;
            if !(size <= last_size && keeps_minima(space, minima)?) {
                break;
            }
            let left = self.true_residual.evaluate(space, &self.algebra)? / residual;
            if left < 1.0 {
                return Ok(Some(left));
            }
            last_size = size;
        }
        self.algebra.copy(UPDATE, first_update)?;
        Ok(None)
    }

    /// Sets the update from the present residual and the Jacobian at the start of the step. What is not stored of
    /// that follows the last state evaluated, and at one that has overshot it would not fit the preconditioner.
    fn solve_with_first_jacobian(
        &self,
        space: &Space,
        trial_state: Register,
        counters: &mut Counters,
    ) -> Result<()> {
        self.algebra.copy(trial_state, STATE)?;
        self.algebra.copy(UPDATE, RESIDUAL)?;
        self.algebra.copy(STATE, self.start)?;
        space.evaluate_residual()?;
        self.algebra.copy(RESIDUAL, UPDATE)?;
        self.linearisation.solve(space, CORRECTION_TOLERANCE, counters)?;
        self.algebra.copy(STATE, trial_state)
    }
}
