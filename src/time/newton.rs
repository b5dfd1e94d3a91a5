//! Newton's method for one stage, with a Jacobian that may be old.

use super::algebra::{Algebra, Registers};
use super::anderson::{self, Anderson};
use super::refresh::{Costs, RefreshPolicy};
use super::{Counters, Linearisation};
use crate::Result;
use crate::case::Refresh;
use crate::space::Space;

/// Each stage that ends without measuring the rate of contraction raises the remembered one by this factor,
/// so that it is measured again before it can mislead.
const AGEING: f64 = 1.3;

/// The error left is never taken to be more than this many updates, or rounding would never be accepted.
const MOST_UPDATES_LEFT: f64 = 10.0;

/// A linear solve that leaves more of its residual than this has failed.
const USELESS_SOLVE: f64 = 0.5;

/// The loosest and the tightest relative tolerance that a linear solve is given.
const LINEAR_TOLERANCES: [f64; 2] = [1e-6, 0.03];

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
}

/// What one iteration did to the error.
#[derive(Clone, Copy, Debug)]
struct Contraction {
    /// The ratio of the next update to its own.
    rate: f64,
    /// What its linear solve left of the residual.
    reduction: f64,
}

impl Contraction {
    const UNKNOWN: Self = Self { rate: 1.0, reduction: 1.0 };

    /// The rate to expect of an iteration whose linear solve left `reduction`.
    fn expect(self, reduction: f64) -> f64 {
        let looser = if reduction > self.reduction { reduction / self.reduction } else { 1.0 };
        (self.rate * looser).max(reduction)
    }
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
        shift: f64,
        first_of_step: bool,
        counters: &mut Counters,
    ) -> Result<bool> {
        let NewtonSettings { tolerance, matrix_free, .. } = self.settings;
        let mut rebuild = self.policy.before_stage(shift, first_of_step);
        // The last update that was applied: its size, its linear solve's reduction, and whether it was Newton's own.
        let mut previous: Option<(f64, f64, bool)> = None;
        let (mut contraction, mut expected, mut setbacks) = (self.memory, self.first_update, 0);
        self.memory.rate = (self.memory.rate * AGEING).min(1.0);
        self.anderson.reset();
        for iteration in 0..self.settings.max_iterations {
            space.evaluate_residual()?;
            let rebuilt = rebuild;
            if rebuilt {
                self.linearisation.rebuild(space, counters)?;
                self.policy.rebuilt(shift);
                self.anderson.reset();
            }
            let current = rebuilt || matrix_free;
            let outcome = self.linearisation.solve(
                space,
                self.linear_tolerance(expected, contraction.rate, current),
                counters,
            )?;
            let size = self.anderson.observe(algebra)?;
            counters.newton_iterations += 1;

            let usable = size.is_finite() && outcome.reduction < USELESS_SOLVE;
            let grew = previous.is_some_and(|(last, ..)| size > last && size > tolerance);
            if !usable || (grew && !current) {
                if rebuilt {
                    return Ok(false);
                }
                rebuild = true;
                continue;
            }
            if let Some((last, reduction, was_current)) = previous {
                contraction = Contraction { rate: size / last, reduction };
                setbacks += usize::from(grew && was_current);
            }
            match iteration {
                0 => self.first_update = size,
                1 => self.memory = contraction,
                _ => {}
            }
            self.anderson.advance(algebra)?;

            let rate = contraction.expect(outcome.reduction);
            let error = size
                * if rate < 1.0 { (rate / (1.0 - rate)).min(MOST_UPDATES_LEFT) } else { MOST_UPDATES_LEFT };
            let curable = previous.filter(|_| !current).map(|_| contraction.rate);
            rebuild = self.policy.after_iteration(outcome.iterations, curable, error / tolerance);
            if error <= tolerance || setbacks == SETBACKS {
                return Ok(error <= tolerance);
            }
            (previous, expected) = (Some((size, outcome.reduction, current)), size * rate.min(0.1));
        }
        Ok(false)
    }

    /// Solves no further than finishes the stage, nor far beyond what the iteration itself can gain: with a
    /// current Jacobian that is in proportion to the update, and with an old one it is the rate.
    fn linear_tolerance(&self, expected_update: f64, rate: f64, current: bool) -> f64 {
        let gain = if current { expected_update } else { 0.1 * rate };
        gain.max(0.2 * self.settings.tolerance / expected_update)
            .clamp(LINEAR_TOLERANCES[0], LINEAR_TOLERANCES[1])
    }
}
