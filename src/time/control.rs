//! The size of the next step.

/// A step changes by no more than these factors at once.
const LEAST_FACTOR: f64 = 0.2;
const GREATEST_FACTOR: f64 = 3.0;

/// A step that could grow by less than this stays, since any change costs a Jacobian and the predictor.
const WORTHWHILE_GROWTH: f64 = 1.4;

/// So does one that should shrink no further than this.
const WORTHWHILE_SHRINKING: f64 = 0.95;

/// The next step aims this far below the size that would just meet the tolerance.
const SAFETY: f64 = 0.85;

#[derive(Clone, Copy, Debug)]
pub(crate) struct StepControl {
    /// The size to try next.
    pub next: f64,
    pub largest: f64,
    /// On the error estimate. Without it, only failures shrink the step.
    pub tolerance: Option<f64>,
    /// The order of the scheme, which is that of its estimate per step.
    pub order: usize,
}

impl StepControl {
    /// The next size that divides the remaining time evenly.
    pub fn fit(&self, remaining: f64) -> f64 {
        // Rounding must not add a step to a whole number of them.
        let steps = (remaining / self.next * (1.0 - 1e-9)).ceil().max(1.0);
        remaining / steps
    }

    /// Whether a converged step of `size` is accurate enough.
    pub fn judge(&mut self, size: f64, error: Option<f64>) -> bool {
        let (Some(tolerance), Some(error)) = (self.tolerance, error) else {
            self.next = self.largest.min(self.next.max(2.0 * size));
            return true;
        };
        let ideal = SAFETY * (tolerance / error).powf(1.0 / self.order as f64);
        let factor = if ideal.is_nan() { LEAST_FACTOR } else { ideal.clamp(LEAST_FACTOR, GREATEST_FACTOR) };
        if !(WORTHWHILE_SHRINKING..WORTHWHILE_GROWTH).contains(&factor) {
            self.next = self.largest.min(factor * size);
        }
        error <= tolerance
    }

    /// Responds to a step of `size` that did not converge.
    pub fn retreat(&mut self, size: f64) {
        self.next = size / 4.0;
    }
}
