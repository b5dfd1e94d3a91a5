//! Keeps density and pressure positive, by drawing an element's state towards its mean.
//!
//! This is the limiter of Zhang and Shu, J. Comput. Phys. 229 (2010). It conserves, and is never part of a residual.

use super::kernel::Kernel;
use super::sample::Detail;
use crate::geometry::Batch;
use crate::physics::POSITIVE_QUANTITIES;
use crate::reference::Terms;
use crate::samples::{Fields, Samples};
use crate::simd::Lanes;

/// No quantity stays below this share of the mean state's.
const FLOOR: f64 = 0.02;

/// Those within this factor of the floor are left alone, so that limiting twice is the same as once.
const SLACK: f64 = 0.99;

impl Kernel<'_> {
    /// Returns whether it has changed any element. It cannot mend one whose mean is not physical.
    pub fn keep_positive(&mut self, batch: &Batch, elements: &mut [f64]) -> bool {
        let loops = &self.scheme.physics.loops;
        let variables = self.scheme.variables();
        let constant_mode = batch.shape.measure().sqrt();
        self.load(batch, elements, None, Detail::Values);
        self.compute_means(batch);
        let of_mean = loops.minima(Samples::by_point(&self.equations[..variables], 1, variables), 1);

        // Each quantity is concave in the state, once those before it are positive.
        let mut has_changed = false;
        for quantity in 0..POSITIVE_QUANTITIES {
            let least = loops.minima(self.state.fields.view(0, 0), self.reference.points())[quantity];
            for (lane, element) in elements.chunks_exact_mut(self.reference.modes() * variables).enumerate() {
                let mean = of_mean[quantity].0[lane];
                if mean <= 0.0 || least.0[lane] >= SLACK * FLOOR * mean {
                    continue;
                }
                // Zhang and Shu's θ: the share of the departure from the mean that is kept.
                let kept = (1.0 - FLOOR) * mean / (mean - least.0[lane]);
                element.iter_mut().for_each(|coefficient| *coefficient *= kept);
                for (coefficient, mean) in element[..variables].iter_mut().zip(&*self.equations) {
                    *coefficient += (1.0 - kept) * constant_mode * mean.0[lane];
                }
                has_changed = true;
            }
            if has_changed {
                self.load(batch, elements, None, Detail::Values);
            }
        }
        has_changed
    }

    /// Puts the mean of each loaded variable at the start of the equations.
    fn compute_means(&mut self, batch: &Batch) {
        let reference = self.reference;
        let points = reference.volume_points;
        let variables = self.scheme.variables();
        let scratch = &mut self.state.scratch;
        let moments = &mut self.equations[..reference.modes() * variables];
        let integrate = |integrand: &mut Fields, moments: &mut [Lanes]| {
            integrand.scale(points, |point| batch.volume(point).determinant);
            reference.integrate(integrand, Terms::VOLUME_VALUES, moments);
        };

        scratch.at_mut(0, 0..points).fill(Lanes::splat(1.0));
        integrate(scratch, moments);
        let inverse_volume = moments[0].map(f64::recip);
        scratch.at_mut(0, 0..points).copy_from_slice(self.state.fields.at(0, 0..points));
        integrate(scratch, moments);
        moments[..variables].iter_mut().for_each(|moment| *moment = *moment * inverse_volume);
    }
}
