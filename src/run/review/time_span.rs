//! The times at which a case's formulas are tried.

/// A span of time is tried at its start, and at this many times after.
const INTERVALS: u32 = 16;

#[derive(Clone, Copy)]
pub(in crate::run) struct TimeSpan {
    pub start: f64,
    pub end: f64,
}

impl TimeSpan {
    pub fn instant(time: f64) -> Self {
        Self { start: time, end: time }
    }

    /// Ascending times from one end to the other. They are uneven, so as not to fall in step with a period.
    pub fn sample_times(self) -> Vec<f64> {
        let Self { start, end } = self;
        let intervals = if end > start { INTERVALS } else { 0 };
        let share = |index: u32| (f64::from(index) / f64::from(INTERVALS)).powf(1.3);
        (0..=intervals).map(|index| start + share(index) * (end - start)).collect()
    }
}
