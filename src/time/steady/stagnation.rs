//! A way past a state that is nearly steady, but is not.
//!
//! Where a layer turns turbulent, the model has both a laminar and a turbulent branch. Just past the end of one, the
//! residual has a minimum above zero. A line search cannot leave it, and steps in pseudo-time take hundreds of
//! iterations to. So the iteration *leaps*: it stretches one step, whatever that does to the residual.

/// The length of a leap, in the norm of Newton's method. Updates that are longer are making progress.
pub(super) const LEAP: f64 = 1e-4;

/// A step at this Courant number points the way that the flow drifts. A much longer one may point back.
pub(super) const LEAP_COURANT: f64 = 1e4;

/// A leap follows so many short updates that have not halved the residual.
const PATIENCE: usize = 8;

pub(super) struct Stagnation {
    /// The residual when it last halved.
    last_halved: f64,
    /// The short updates since then.
    updates: usize,
    /// Whether the next update is a leap.
    pub leap_is_due: bool,
}

impl Stagnation {
    pub const NONE: Self = Self { last_halved: f64::INFINITY, updates: 0, leap_is_due: false };

    /// Takes an update's size and the residual that it left.
    pub fn observe(&mut self, size: f64, residual: f64) {
        if residual < 0.5 * self.last_halved {
            self.last_halved = residual;
            self.updates = 0;
        } else if size <= LEAP {
            self.updates += 1;
        }
        self.leap_is_due = self.updates >= PATIENCE;
        if self.leap_is_due {
            self.last_halved = f64::INFINITY;
            self.updates = 0;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn leaps(updates: impl Iterator<Item = (f64, f64)>) -> usize {
        let mut stagnation = Stagnation::NONE;
        let mut leaps = 0;
        for (size, residual) in updates {
            stagnation.observe(size, residual);
            leaps += usize::from(stagnation.leap_is_due);
        }
        leaps
    }

    #[test]
    fn only_short_updates_that_gain_nothing_call_for_a_leap() {
        assert_eq!(leaps((0..20).map(|_| (1e-6, 2e-8))), 2);
        assert_eq!(leaps((0..100).map(|_| (1e-2, 2e-8))), 0);
        assert_eq!(leaps((0..100).map(|iteration| (1e-6, 0.8_f64.powi(iteration)))), 0);
    }
}
