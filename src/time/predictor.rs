//! Predicts each stage from those before it.
//!
//! Polynomial extrapolation does poorly here, because each stage carries an error of its own kind. Instead the
//! predictor finds how this stage's increment in the previous step followed from the increments before it, by
//! least squares, and applies the same recurrence now. That adapts to the frequencies in the flow.

use super::algebra::{Algebra, Register, Registers, STATE};
use super::gram::History;
use crate::Result;

/// The increments that a prediction combines.
pub(super) const TERMS: usize = 8;

/// A prediction may be this many times as large as the increment that it was fitted to.
const GROWTH: f64 = 2.0;

pub(super) struct Predictor {
    /// The implicit stages in a step.
    period: usize,
    increments: History,
    /// The last stage's solution.
    last: Register,
}

impl Predictor {
    pub fn new(registers: &mut Registers, period: usize) -> Self {
        Self { period, increments: History::new(registers, period + TERMS), last: registers.like(STATE) }
    }

    /// Forgets the past, as it must when the step changes.
    pub fn reset(&mut self, algebra: &Algebra) -> Result<()> {
        self.increments.reset();
        algebra.copy(self.last, STATE)
    }

    pub fn is_active(&self) -> bool {
        self.increments.len() > self.period
    }

    /// Moves the state from the last stage's solution towards the next's.
    pub fn predict(&mut self, algebra: &Algebra) -> Result<()> {
        if !self.is_active() {
            return Ok(());
        }
        let (increments, model) = (&mut self.increments, self.period - 1);
        let factors = &mut [0.0; TERMS][..increments.len() - self.period];
        factors
            .iter_mut()
            .enumerate()
            .for_each(|(age, factor)| *factor = increments.product(model, self.period + age));
        increments.solve(self.period, factors);
        let pairs = (0..factors.len()).flat_map(|i| (0..factors.len()).map(move |j| (i, j)));
        let square: f64 = pairs.map(|(i, j)| factors[i] * increments.product(i, j) * factors[j]).sum();
        if square < GROWTH * GROWTH * increments.product(model, model) {
            let terms = factors.iter().enumerate().map(|(age, &factor)| (factor, increments.register(age)));
            algebra.combine(STATE, terms.chain([(1.0, STATE)]))?;
        }
        Ok(())
    }

    /// Takes the state as a stage's solution.
    pub fn observe(&mut self, algebra: &Algebra) -> Result<()> {
        self.increments.push(algebra, [(1.0, STATE), (-1.0, self.last)])?;
        algebra.copy(self.last, STATE)
    }
}
