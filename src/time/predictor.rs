//! Predicts each stage from those before it.
//!
//! Polynomial extrapolation does poorly here, because each stage carries an error of its own kind. Instead the
//! predictor finds how this stage's increment in the previous step followed from the increments before it, by
//! least squares, and applies the same recurrence now. That adapts to the frequencies in the flow.

use super::algebra::{Algebra, Register, Registers, STATE};
use super::history::History;
use crate::Result;

/// The increments that a prediction combines.
pub(super) const TERMS: usize = 8;

/// A prediction may be this many times as large as the increment that it was fitted to.
const GROWTH: f64 = 2.0;

pub(super) struct Predictor {
    stages_per_step: usize,
    increments: History,
    last_solution: Register,
}

impl Predictor {
    /// Only implicit stages count.
    pub fn new(registers: &mut Registers, stages_per_step: usize) -> Self {
        Self {
            stages_per_step,
            increments: History::new(registers, stages_per_step + TERMS),
            last_solution: registers.like(STATE),
        }
    }

    /// Forgets the past, as it must when the step changes.
    pub fn reset(&mut self, algebra: &Algebra) -> Result<()> {
        self.increments.reset();
        algebra.copy(self.last_solution, STATE)
    }

    pub fn is_active(&self) -> bool {
        self.increments.len() > self.stages_per_step
    }

    /// Moves the state from the last stage's solution towards the next's.
    pub fn predict(&mut self, algebra: &Algebra) -> Result<()> {
        if !self.is_active() {
            return Ok(());
        }
        let increments = &mut self.increments;

        // Fit the increment of this stage one step ago to those before it.
        let fitted_age = self.stages_per_step - 1;
        let count = increments.len() - self.stages_per_step;
        let factors = &mut [0.0; TERMS][..count];
        for (age, factor) in factors.iter_mut().enumerate() {
            *factor = increments.product(fitted_age, fitted_age + 1 + age);
        }
        increments.solve_normal_equations(fitted_age + 1, factors);

        // Apply the same factors to the latest increments, unless the result is implausibly large.
        let mut square = 0.0;
        for i in 0..count {
            for j in 0..count {
                square += factors[i] * increments.product(i, j) * factors[j];
            }
        }
        if square < GROWTH * GROWTH * increments.product(fitted_age, fitted_age) {
            let terms = factors.iter().enumerate().map(|(age, &factor)| (factor, increments.register(age)));
            algebra.combine(STATE, terms.chain([(1.0, STATE)]))?;
        }
        Ok(())
    }

    /// Takes the state as a stage's solution.
    pub fn observe(&mut self, algebra: &Algebra) -> Result<()> {
        self.increments.push(algebra, [(1.0, STATE), (-1.0, self.last_solution)])?;
        algebra.copy(self.last_solution, STATE)
    }
}
