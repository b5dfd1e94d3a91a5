//! Anderson acceleration of Newton's method with an old Jacobian.
//!
//! The plain iteration goes from `xᵢ` to `xᵢ − δᵢ`. This one goes to `Σ αᵢ (xᵢ − δᵢ)`, with the weights that
//! sum to 1 and make `Σ αᵢ δᵢ` least. On a linear problem that is GMRES, at no extra residual or solve.

use super::algebra::{Algebra, Registers, STATE, UPDATE};
use super::gram::History;
use crate::Result;

/// The most updates that are combined before starting afresh.
pub(super) const DEPTH: usize = 8;

pub(super) struct Anderson {
    updates: History,
    /// Iterate `i` is the first less `Σⱼ offsets[i][j] δⱼ`, so the iterates need no vectors of their own.
    offsets: [[f64; DEPTH]; DEPTH + 1],
}

impl Anderson {
    /// A depth of 1 gives the plain iteration.
    pub fn new(registers: &mut Registers, depth: usize) -> Self {
        Self { updates: History::new(registers, depth), offsets: [[0.0; DEPTH]; DEPTH + 1] }
    }

    /// Forgets the updates, as it must when the equations or their Jacobian change.
    pub fn reset(&mut self) {
        self.updates.reset();
    }

    /// Takes the space's update, and returns its size.
    pub fn observe(&mut self, algebra: &Algebra) -> Result<f64> {
        if self.updates.is_full() {
            self.reset();
        }
        self.updates.push(algebra, [(1.0, UPDATE)])?;
        Ok(self.updates.product(0, 0).sqrt())
    }

    /// Moves the state to the next iterate.
    pub fn advance(&mut self, algebra: &Algebra) -> Result<()> {
        let (count, mut by_age) = (self.updates.len(), [1.0; DEPTH]);
        self.updates.solve(0, &mut by_age[..count]);
        let total: f64 = by_age[..count].iter().sum();
        let weight = |i: usize| {
            if total.is_normal() { by_age[count - 1 - i] / total } else { f64::from(i == count - 1) }
        };
        self.offsets[count] = std::array::from_fn(|j| {
            (0..count).map(|i| weight(i) * (self.offsets[i][j] + f64::from(i == j))).sum()
        });
        let moves = (0..count).map(|j| {
            (self.offsets[count - 1][j] - self.offsets[count][j], self.updates.register(count - 1 - j))
        });
        algebra.combine(STATE, moves.chain([(1.0, STATE)]))
    }
}
