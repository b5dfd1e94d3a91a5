//! Time means of a lift and a drag signal over a whole number of periods.

/// A lift signal whose RMS swing is smaller than this is steady, and its crossings are noise.
const SMALLEST_SWING: f64 = 1e-6;

/// Statistics of the force on one wall.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Statistics {
    pub mean_drag: f64,
    pub mean_lift: f64,
    /// The RMS of the lift about its mean.
    pub lift_swing: f64,
    /// How many whole periods the means cover. With none, they cover all samples.
    pub periods: usize,
    pub frequency: Option<f64>,
}

/// Takes samples at ascending, not necessarily even, times. There are no statistics of no samples.
pub(super) fn statistics(times: &[f64], drag: &[f64], lift: &[f64]) -> Option<Statistics> {
    let over = |window: [f64; 2], periods: usize| {
        let mean_lift = mean(times, lift, window);
        let squares: Vec<f64> = lift.iter().map(|value| (value - mean_lift).powi(2)).collect();
        Statistics {
            mean_drag: mean(times, drag, window),
            mean_lift,
            lift_swing: mean(times, &squares, window).sqrt(),
            periods,
            frequency: (periods > 0).then(|| periods as f64 / (window[1] - window[0])),
        }
    };
    let whole = over([*times.first()?, *times.last()?], 0);
    let rises = rises(times, lift, whole.mean_lift, whole.lift_swing / 2.0);
    Some(match rises[..] {
        [first, .., last] if whole.lift_swing > SMALLEST_SWING => over([first, last], rises.len() - 1),
        _ => whole,
    })
}

/// The times at which a signal rises through a level. It must fall `band` below the level between two of
/// them, so that ripples near the level do not count as periods.
fn rises(times: &[f64], values: &[f64], level: f64, band: f64) -> Vec<f64> {
    let mut rises = Vec::new();
    let mut low = false;
    for (time, value) in times.windows(2).zip(values.windows(2)) {
        low |= value[0] < level - band;
        if low && value[1] >= level {
            rises.push(time[0] + (time[1] - time[0]) * (level - value[0]) / (value[1] - value[0]));
            low = false;
        }
    }
    rises
}

/// The mean of the piecewise linear signal within a window.
fn mean(times: &[f64], values: &[f64], [start, end]: [f64; 2]) -> f64 {
    if end <= start {
        return values[0];
    }
    let area = |(time, value): (&[f64], &[f64])| {
        let from = time[0].max(start);
        let to = time[1].min(end);
        let middle = ((from + to) / 2.0 - time[0]) / (time[1] - time[0]);
        if to > from { (to - from) * (value[0] + middle * (value[1] - value[0])) } else { 0.0 }
    };
    times.windows(2).zip(values.windows(2)).map(area).sum::<f64>() / (end - start)
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    fn of(times: &[f64], drag: impl Fn(f64) -> f64, lift: impl Fn(f64) -> f64) -> Statistics {
        let (drag, lift): (Vec<f64>, Vec<f64>) = times.iter().map(|&time| (drag(time), lift(time))).unzip();
        statistics(times, &drag, &lift).unwrap()
    }

    #[test]
    fn a_broken_period_and_uneven_steps_do_not_bias_the_means() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..50 {
            let frequency = 0.15 + 0.05 * random.f64();
            let phase = TAU * random.f64();
            let times: Vec<f64> = (0..250).map(|step| 0.1 * (f64::from(step) + 0.5 * random.f64())).collect();
            let angle = |time: f64| TAU * frequency * time + phase;
            let found = of(&times, |t| 1.3 + 0.1 * (2.0 * angle(t)).cos(), |t| 0.2 + 0.3 * angle(t).sin());
            assert!((found.frequency.unwrap() / frequency - 1.0).abs() < 1e-4, "{found:?}");
            assert!(
                (found.mean_drag - 1.3).abs() < 1e-4 && (found.mean_lift - 0.2).abs() < 1e-4,
                "{found:?}"
            );
            assert!((found.lift_swing - 0.3 / 2f64.sqrt()).abs() < 1e-4, "{found:?}");
        }
    }

    #[test]
    fn ripples_are_not_periods() {
        let times: Vec<f64> = (0..4300).map(|step| f64::from(step) / 1000.0).collect();
        let found = of(&times, |_| 1.0, |t| (TAU * t).sin() + 0.12 * (20.0 * TAU * t).sin());
        assert_eq!(found.periods, 3);
        assert!((found.frequency.unwrap() - 1.0).abs() < 1e-9);
    }

    #[test]
    fn a_steady_flow_has_means_and_no_frequency() {
        let times: Vec<f64> = (0..=100).map(f64::from).collect();
        let found = of(&times, |t| t, |t| 1e-12 * t.sin());
        assert_eq!((found.mean_drag, found.frequency), (50.0, None));
        assert_eq!(of(&[3.0], |_| 1.5, |_| 0.0).mean_drag, 1.5);
        assert_eq!(statistics(&[], &[], &[]), None);
    }
}
