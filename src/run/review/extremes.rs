//! The least and the greatest of a quantity over all ranks.

use schurflow_runtime::World;

use crate::output::team;

#[derive(Clone, Copy)]
pub(super) struct Extremes {
    pub least: f64,
    /// At least zero.
    pub greatest: f64,
}

impl Extremes {
    /// Collective. Each rank gives its own values.
    pub fn over_ranks(world: &World, values: impl Iterator<Item = f64>) -> Self {
        let mut least = f64::INFINITY;
        let mut greatest = 0.0_f64;
        for value in values {
            least = least.min(value);
            greatest = greatest.max(value);
        }
        // With its sign changed, the least shares the greatest's reduction.
        let reduced = team::greatest(world, vec![-least, greatest]);
        Self { least: -reduced[0], greatest: reduced[1] }
    }
}
