//! One step at a time: towards a steady state, and through time.

use super::Simulation;
use crate::mesh::show;
use crate::output::ledger::Regime;
use crate::output::monitors::flows::{warn_of_reversed_flow, warn_of_unheld_states};
use crate::output::monitors::layers::warn_of_coarse_walls;
use crate::output::monitors::shocks::strongest_shock;
use crate::run::review::{SHOCK, Sites, TimeSpan, advise, first_fault, warn_of_heat_fluxes};
use crate::solver::{STEP_CUT, SteadyIteration, Step};
use crate::{Error, Result};

/// A time within this fraction of a step from a multiple of the step is that multiple.
const STEP_SLACK: f64 = 1e-6;

/// A time within this fraction of another is that time.
const TIME_SLACK: f64 = 1e-14;

/// Steps between inspections of the flow, each of which costs a few residuals.
const INSPECTION_STEPS: u64 = 200;

/// What the solver has just done.
pub(in crate::run) enum StepReport {
    Step(Step),
    Iteration(SteadyIteration),
}

impl Simulation {
    /// Takes one time step, or one iteration towards a steady state. A step lands on `time.end`, and later ones go
    /// on past it.
    ///
    /// # Errors
    /// If the solver fails, or runs out of steady iterations. The state is then the last good one.
    pub fn step(&mut self) -> Result<()> {
        match self.case.time.end {
            Some(end) if !self.has_reached(end) => self.step_until(end),
            // Any time well ahead will do.
            _ => self.step_until(2.0 * self.time()),
        }
    }

    /// Takes one step that does not pass `time`, unless the flow is there already. Returns whether it now is.
    ///
    /// # Errors
    /// As [`Self::step`]; and if the case is steady, or `time` is past or not finite.
    pub fn step_towards(&mut self, time: f64) -> Result<bool> {
        if self.is_steady() {
            return Err(self
                .case
                .error_at("time.scheme", "a steady flow has no time to advance to")
                .with_help("use `solve` or `step`"));
        }
        if !(time.is_finite() && time >= self.time() * (1.0 - TIME_SLACK)) {
            return Err(Error::input(format!("cannot advance from t = {} to t = {time}", self.time())));
        }
        let has_arrived = |flow: &Self| !flow.seeks_steady_state() && flow.has_reached(time);
        if !has_arrived(self) {
            self.step_until(time)?;
        }
        Ok(has_arrived(self))
    }

    /// Steps to a time exactly, which may be past `time.end`.
    ///
    /// # Errors
    /// As [`Self::step_towards`].
    pub fn advance(&mut self, time: f64) -> Result<()> {
        while !self.step_towards(time)? {}
        Ok(())
    }

    /// Steps to `time.end`, or to the steady state.
    ///
    /// # Errors
    /// As [`Self::step`].
    pub fn solve(&mut self) -> Result<()> {
        while !self.is_finished() {
            self.step()?;
        }
        Ok(())
    }

    /// Whether the flow has reached `time.end`, or the steady state of the case as it stands.
    pub fn is_finished(&self) -> bool {
        let has_time_left = self.case.time.end.is_some_and(|end| !self.is_steady() && !self.has_reached(end));
        !self.seeks_steady_state() && !has_time_left
    }

    pub(super) fn is_steady(&self) -> bool {
        self.ledger.regime == Regime::Steady
    }

    /// Whether a steady state is still to be found, as the result or as the start of time steps.
    pub(in crate::run) fn seeks_steady_state(&self) -> bool {
        self.ledger.regime != Regime::Unsteady && !self.has_converged
    }

    fn has_reached(&self, time: f64) -> bool {
        self.time() >= time * (1.0 - TIME_SLACK)
    }

    fn step_until(&mut self, until: f64) -> Result<()> {
        self.snapshot.take();
        let outcome = if self.is_steady() || self.seeks_steady_state() {
            self.steady_iteration()
        } else {
            self.time_step(until)
        };
        // The effort grows in a failed step too.
        self.ledger.effort = self.earlier_effort.plus(self.solver.counters());
        self.share_warnings();
        outcome
    }

    fn steady_iteration(&mut self) -> Result<()> {
        let iteration = self.solver.steady_iteration().map_err(|failure| self.explain(failure))?;
        self.ledger.steady_iterations += 1;
        self.ledger.solvers = Some(self.solver.strategies());
        self.last_step = Some(StepReport::Iteration(iteration));
        self.has_converged = iteration.converged;
        if iteration.converged {
            return self.inspect_result();
        }
        let count = self.ledger.steady_iterations - self.earlier_iterations;
        if count < self.case.time.max_iterations as u64 {
            return Ok(());
        }
        let residual = iteration.residual;
        let failure = Error::failure(format!(
            "the steady flow has not converged in {count} iterations: the residual is {residual:.2e}"
        ))
        .with_help(
            "raise time.max_iterations and --resume; if the residual has stopped falling, \
             the flow may be unsteady or the mesh too coarse",
        );
        Err(self.explain(failure))
    }

