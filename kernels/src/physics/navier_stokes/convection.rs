//! The inviscid flux through a moving surface, and its upwinding.
//!
//! The dissipation is that of Roe, J. Comput. Phys. 43 (1981), with the two acoustic waves gathered as in Turkel,
//! ICASE report 88-53, so that it needs no tangent vectors.

use super::{Conserved, Flow, Gas};
use crate::physics::FacePoint;
use crate::real::{Real, along, array, dot};

/// Wave speeds stay above this fraction of the sound speed. The smooth floor keeps HDG's stabilisation
/// regular where the flow runs along a face, and is the entropy fix of Roe's flux.
pub(crate) const WAVE_SPEED_FLOOR: f64 = 0.01;

/// What a flux Jacobian depends on.
#[derive(Clone, Copy)]
pub(crate) struct Mean<T, const D: usize> {
    pub velocity: [T; D],
    /// Total, and per mass.
    pub enthalpy: T,
}

/// The inside's share in Roe's average, which weighs each side with the root of its density.
#[inline(always)]
pub(crate) fn roe_weight<T: Real, const D: usize>([inside, outside]: [&Flow<T, D>; 2]) -> T {
    // This form need not wait for either specific volume.
    let density = inside.conserved.density;
    density * ((density * outside.conserved.density).sqrt() + density).recip()
}

impl<T: Real, const D: usize> Mean<T, D> {
    #[inline(always)]
    pub fn of(flow: &Flow<T, D>) -> Self {
        Self { velocity: flow.velocity, enthalpy: flow.enthalpy() }
    }

    /// Roe's average.
    #[inline(always)]
    pub fn roe([inside, outside]: [&Flow<T, D>; 2]) -> Self {
        let weight = roe_weight([inside, outside]);
        let velocity =
            array!(i in D => (inside.velocity[i] - outside.velocity[i]).mul_add(weight, outside.velocity[i]));
        let enthalpy = (inside.enthalpy() - outside.enthalpy()).mul_add(weight, outside.enthalpy());
        Self { velocity, enthalpy }
    }
}

impl Gas {
    /// The free-stream pressure is left out of the momentum flux: it exerts no net force, but would cost digits
    /// at low Mach numbers.
    #[inline(always)]
    pub(super) fn convective_flux<T: Real, const D: usize>(
        &self,
        flow: &Flow<T, D>,
        direction: [T::Plain; D],
        grid_speed: T::Plain,
    ) -> Conserved<T, D> {
        let Conserved { density, momentum, energy } = flow.conserved;
        let speed = along(flow.velocity, direction);
        let relative_speed = speed - T::lift(grid_speed);
        let gauge_pressure = flow.pressure + -self.pressure;
        Conserved {
            density: density * relative_speed,
            momentum: array!(i in D => gauge_pressure.scaled_add(direction[i], momentum[i] * relative_speed)),
            energy: flow.pressure.mul_add(speed, energy * relative_speed),
        }
    }

    /// The size of the eigenvalue at which the gas carries entropy, shear and any scalar.
    #[inline(always)]
    pub(crate) fn entropy_speed<T: Real, const D: usize>(
        &self,
        mean: Mean<T, D>,
        face: &FacePoint<T::Plain, D>,
    ) -> T {
        floored(
            along(mean.velocity, face.normal) - T::lift(face.grid_speed()),
            self.squared_sound_speed(mean),
        )
    }

    #[inline(always)]
    fn squared_sound_speed<T: Real, const D: usize>(&self, mean: Mean<T, D>) -> T {
        (mean.enthalpy - dot(mean.velocity, mean.velocity) * 0.5) * (self.gamma - 1.0)
    }

    /// `|A·n| jump`.
    #[inline(always)]
    pub(super) fn dissipation<T: Real, const D: usize>(
        &self,
        mean: Mean<T, D>,
        jump: Conserved<T, D>,
        face: &FacePoint<T::Plain, D>,
    ) -> Conserved<T, D> {
        let Mean { velocity, enthalpy } = mean;
        let kinetic_energy = dot(velocity, velocity) * 0.5;
        let sound_speed_squared = self.squared_sound_speed(mean);
        let sound_speed = sound_speed_squared.sqrt();
        let inverse_sound_speed = sound_speed * sound_speed_squared.recip();
        let normal_speed = along(velocity, face.normal);

        // The eigenvalues' sizes: of the entropy and shear waves, and of the two acoustic waves.
        let relative_speed = normal_speed - T::lift(face.grid_speed());
        let entropy_speed = floored(relative_speed, sound_speed_squared);
        let forward_speed = floored(relative_speed + sound_speed, sound_speed_squared);
        let backward_speed = floored(relative_speed - sound_speed, sound_speed_squared);

        // The strengths of the acoustic waves follow from Δp / c and ρ Δ(v·n).
        let internal_energy_jump =
            kinetic_energy.mul_add(jump.density, jump.energy - dot(velocity, jump.momentum));
        let pressure_jump = internal_energy_jump * inverse_sound_speed * (self.gamma - 1.0);
        let velocity_jump = along(jump.momentum, face.normal) - normal_speed * jump.density;

        // The whole jump moves at the entropy wave's speed, and the acoustic waves add the rest of theirs.
        let acoustic_mean = (forward_speed + backward_speed) * 0.5 - entropy_speed;
        let acoustic_difference = (forward_speed - backward_speed) * 0.5;
        let mass_flux =
            pressure_jump.mul_add(acoustic_mean, velocity_jump * acoustic_difference) * inverse_sound_speed;
        let normal_force = pressure_jump.mul_add(acoustic_difference, velocity_jump * acoustic_mean);
        let momentum_flux =
            array!(i in D => normal_force.scaled_add(face.normal[i], mass_flux * velocity[i]));
        Conserved {
            density: entropy_speed.mul_add(jump.density, mass_flux),
            momentum: array!(i in D => entropy_speed.mul_add(jump.momentum[i], momentum_flux[i])),
            energy: entropy_speed
                .mul_add(jump.energy, mass_flux.mul_add(enthalpy, normal_force * normal_speed)),
        }
    }
}

/// The size of an eigenvalue, kept above [`WAVE_SPEED_FLOOR`].
#[inline(always)]
fn floored<T: Real>(eigenvalue: T, sound_speed_squared: T) -> T {
    eigenvalue.mul_add(eigenvalue, sound_speed_squared * WAVE_SPEED_FLOOR.powi(2)).sqrt()
}
