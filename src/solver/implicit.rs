//! Implicit steps: what is tried, and in which order, when one fails.

use super::mending::SolverChanges;
use super::strategy::Purpose;
use super::{Marcher, Solver};
use crate::time::{Attempt, Esdirk, Failure, Linearisation, Step};
use crate::{Error, Result};

/// A step is given up when it has shrunk to this share of the largest that the run has tried.
const SMALLEST_STEP: f64 = 1e-6;

impl Solver {
    pub(super) fn implicit_step(&mut self, until: f64) -> Result<Step> {
        if !matches!(self.marcher, Marcher::Unsteady(_)) {
            // Until now the mesh was held still, so the traces must settle to its velocity.
            self.begin_unsteady();
            self.complete_state(self.time)?;
        }
        let mut changes = SolverChanges::default();
        loop {
            let Marcher::Unsteady(esdirk) = &mut self.marcher else { unreachable!("it has just begun") };
            let remaining = until - self.time;
            let estimate = self.control.tolerance.is_some();
            let size = self.control.fit(remaining);
            let end = if size == remaining { until } else { self.time + size };
            self.largest_tried = self.largest_tried.max(size);
            let attempt = esdirk.attempt(&mut self.space, self.time, size, estimate, &mut self.counters);
            let failure = match attempt {
                Ok(Attempt::Converged(step)) if self.control.judge(size, step.error) => {
                    esdirk.accept();
                    self.report_changes(Purpose::TimeSteps, changes);
                    self.time = end;
                    if self.space.keep_positive()? {
                        self.complete_state(self.time)?;
                    }
                    return Ok(step);
                }
                Ok(Attempt::Converged(_)) => {
                    esdirk.reject(&self.space, self.time, false)?;
                    None
                }
                Ok(Attempt::Failed(failure)) => {
                    esdirk.reject(&self.space, self.time, true)?;
                    if self.strengthen(Purpose::TimeSteps, &mut changes) {
                        continue;
                    }
                    // If an old Jacobian or a prediction may be to blame, the same step is tried without them.
                    if !failure.speculated {
                        if !estimate && self.make_product_exact(&mut changes) {
                            continue;
                        }
                        if let Some(step) = self.take_substeps(end)? {
                            self.counters.rejected_steps += 1;
                            self.control.judge(size, None);
                            self.report_changes(Purpose::TimeSteps, changes);
                            return Ok(step);
                        }
                        self.cut_step(size, failure.stalled, std::mem::take(&mut changes));
                    }
                    Some(failure)
                }
                Err(error) => return esdirk.reject(&self.space, self.time, true).and(Err(error)),
            };
            self.counters.rejected_steps += 1;
            if self.control.next < SMALLEST_STEP * self.largest_tried {
                self.control.next = self.largest_tried;
                return Err(breakdown(self.time, size, failure));
            }
        }
    }

    pub(super) fn begin_unsteady(&mut self) {
        if self.plan.strategies.unsteady.is_none() || matches!(self.marcher, Marcher::Unsteady(_)) {
            return;
        }
        let settings = &self.plan.linear(Purpose::TimeSteps);
        self.marcher = Marcher::Idle;
        let linearisation = Linearisation::new(&mut self.space, settings);
        let esdirk = Esdirk::new(&self.space, linearisation, self.plan.tableau, self.plan.newton(settings));
        self.marcher = Marcher::Unsteady(Box::new(esdirk));
    }
}

/// Why no step is small enough: the last one failed, or else it was inaccurate.
fn breakdown(time: f64, size: f64, failure: Option<Failure>) -> Error {
    let resolve = "refine the mesh there, lower `space.order`, raise `space.extra_points`, or check the boundary conditions and sources";
    let location =
        |failure: Failure| failure.location.map_or("the mesh".into(), |location| location.to_string());
    let (what, help) = match failure {
        Some(failure) if failure.unphysical => {
            (format!("density or pressure stops being positive in {}", location(failure)), resolve.into())
        }
        Some(failure) => (
            format!(
                "Newton's method does not converge, and density or pressure is least in {}",
                location(failure)
            ),
            format!("raise `newton.max_iterations` or `newton.tolerance`; or {resolve}"),
        ),
        None => (
            "the error estimate stays above the tolerance".into(),
            "raise `time.tolerance`, or lower `newton.tolerance`".into(),
        ),
    };
    Error::failure(format!("the flow diverges at t = {time:.6}, even with a step of {size:.1e}: {what}"))
        .with_help(help)
}
