//! Further Newton steps with a Jacobian that has just served well.

use super::invariants::Invariants;
use super::{CORRECTION_TOLERANCE, Continuation, Gain, STALLED, keeps_minima};
use crate::Result;
use crate::space::Space;
use crate::time::algebra::STATE;
use crate::time::linearisation::Counters;

/// With one Jacobian.
const MOST_CORRECTIONS: usize = 20;

impl Continuation {
    /// Takes further steps with the same Jacobian, until a new one would be cheaper or one of them fails.
    pub(super) fn correct(
        &mut self,
        space: &Space,
        invariants: &Invariants,
        mut gain: Gain,
        counters: &mut Counters,
    ) -> Result<Gain> {
        let tolerance = self.goal.tolerance;
        let costs = self.settings.costs;
        let minima = space.diagnose()?.minima;
        for _ in 0..MOST_CORRECTIONS {
            if gain.error() <= tolerance {
                break;
            }
            let outcome = self.linearisation.solve(space, CORRECTION_TOLERANCE, counters)?;
            counters.newton_iterations += 1;
            self.take_whole_update()?;
            let next = self.conclude_update(space, invariants, gain.residual)?;
            let gained = outcome.reduction < STALLED && next.rate < 1.0;
            if !(gained && keeps_minima(space, &minima)?) {
                self.algebra.copy(STATE, self.start)?;
                self.steady_residual(space)?;
                return Ok(Gain { rate: 1.0, ..gain });
            }
            gain = Gain { rate: next.rate.max(next.size / gain.size), ..next };
            if costs.rebuild_pays(gain.rate, gain.error() / tolerance, costs.iteration(outcome.iterations)) {
                break;
            }
        }
        Ok(gain)
    }
}
