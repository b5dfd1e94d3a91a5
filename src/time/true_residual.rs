//! The size of the nonlinear residual itself. Updates come through an approximate Jacobian, and can be small
//! because that is wrong; this cannot.

use super::algebra::{Algebra, RESIDUAL, Register, Registers, STATE, UPDATE};
use crate::Result;
use crate::space::Space;

/// A relative change of the state that is a few units in its last place.
const NUDGE: f64 = 4.0 * f64::EPSILON;

/// A residual within this factor of its own rounding error can fall no further.
const ROUNDING_MARGIN: f64 = 4.0;

#[derive(Clone, Copy)]
pub(super) struct TrueResidual {
    /// The squared weights that make all equations comparable.
    norm: Register,
}

impl TrueResidual {
    pub fn new(space: &Space, registers: &mut Registers) -> Self {
        Self { norm: registers.add(space.method.residual_norm(&space.runtime)) }
    }

    /// The size of the residual that was last evaluated.
    pub fn size(self, algebra: &Algebra) -> Result<f64> {
        algebra.size(self.norm, RESIDUAL)
    }

    /// Evaluates the residual at the present state, and returns its size.
    pub fn evaluate(self, space: &Space, algebra: &Algebra) -> Result<f64> {
        space.evaluate_residual()?;
        self.size(algebra)
    }

    /// Whether the residual at the present state is only rounding error, which is measured as its change when
    /// the state's last bits change. The space's update is lost.
    pub fn is_rounding(self, space: &Space, algebra: &Algebra) -> Result<bool> {
        algebra.combine(STATE, [(1.0 + NUDGE, STATE)])?;
        space.evaluate_residual()?;
        algebra.copy(UPDATE, RESIDUAL)?;
        algebra.combine(STATE, [(1.0 - NUDGE, STATE)])?;
        let residual = self.evaluate(space, algebra)?;
        let change = [(1.0, UPDATE), (-1.0, RESIDUAL)];
        let rounding = algebra.combine_and_measure(UPDATE, change, self.norm)?;
        Ok(residual <= ROUNDING_MARGIN * rounding)
    }
}
