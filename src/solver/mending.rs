//! What a run does when its linear solver falls short.

use super::strategy::{Purpose, Strategy};
use super::{Marcher, Solver};
use crate::text::rounded;
use crate::time::Linearisation;

/// The kind of the warning that a fixed step was cut.
pub(crate) const STEP_CUT: &str = "step cut";

/// The changes of solver within one step, which are undone if they do not save it.
#[derive(Default)]
pub(super) struct SolverChanges {
    /// What to go back to.
    original: Option<Strategy>,
    /// Whether a change came from a stall, or takes much memory.
    is_forced: bool,
}

impl Solver {
    /// Puts a stronger linear solver in the place of one that has given up, and says whether there was one.
    pub(super) fn strengthen(&mut self, purpose: Purpose, changes: &mut SolverChanges) -> bool {
        let present = self.strategy(purpose);
        let shortfall = self.linearisation().and_then(|linearisation| linearisation.solver.shortfall());
        let Some(shortfall) = shortfall else { return false };
        let Some(successor) = present.successor(&self.plan, purpose, shortfall) else { return false };
        changes.original.get_or_insert(present);
        changes.is_forced |= successor.is_forced;
        self.replace_solver(purpose, successor.strategy);
        true
    }

    /// After an iteration towards a steady state. No step is retaken there, so a change always stays.
    pub(super) fn mend_steady_solver(&mut self, order: usize) {
        let purpose = Purpose::Steady { order };
        let mut changes = SolverChanges::default();
        self.strengthen(purpose, &mut changes);
        self.report_changes(purpose, changes);
    }

    /// Newton's method may have failed for what the frozen product leaves out. Says whether that could be so.
    pub(super) fn make_product_exact(&mut self, changes: &mut SolverChanges) -> bool {
        let present = self.strategy(Purpose::TimeSteps);
        let Some(exact) = present.with_exact_product(&self.plan, Purpose::TimeSteps) else { return false };
        changes.original.get_or_insert(present);
        self.replace_solver(Purpose::TimeSteps, exact);
        true
    }

    /// Tells the user of the changes that stay.
    pub(super) fn report_changes(&mut self, purpose: Purpose, changes: SolverChanges) {
        let Some(original) = changes.original else { return };
        let present = self.strategy(purpose);
        let when = match purpose {
            Purpose::TimeSteps => format!("at t = {}", rounded(self.time, 6)),
            Purpose::Steady { order } => format!("at order {order}"),
        };
        let [before, after] = [original, present].map(|strategy| self.plan.describe(purpose, strategy));
        if !changes.is_forced {
            self.notes
                .push(format!("{when} the linear solver changed to {after}, which converges faster here"));
            return;
        }
        let kind = format!("strengthened to {} in {}", present.preconditioner, present.precision);
        self.space.domain.part().warnings.raise(&kind, || {
            format!(
                "{when} the linear solver stalled with {before}, and was strengthened to {after}; \
                 the run now takes about {:.2} GB",
                self.plan.memory_forecast() as f64 / 1e9
            )
        });
    }

    /// The last resort. The step was too long for any solver, so the original one was not to blame.
    pub(super) fn cut_step(&mut self, size: f64, stalled: bool, changes: SolverChanges) {
        if let Some(original) = changes.original {
            self.replace_solver(Purpose::TimeSteps, original);
        }
        self.control.retreat(size);
        if self.control.tolerance.is_some() {
            return;
        }
        let (cause, cure) = if stalled {
            (
                "the linear solver stalls, and no stronger one fits in memory or helps",
                "use more memory, or a shorter",
            )
        } else {
            ("Newton's method does not converge", "if this is more than an abrupt start, use a shorter")
        };
        self.space.domain.part().warnings.raise(STEP_CUT, || {
            format!(
                "at t = {} the step of {} was cut, since {cause}; {cure} time.step. \
                 The column step_size of history.csv has the steps taken",
                rounded(self.time, 6),
                rounded(size, 6)
            )
        });
    }

    fn strategy(&self, purpose: Purpose) -> Strategy {
        self.plan.strategies.of(purpose).expect("the run has the purpose")
    }

    fn replace_solver(&mut self, purpose: Purpose, strategy: Strategy) {
        self.plan.strategies.set(purpose, strategy);
        if let Marcher::Steady(sequence) = &mut self.marcher {
            let linear = self.plan.linear(purpose);
            let build = || Linearisation::new(&mut self.space, &linear);
            sequence.continuation.replace_linearisation(self.plan.newton(&linear), build);
        } else {
            // A failed step leaves no history worth keeping, and the new solver may need other vectors.
            self.marcher = Marcher::Idle;
            self.begin_unsteady();
        }
    }
}
