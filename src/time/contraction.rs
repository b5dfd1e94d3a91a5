//! How much of its error a Newton iteration leaves.
//!
//! That is known only once the next update has been computed. So a stage can end after one iteration only by
//! trusting what earlier stages measured, made worse for every way in which this iteration is less favoured.

/// Each stage that ends without measuring the rate raises the remembered one by this factor, so that it is
/// measured again before it can mislead.
const AGEING: f64 = 1.15;

/// No iteration is trusted to leave less than this. Matrices in single precision err most on rough updates, and
/// a smaller rate measured on a smooth one would not hold for the next.
const BEST_RATE: f64 = 1e-3;

/// The error left is never taken to be more than this many updates, or rounding would never be accepted.
const MOST_UPDATES_LEFT: f64 = 10.0;

/// One iteration's update, and what limits its accuracy.
#[derive(Clone, Copy, Debug)]
pub(super) struct Update {
    pub size: f64,
    /// What the linear solve left of its residual.
    pub reduction: f64,
    /// The time since the Jacobian was built, or `None` if it is that of the present state.
    pub age: Option<f64>,
}

/// The ratio of an update's successor to that update.
#[derive(Clone, Copy, Debug)]
pub(super) struct Contraction {
    pub rate: f64,
    after: Update,
}

impl Contraction {
    pub const UNKNOWN: Self =
        Self { rate: 1.0, after: Update { size: f64::MAX, reduction: 1.0, age: Some(f64::MAX) } };

    pub fn between(earlier: Update, later: Update) -> Self {
        Self { rate: later.size / earlier.size, after: earlier }
    }

    pub fn aged(self) -> Self {
        Self { rate: (self.rate * AGEING).min(1.0), ..self }
    }

    /// The rate to expect of an update. An old Jacobian errs in proportion to its age, and a current one in
    /// proportion to the update.
    pub fn expect(&self, update: Update) -> f64 {
        let worse = |now: f64, then: f64| if now > then { now / then } else { 1.0 };
        let nonlinear = match (update.age, self.after.age) {
            (None, _) => worse(update.size, self.after.size),
            // One iteration on, the Jacobian is off by that whole update: twice its mean error along it.
            (Some(0.0), None) => 2.0,
            (Some(now), then) => worse(now, then.unwrap_or(0.0)),
        };
        let factor = nonlinear.max(worse(update.reduction, self.after.reduction));
        (self.rate * factor).min(1.0).max(update.reduction)
    }

    /// The error that an update is expected to leave.
    pub fn error(&self, update: Update) -> f64 {
        let rate = self.expect(update).clamp(BEST_RATE, 1.0);
        update.size * (rate / (1.0 - rate)).min(MOST_UPDATES_LEFT)
    }
}
