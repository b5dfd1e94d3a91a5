//! How much of a Newton update to take.

use super::courant::Damping;
use super::stagnation::LEAP;
use super::{CORRECTION_TOLERANCE, Continuation, keeps_minima};
use crate::Result;
use crate::space::Space;
use crate::time::algebra::{ERROR_NORM, STATE, UPDATE};
use crate::time::linearisation::Counters;

/// The line search halves the step this many times at the most.
const HALVINGS: i32 = 5;

/// A whole update that raises the residual gets this many more to bring it down again, if there are models.
const RECOVERIES: usize = 4;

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
        let Some(first_update) = self.spare_update else { return Ok(None) };
        self.algebra.copy(first_update, UPDATE)?;
        let mut last_size = self.algebra.size(ERROR_NORM, UPDATE)?;
        for _ in 0..RECOVERIES {
            self.linearisation.solve(space, CORRECTION_TOLERANCE, counters)?;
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
}
