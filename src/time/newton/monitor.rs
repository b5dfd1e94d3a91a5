//! Judges how far Newton's method is from the solution of a stage, and so how well each linear system is solved.

use super::audit::{AUDIT_INTERVAL, Audit};
use super::contraction::{Contraction, NewtonUpdate};
use crate::Result;
use crate::space::Space;
use crate::time::algebra::{Algebra, Registers};
use crate::time::true_residual::TrueResidual;

/// The range of the relative tolerances that a linear solve is given.
const TIGHTEST_SOLVE: f64 = 1e-6;
const LOOSEST_SOLVE: f64 = 0.05;

/// A stage fails once this many updates with a current Jacobian have failed to shrink.
const MOST_SETBACKS: usize = 3;

/// Updates that shrink no faster than this may be rounding error.
const STAGNANT: f64 = 0.5;

/// Updates that are rounding error vary by this factor from one stage to another.
const ROUNDING_SPREAD: f64 = 3.0;

pub(super) struct Monitor {
    tolerance: f64,
    true_residual: TrueResidual,
    /// How the first iteration of the last stages went, and how large its update was.
    first_contraction: Contraction,
    first_size: f64,
    /// An update of this size has been shown to be rounding error.
    rounding_size: f64,
    stages_until_audit: usize,
    progress: StageProgress,
}

/// That of the stage under way.
struct StageProgress {
    contraction: Contraction,
    /// Of the next update.
    expected_size: f64,
    /// The last update that was taken.
    previous: Option<NewtonUpdate>,
    setbacks: usize,
    audit: Option<Audit>,
}

/// Where an update has left the iteration.
pub(super) enum Assessment {
    Converged,
    Diverging,
    Unfinished,
}

/// What a new Jacobian could save.
#[derive(Clone, Copy)]
pub(super) struct Outlook {
    /// The rate of contraction, if it has just been measured with an old Jacobian.
    pub curable_rate: Option<f64>,
    /// The factor by which the error must still fall, at that rate. The cautious estimate that ends a stage would
    /// call for a new Jacobian after every loose linear solve.
    pub error_in_tolerances: f64,
}

impl StageProgress {
    fn new(contraction: Contraction, expected_size: f64, audit: Option<Audit>) -> Self {
        Self { contraction, expected_size, previous: None, setbacks: 0, audit }
    }
}

impl Monitor {
    pub fn new(space: &Space, registers: &mut Registers, tolerance: f64) -> Self {
        let first_size = 1e-2;
        Self {
            tolerance,
            true_residual: TrueResidual::new(space, registers),
            first_contraction: Contraction::UNKNOWN,
            first_size,
            rounding_size: 0.0,
            stages_until_audit: 0,
            progress: StageProgress::new(Contraction::UNKNOWN, first_size, None),
        }
    }

    /// Forgets what earlier stages have shown.
    pub fn reset(&mut self) {
        self.first_contraction = Contraction::UNKNOWN;
        self.rounding_size = 0.0;
        self.stages_until_audit = 0;
    }

    pub fn begin_stage(&mut self) {
        let is_audited = self.stages_until_audit == 0;
        if is_audited {
            self.stages_until_audit = AUDIT_INTERVAL;
        }
        self.stages_until_audit -= 1;
        self.progress =
            StageProgress::new(self.first_contraction, self.first_size, is_audited.then_some(Audit::NEW));
        self.first_contraction = self.first_contraction.aged();
    }

    pub fn is_auditing(&self) -> bool {
        self.progress.audit.is_some()
    }

    /// Takes note of the residual that was last evaluated.
    pub fn observe_residual(&mut self, algebra: &Algebra) -> Result<()> {
        if let Some(audit) = &mut self.progress.audit {
            audit.observe(self.true_residual.size(algebra)?);
        }
        Ok(())
    }

    /// The rate of contraction, if it was measured with a Jacobian from an earlier stage.
    pub fn rate_of_old_jacobian(&self) -> Option<f64> {
        self.progress.contraction.rate_of_old_jacobian()
    }

    /// A solve goes no further than finishes the stage, nor far beyond what the iteration itself can gain: with an
    /// old Jacobian that is its rate, and with a current one it is in proportion to the update.
    pub fn linear_tolerance(&self, jacobian_is_old: bool) -> f64 {
        let StageProgress { contraction, expected_size, .. } = self.progress;
        let attainable = if jacobian_is_old { 0.2 * contraction.rate } else { expected_size };
        let sufficient = 0.2 * self.tolerance / expected_size;
        attainable.max(sufficient).clamp(TIGHTEST_SOLVE, LOOSEST_SOLVE)
    }

    /// Whether an update is larger than the last, and too large to be rounding error.
    pub fn has_grown(&self, update: NewtonUpdate) -> bool {
        self.progress.previous.is_some_and(|previous| update.size > previous.size.max(self.tolerance))
    }

    /// Judges the state that an update has just led to. The space's residual and update may be lost.
    pub fn assess(
        &mut self,
        space: &Space,
        algebra: &Algebra,
        iteration: usize,
        update: NewtonUpdate,
    ) -> Result<(Assessment, Outlook)> {
        // The rate of contraction: measured if this is not the first update, and else remembered.
        let has_grown = self.has_grown(update);
        let progress = &mut self.progress;
        let previous = progress.previous.replace(update);
        if let Some(previous) = previous {
            progress.contraction = Contraction::between(previous, update);
            progress.setbacks += usize::from(has_grown && previous.age.is_none());
        }
        let StageProgress { contraction, audit, setbacks, .. } = *progress;
        progress.expected_size = update.size * contraction.expected_rate(update).min(0.1);
        match iteration {
            0 => self.first_size = update.size,
            1 => self.first_contraction = contraction,
            _ => {}
        }

        // The error that is left.
        let error = contraction.error(update);
        let is_accurate =
            error <= self.tolerance && audit.is_none_or(|audit| audit.confirms(update, self.tolerance));
        let is_measured = previous.is_some();
        let is_stagnant =
            is_measured && (contraction.rate > STAGNANT || audit.is_some_and(|audit| audit.rate > STAGNANT));
        let assessment = if is_accurate || self.has_reached_rounding(space, algebra, update, is_stagnant)? {
            Assessment::Converged
        } else if setbacks == MOST_SETBACKS {
            Assessment::Diverging
        } else {
            Assessment::Unfinished
        };
        let curable_rate = (is_measured && update.age.is_some()).then_some(contraction.rate);
        let error_in_tolerances = update.size * contraction.rate / (1.0 - contraction.rate) / self.tolerance;
        Ok((assessment, Outlook { curable_rate, error_in_tolerances }))
    }

    /// Whether an update within the tolerance is rounding error. Small updates that stop shrinking prove
    /// nothing, since a poor Jacobian gives those too, so the true residual decides.
    fn has_reached_rounding(
        &mut self,
        space: &Space,
        algebra: &Algebra,
        update: NewtonUpdate,
        is_stagnant: bool,
    ) -> Result<bool> {
        if update.size > self.tolerance {
            return Ok(false);
        }
        if update.size <= ROUNDING_SPREAD * self.rounding_size {
            return Ok(true);
        }
        let reached = is_stagnant && self.true_residual.is_rounding(space, algebra)?;
        if reached {
            self.rounding_size = update.size;
        }
        Ok(reached)
    }
}
