//! Continuation in the artificial viscosity.
//!
//! Newton's method moves a shock by about its own width in an iteration. So a steady run adds viscosity everywhere,
//! finds the shocks' places while they are broad, and then takes it away again. It is added as a source of the
//! viscosity's strength, which leaves the Jacobian and its graphs as they are.

use super::blocks::{for_each_block, with_state_restored};
use crate::Result;
use crate::space::Space;
use crate::time::algebra::{Algebra, MASS, Register};

/// The level from which order 1 starts. It keeps the pressure positive when a hypersonic stream first meets a wall.
const FIRST_LEVEL: f64 = 2.0;

/// A whole step at this Courant number or more has followed the last change, so the level falls by a factor.
const SETTLED_COURANT: f64 = 100.0;
const FALL: f64 = 0.35;

/// A level below this is dropped altogether.
const LEAST_LEVEL: f64 = 0.004;

/// A Courant number that falls below this is a sign of trouble, so the level rises by a factor, within a range.
const TROUBLED_COURANT: f64 = 1.0;
const RISE: f64 = 3.0;
const LEAST_RAISED_LEVEL: f64 = 0.03;
const GREATEST_LEVEL: f64 = 100.0;

pub(super) struct Broadening {
    /// The source at a level of 1, which gives a strength of a few wave speeds.
    source: Register,
    level: f64,
}

impl Broadening {
    /// Takes a register for the elements' unknowns, and gives the state the strength to start with. The space's
    /// shift is lost.
    pub fn new(space: &Space, algebra: &Algebra, source: Register) -> Result<Self> {
        let strength = space.mass.layout().variables - 1;
        // The strength relaxes at about the rate that is the shift at a Courant number of 1.
        with_state_restored(space, || {
            for_each_block(&space.vectors.state.elements, |_, block, one| {
                block.fill(0.0);
                block[strength] = one;
            });
            space.set_shift(0.0, 1.0);
            space.apply_mass()?;
            algebra.copy(source, MASS)
        })?;

        let level = if space.order() == 1 { FIRST_LEVEL } else { 0.0 };
        for vector in space.vectors.state.elements_and_traces() {
            for_each_block(vector, |_, block, one| block[strength] += level * one);
        }
        Ok(Self { source, level })
    }

    /// What it adds to the forcing, unless it has come to an end.
    pub fn term(&self) -> Option<(f64, Register)> {
        (self.level > 0.0).then_some((self.level, self.source))
    }

    /// After an iteration, given its Courant number and the next one's.
    pub fn adapt(&mut self, was_whole: bool, courant: f64, next_courant: f64) {
        if was_whole && courant >= SETTLED_COURANT {
            let lowered = FALL * self.level;
            self.level = if lowered >= LEAST_LEVEL { lowered } else { 0.0 };
        } else if next_courant < courant.min(TROUBLED_COURANT) {
            self.level = (RISE * self.level).clamp(LEAST_RAISED_LEVEL, GREATEST_LEVEL);
        }
    }
}
