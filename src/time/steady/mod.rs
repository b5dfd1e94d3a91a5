//! Pseudo-transient continuation at one order.
//!
//! Each iteration is one damped Newton step of backward Euler in pseudo-time, followed by as many *corrections*
//! with the same Jacobian as pay for themselves. The Courant number grows while whole steps succeed, until the
//! iteration is Newton's method on the steady flow.

mod blocks;
mod broadening;
mod corrections;
mod courant;
mod invariants;
mod line_search;
mod regions;
mod stagnation;

use self::broadening::Broadening;
use self::courant::Pace;
pub(crate) use self::invariants::Invariants;
use self::line_search::Recovery;
use self::stagnation::{LEAP_COURANT, Stagnation};
use super::algebra::{Algebra, ERROR_NORM, FORCING, MASS, Register, Registers, STATE, UPDATE, VectorCounts};
use super::anderson::Anderson;
use super::linearisation::{Counters, Linearisation, Replaceable};
use super::settings::NewtonSettings;
use super::true_residual::TrueResidual;
use crate::case::Refresh;
use crate::space::Space;
use crate::{Error, Result};

/// The range of the Courant number.
const LEAST_COURANT: f64 = 1e-4;
const GREATEST_COURANT: f64 = 1e10;

/// Only the step in pseudo-time keeps the matrix regular in a domain with invariants.
const GREATEST_CLOSED_COURANT: f64 = 1e8;

/// A step may not take the least density or pressure below this share of what it was.
const KEPT_MINIMUM: f64 = 0.5;

/// Of the linear solves in a Newton step, and in a correction, which gains less.
const LINEAR_TOLERANCE: f64 = 1e-3;
const CORRECTION_TOLERANCE: f64 = 1e-2;

/// A linear solve that leaves more of its residual than this has stalled.
const STALLED: f64 = 0.1;

/// An iteration that leaves more of the residual than this may have reached rounding error.
const STAGNANT: f64 = 0.5;

/// No update is trusted to leave less of the error than this.
const BEST_RATE: f64 = 0.1;

/// A Jacobian is used again if its Newton step left less of the residual than this.
const WORTH_REUSING: f64 = 0.1;

/// One iteration towards a steady state.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SteadyIteration {
    /// The order that sequencing has reached.
    pub order: usize,
    /// The true residual of the state that it left.
    pub residual: f64,
    pub courant: f64,
    pub converged: bool,
}

/// When the iteration has converged.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Goal {
    /// On the error left, in the norm of Newton's method.
    pub tolerance: f64,
    /// The least Courant number at which an update is trusted to measure that error.
    pub courant: f64,
    /// So many updates in a row below the tolerance are enough, at any Courant number.
    pub patience: Option<usize>,
}

pub(crate) struct Continuation {
    linearisation: Replaceable,
    settings: NewtonSettings,
    goal: Goal,
    algebra: Algebra,
    anderson: Anderson,
    true_residual: TrueResidual,
    /// The state before the latest update.
    start: Register,
    source: Option<Register>,
    /// If the equations have models.
    recovery: Option<Recovery>,
    /// If shocks are captured.
    broadening: Option<Broadening>,
    courant: f64,
    pace: Pace,
    /// With a turbulence model.
    stagnation: Option<Stagnation>,
    /// How many updates in a row have been below the goal's tolerance.
    small_updates: usize,
    /// In a domain with invariants, the shift of all elements at a Courant number of 1. Steps of their own would
    /// not conserve anything.
    uniform_shift: Option<f64>,
}

/// What the latest update did.
#[derive(Clone, Copy)]
struct Gain {
    size: f64,
    /// The true residual after it.
    residual: f64,
    /// The share of the error that it left, by the residual or by the updates, whichever says more.
    rate: f64,
}

impl Gain {
    /// The sum of all later updates. It has no bound if they do not shrink, however small this one is.
    fn error(self) -> f64 {
        let rate = self.rate.max(BEST_RATE);
        if rate < 1.0 { self.size * rate / (1.0 - rate) } else { f64::INFINITY }
    }
}

impl Continuation {
    pub fn new(
        space: &Space,
        linearisation: Linearisation,
        settings: NewtonSettings,
        invariants: &Invariants,
        courant: f64,
        goal: Goal,
    ) -> Result<Self> {
        let mut registers = Registers::new(space);
        let models = space.domain.problem.models;
        let anderson = Anderson::new(&mut registers, settings.anderson_depth());
        let true_residual = TrueResidual::new(space, &mut registers);
        let start = registers.like(STATE);
        let source = registers.source();
        let recovery = models.any().then(|| Recovery::new(&mut registers));
        let broadening = models.captures_shocks.then(|| registers.like(MASS));
        let algebra = registers.finish();
        Ok(Self {
            linearisation: Replaceable::new(linearisation),
            broadening: broadening.map(|source| Broadening::new(space, &algebra, source)).transpose()?,
            anderson,
            true_residual,
            start,
            source,
            recovery,
            algebra,
            pace: Pace::new(models.any()),
            stagnation: models.is_turbulent.then_some(Stagnation::NONE),
            small_updates: 0,
            uniform_shift: if invariants.is_empty() { None } else { Some(invariants.mean_shift(space)?) },
            settings,
            goal,
            courant,
        })
    }

