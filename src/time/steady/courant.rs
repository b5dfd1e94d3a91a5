//! The Courant number of the next step in pseudo-time.

/// The least factor by which it grows after a whole step.
const LEAST_GROWTH: f64 = 3.0;

/// The share of an update that the line search took, and the share of its equations' residual that this left.
#[derive(Clone, Copy)]
pub(super) struct Damping {
    pub fraction: f64,
    pub left: f64,
}

/// How boldly it changes.
#[derive(Clone, Copy)]
pub(super) struct Pace {
    greatest_growth: f64,
    /// A step that fails brings it down to this at least: above it, all are alike.
    damped: f64,
}

impl Pace {
    /// One nearly linear step says less about the next where turbulence has yet to grow, or a shock to move.
    pub fn new(has_models: bool) -> Self {
        if has_models {
            Self { greatest_growth: 10.0, damped: 1e3 }
        } else {
            Self { greatest_growth: 100.0, damped: 1e4 }
        }
    }

    /// The more nearly linear a step's equations were, the longer the next may be.
    pub fn next_courant(self, courant: f64, damping: Option<Damping>, solved: bool) -> f64 {
        match damping {
            Some(Damping { fraction: 1.0, left }) if solved => {
                courant * left.recip().clamp(LEAST_GROWTH, self.greatest_growth)
            }
            Some(Damping { fraction: 0.5.., .. }) if solved => courant,
            Some(_) => self.damped.min(0.4 * courant),
            None => self.damped.min(0.1 * courant),
        }
    }
}