    /// The solver cuts a step that meets a faulty formula, so the formulas are tried whenever one is cut.
    fn time_step(&mut self, until: f64) -> Result<()> {
        self.ledger.regime = Regime::Unsteady;
        let start = self.solver.time();
        let is_adaptive = self.case.time.tolerance.is_some();
        let until = match self.case.time.step {
            Some(step) if !is_adaptive => next_landing(start, step, until),
            _ => until,
        };
        let aim = until.min(start + self.solver.next_step());
        let outcome = self.solver.step(until).map(|step| self.add_to_ledger(step));

        let was_cut = self.solver.time() < aim - STEP_SLACK * (aim - start);
        if was_cut && let Err(fault) = first_fault(self.world(), &self.sites(), TimeSpan { start, end: aim })
        {
            // Its advice would not fit this cause.
            self.part.warnings.withdraw(STEP_CUT);
            return Err(fault);
        }
        outcome.map_err(|failure| self.explain(failure))?;

        let steps = self.ledger.steps;
        let has_just_ended =
            self.case.time.end.is_some_and(|end| start < end * (1.0 - TIME_SLACK) && self.has_reached(end));
        if has_just_ended {
            self.inspect_result()
        } else if steps.is_power_of_two() || steps.is_multiple_of(INSPECTION_STEPS) {
            self.inspect()
        } else {
            Ok(())
        }
    }

    /// Brings the ledger up to date with a step.
    fn add_to_ledger(&mut self, step: Step) {
        self.ledger.steps += 1;
        self.ledger.time = self.solver.time();
        self.ledger.next_step = Some(self.solver.next_step()).filter(|size| size.is_finite());
        self.ledger.solvers = Some(self.solver.strategies());
        self.walls.accumulate(&step, &mut self.ledger);
        self.last_step = Some(StepReport::Step(step));
    }

    fn sites(&self) -> Sites<'_> {
        Sites::new(&self.case, &self.part)
    }

    fn explain(&mut self, failure: Error) -> Error {
        self.inspect_field();
        // The advice must be the same on every rank.
        self.share_warnings();
        advise(failure, &self.part.warnings)
    }

    /// Raises warnings about the flow as it stands.
    fn inspect(&self) -> Result<()> {
        self.inspect_field();
        if !self.part.boundaries.is_empty() {
            warn_of_reversed_flow(self.world(), &self.case, &self.part, &self.solver.surface()?);
        }
        Ok(())
    }

    /// The same for a final state, with the checks that a flow may fail while it starts.
    fn inspect_result(&self) -> Result<()> {
        let surface = self.solver.surface()?;
        warn_of_unheld_states(self.world(), &self.case, &self.part, &surface, self.time());
        warn_of_coarse_walls(self.world(), &self.case, &self.part, &surface);
        self.inspect()
    }

    /// Needs no fluxes, so it can follow a failure.
    fn inspect_field(&self) {
        let field = self.field();
        warn_of_heat_fluxes(self.world(), &self.sites(), field);
        if field.layout.additions.shock_capturing {
            return;
        }
        let Some(shock) = self.runtime.timed("output", || strongest_shock(&self.runtime, field)) else {
            return;
        };
        self.part.warnings.raise(SHOCK, || {
            format!(
                "the flow has a shock near {}, and shocks are not captured: the solution oscillates there, \
                 and the forces may be wrong; set space.shock_capturing = true",
                show(&shock[..field.layout.dimension])
            )
        });
    }
}

/// The next multiple of the step, or the end. Multiples do not drift as a sum of steps would.
fn next_landing(time: f64, step: f64, end: f64) -> f64 {
    let next = ((time / step + STEP_SLACK).floor() + 1.0) * step;
    if next > end - STEP_SLACK * step { end } else { next }
}

#[cfg(test)]
mod tests {
    use super::next_landing;

    #[test]
    fn decimal_steps_reach_the_end_without_a_sliver() {
        for (thousandths, count) in (1..200).flat_map(|size| [1, 3, 7, 1000].map(|count| (size, count))) {
            let step = f64::from(thousandths) / 1000.0;
            let end = f64::from(thousandths * count) / 1000.0;
            let times =
                std::iter::successors(Some(0.0), |&time| (time < end).then(|| next_landing(time, step, end)));
            assert_eq!(times.count() as i32, count + 1, "{step} to {end}");
        }
        assert_eq!(next_landing(0.3125, 0.25, 0.6), 0.5);
        assert_eq!(next_landing(0.5, 0.25, 0.6), 0.6);
    }
}