    /// Those that it and the space keep.
    pub fn vectors(settings: &NewtonSettings, has_models: bool) -> VectorCounts {
        let recovery = if has_models { Recovery::VECTORS } else { 0 };
        VectorCounts {
            all_unknowns: 5 + recovery + settings.anderson_depth(),
            elements_only: 3 + usize::from(has_models),
        }
    }

    pub fn linearisation(&self) -> &Linearisation {
        &self.linearisation
    }

    /// Frees the linear solver, and goes on with the one that `build` makes.
    pub fn replace_linearisation(&mut self, settings: NewtonSettings, build: impl FnOnce() -> Linearisation) {
        self.linearisation.replace(build);
        self.settings = settings;
    }

    pub fn iterate(
        &mut self,
        space: &Space,
        invariants: &Invariants,
        counters: &mut Counters,
    ) -> Result<SteadyIteration> {
        let courant = self.courant;

        // One Newton step on the equations of a step in pseudo-time.
        let residual = self.steady_residual(space)?;
        self.linearisation.rebuild(space, counters)?;
        self.anderson.reset();
        let outcome = self.linearisation.solve(space, LINEAR_TOLERANCE, counters)?;
        let solved = outcome.reduction < STALLED;
        counters.newton_iterations += 1;
        let damping = self.line_search(space, residual, counters)?;
        let mut gain = self.conclude_update(space, invariants, residual)?;

        // Further steps with the same Jacobian.
        let was_whole = solved && damping.is_some_and(|damping| damping.fraction == 1.0);
        if was_whole && gain.rate < WORTH_REUSING && self.settings.refresh != Refresh::Iteration {
            gain = self.correct(space, invariants, gain, counters)?;
        }

        let converged = self.has_converged(space, gain, was_whole)?;

        // The next step: its Courant number, and its added viscosity.
        let greatest = if invariants.is_empty() { GREATEST_COURANT } else { GREATEST_CLOSED_COURANT };
        self.courant = self.pace.next_courant(courant, damping, solved).min(greatest);
        if let Some(stagnation) = &mut self.stagnation {
            stagnation.observe(gain.size, gain.residual);
            if stagnation.leap_is_due {
                self.courant = LEAP_COURANT;
            }
        }
        if let Some(broadening) = &mut self.broadening {
            broadening.adapt(was_whole, courant, self.courant);
        }
        if self.courant < LEAST_COURANT && !converged {
            return Err(breakdown(space));
        }
        Ok(SteadyIteration { order: space.order(), residual: gain.residual, courant, converged })
    }

    fn has_converged(&mut self, space: &Space, gain: Gain, was_whole: bool) -> Result<bool> {
        if self.broadening.as_ref().and_then(Broadening::term).is_some() {
            return Ok(false);
        }
        let goal = self.goal;
        self.small_updates = if gain.size <= goal.tolerance { self.small_updates + 1 } else { 0 };
        let has_settled = goal.patience.is_some_and(|patience| self.small_updates >= patience);
        // Only a whole update over a long step says how far the steady state is.
        let is_accurate = was_whole && self.courant >= goal.courant && gain.error() <= goal.tolerance;
        Ok(is_accurate
            || has_settled
            || (gain.rate > STAGNANT && self.true_residual.is_rounding(space, &self.algebra)?))
    }

    /// Begins a step in pseudo-time at the present state, where its residual is that of the steady equations.
    fn steady_residual(&self, space: &Space) -> Result<f64> {
        match self.uniform_shift {
            Some(shift) => space.set_shift(shift / self.courant, 0.0),
            None => space.set_shift(0.0, self.courant.recip()),
        }
        space.apply_mass()?;
        let source = self.source.map(|source| (1.0, source));
        let broadening = self.broadening.as_ref().and_then(Broadening::term);
        self.algebra.combine(FORCING, source.into_iter().chain([(1.0, MASS)]).chain(broadening))?;
        self.true_residual.evaluate(space, &self.algebra)
    }

    fn take_whole_update(&mut self) -> Result<()> {
        self.algebra.copy(self.start, STATE)?;
        self.anderson.observe(&self.algebra)?;
        self.anderson.advance(&self.algebra)
    }

    /// Restores the invariants, which an inexact solve lets drift, and measures what the update has done.
    fn conclude_update(&self, space: &Space, invariants: &Invariants, before: f64) -> Result<Gain> {
        invariants.restore(space)?;
        let change = [(1.0, STATE), (-1.0, self.start)];
        let size = self.algebra.combine_and_measure(UPDATE, change, ERROR_NORM)?;
        let residual = self.steady_residual(space)?;
        Ok(Gain { size, residual, rate: if residual < before { residual / before } else { 1.0 } })
    }
}

/// Whether the least density and pressure are still near enough to what they were.
fn keeps_minima(space: &Space, minima: &[f64]) -> Result<bool> {
    Ok(space.diagnose()?.minima.iter().zip(minima).all(|(least, before)| *least > KEPT_MINIMUM * before))
}

fn breakdown(space: &Space) -> Error {
    let location = match space.least_positive_element() {
        Some(element) => format!("; density or pressure is least in {element}"),
        None => String::new(),
    };
    Error::failure(format!("the steady solver cannot advance at order {}{location}", space.order()))
        .with_help("refine the mesh there, lower `space.order`, or check the boundary conditions")
}
