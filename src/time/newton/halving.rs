//! Stored matrices in half precision, where that costs Newton's method nothing.
//!
//! An iteration with stored matrices takes as long as it takes to read them. Once the flow has shown that it
//! outruns a Jacobian, which then errs by far more than any rounding, half the bytes serve as well. But stiff
//! equations magnify rounding, so the halved matrices must first pass a test against the true Jacobian.

use schurflow_kernels::dense::Precision;
use schurflow_runtime::Reduction;

use crate::Result;
use crate::space::Space;
use crate::time::algebra::{Algebra, ERROR_NORM, RESIDUAL, Register, Registers, STATE, UPDATE};
use crate::time::linearisation::{Counters, Linearisation, Replaceable};

/// Matrices are halved once an old Jacobian has left this share of the error in an iteration.
const OUTRUN: f64 = 0.05;

/// They stay halved if their rounding leaves no more than this share. The predictor extrapolates what a stage
/// leaves, and magnifies noise some hundredfold, so more than this would grow from stage to stage.
const HARMLESS: f64 = 0.003;

/// A rank's matrices below this size come from the cache anyway.
const LEAST_BYTES: f64 = 4e6;

/// A test holds for shifts down to this share of its own: smaller ones are stiffer.
const TESTED_SHIFTS: f64 = 0.7;

/// The size of the test's finite difference, and the tolerance of its solves.
const DIFFERENCE: f64 = 1e-7;
const TEST_TOLERANCE: f64 = 0.1 * HARMLESS;

pub(super) struct Halving {
    standing: Standing,
    /// The test's copies of the state and of a direction.
    state: Register,
    direction: Register,
}

#[derive(Clone, Copy, PartialEq)]
enum Standing {
    Untried,
    /// Tested at this shift.
    Halved(f64),
    /// The next Jacobian returns to single precision.
    Failed,
    /// The matrices stay in single precision for good.
    Refused,
}

impl Halving {
    /// How many vectors of all unknowns it keeps.
    pub const VECTORS: usize = 2;

    pub fn new(registers: &mut Registers) -> Self {
        Self { standing: Standing::Untried, state: registers.like(STATE), direction: registers.like(STATE) }
    }

    /// A stage has failed, and halved matrices may be to blame.
    pub fn distrust(&mut self) {
        if let Standing::Halved(_) = self.standing {
            self.standing = Standing::Failed;
        }
    }

    /// Builds the matrices at the state of the last residual, in the precision that suits them. `old_rate` is the
    /// share of the error that the last iteration with the old ones left, if that is known.
    pub fn rebuild(
        &mut self,
        linearisation: &mut Replaceable,
        space: &mut Space,
        algebra: &Algebra,
        old_rate: Option<f64>,
        counters: &mut Counters,
    ) -> Result<()> {
        if self.standing == Standing::Untried && old_rate.is_some_and(|rate| rate >= OUTRUN) {
            self.standing = Standing::Refused;
            if bytes_per_rank(linearisation, space) >= LEAST_BYTES {
                linearisation.change_precision(space, Precision::Half);
                self.standing = Standing::Halved(f64::INFINITY);
            }
        }
        if let Standing::Halved(tested) = self.standing {
            linearisation.rebuild(space, counters)?;
            let shift = space.shift();
            if shift >= TESTED_SHIFTS * tested {
                return Ok(());
            }
            if self.rounding_rate(linearisation, space, algebra, counters)? <= HARMLESS {
                self.standing = Standing::Halved(shift);
                return Ok(());
            }
            self.standing = Standing::Failed;
        }
        if self.standing == Standing::Failed {
            linearisation.change_precision(space, Precision::Single);
            self.standing = Standing::Refused;
        }
        linearisation.rebuild(space, counters)
    }

    /// How far the matrices are from giving back an update that the true Jacobian has been applied to.
    fn rounding_rate(
        &self,
        linearisation: &Linearisation,
        space: &Space,
        algebra: &Algebra,
        counters: &mut Counters,
    ) -> Result<f64> {
        // A small direction, along Newton's update.
        linearisation.solve(space, TEST_TOLERANCE, counters)?;
        let size = algebra.size(ERROR_NORM, UPDATE)?;
        algebra.combine(self.direction, [(DIFFERENCE / size, UPDATE)])?;

        // The true Jacobian times that, as a difference of residuals.
        algebra.copy(self.state, STATE)?;
        algebra.copy(UPDATE, RESIDUAL)?;
        algebra.combine(STATE, [(1.0, STATE), (1.0, self.direction)])?;
        space.evaluate_residual()?;
        algebra.combine(RESIDUAL, [(1.0, RESIDUAL), (-1.0, UPDATE)])?;
        algebra.copy(STATE, self.state)?;

        // Exact matrices would solve that for the direction itself.
        linearisation.solve(space, TEST_TOLERANCE, counters)?;
        let miss = [(1.0, UPDATE), (-1.0, self.direction)];
        let miss = algebra.combine_and_measure(UPDATE, miss, ERROR_NORM)?;
        space.evaluate_residual()?;
        Ok(miss / DIFFERENCE)
    }
}

fn bytes_per_rank(linearisation: &Linearisation, space: &Space) -> f64 {
    let world = space.runtime.world();
    let mut bytes = [linearisation.bytes(space) as f64];
    world.all_reduce(&mut bytes, Reduction::Sum);
    bytes[0] / world.size() as f64
}
