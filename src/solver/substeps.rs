//! Explicit substeps in the place of an implicit step that fails at a shock.
//!
//! An implicit stage needs a positive pressure at every point of every iterate. Ahead of a strong shock no step is
//! short enough for that. An explicit stage needs only positive means, since the limiter follows it.

use super::Solver;
use super::explicit::SAFETY;
use crate::Result;
use crate::text::rounded;
use crate::time::{ExplicitStep, Step};

/// A step that would need more substeps than this is cut first, since a shorter one may well converge.
const MOST_SUBSTEPS: f64 = 100.0;

impl Solver {
    /// Goes to `until` with the explicit scheme, if shocks are captured and that takes few steps.
    pub(super) fn take_substeps(&mut self, until: f64) -> Result<Option<Step>> {
        if !self.problem().models.captures_shocks {
            return Ok(None);
        }
        let size = until - self.time;
        let spectrum = self.space.diagnose_with_spectrum()?.spectrum;
        if size > MOST_SUBSTEPS * ExplicitStep::new(self.plan.order, spectrum, SAFETY, size).size {
            return Ok(None);
        }

        // HDG's elements hold the same unknowns as DG's, so either can hand its state over.
        let problem = self.space.domain.problem.clone();
        let mut explicit =
            Self::with_steps(&self.plan.explicit(), problem, self.space.runtime.clone(), self.control)?;
        if let Some(motion) = self.space.motion() {
            explicit.space.replace_motion(motion);
        }
        explicit.set_state(self.time, &self.state())?;
        let mut step = explicit.step(until)?;
        while explicit.time < until {
            step.append(&explicit.step(until)?);
        }

        self.space.domain.part().warnings.raise("explicit substeps", || {
            format!(
                "at t = {} Newton's method failed at a shock, so explicit substeps took that step's place; \
                 history.csv counts each such failure as a rejected step. If there are many, \
                 time.scheme = \"explicit\" is faster",
                rounded(self.time, 6)
            )
        });
        self.set_state(until, &explicit.state())?;
        Ok(Some(Step { size, ..step }))
    }
}
