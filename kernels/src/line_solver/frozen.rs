//! The frozen state, and the change between the conserved variables and the [symmetric ones](super::physics).

use pulp::Simd;

use super::physics::{ENTROPY, PRESSURE, VELOCITY};
use super::rows::{Chunk, Loaded};
use crate::array;
use crate::physics::Gas;

/// Turns the conserved variables at a point into density, velocity, speed of sound and scalars per mass.
/// Between the scheme's own points a state may be unphysical; its density and temperature are then raised to a floor.
pub(super) fn freeze(gas: &Gas, dimension: usize, state: &mut [f64]) {
    const FLOOR: f64 = 1e-3;
    let density = state[0].max(FLOOR);
    state[1..].iter_mut().for_each(|value| *value /= density);
    let kinetic = state[1..=dimension].iter().map(|speed| speed * speed).sum::<f64>() / 2.0;
    let temperature = ((gas.gamma - 1.0) * (state[dimension + 1] - kinetic)).max(FLOOR * gas.pressure);
    state[0] = density;
    state[dimension + 1] = (gas.gamma * temperature).sqrt();
}

/// A frozen state, as [`freeze`] lists it, and the frame at its points.
pub(super) struct FrozenState<'a, S, const D: usize> {
    pub simd: S,
    pub gamma: f32,
    pub state: &'a [Chunk],
    pub frame: &'a [[Chunk; D]],
}

impl<S: Simd, const D: usize> FrozenState<'_, S, D> {
    /// Density, velocity and speed of sound.
    #[inline(always)]
    fn flow(&self) -> (Loaded<S>, [Loaded<S>; D], Loaded<S>) {
        let simd = self.simd;
        let state = self.state;
        (state[0].on(simd), array!(i in D => state[1 + i].on(simd)), state[D + 1].on(simd))
    }

    /// Combines the residuals of the conservation laws into those of the symmetric equations. Both have a
    /// variable at every so many chunks.
    #[inline(always)]
    pub fn combine_equations(
        &self,
        residuals: &[Chunk],
        residual_stride: usize,
        equations: &mut [Chunk],
        stride: usize,
    ) {
        let simd = self.simd;
        let (density, velocity, sound_speed) = self.flow();
        let mass = residuals[0].on(simd);
        let momentum = array!(i in D => residuals[(1 + i) * residual_stride].on(simd) - velocity[i] * mass);
        // What is left of the energy without its kinetic part.
        let mut internal_energy = residuals[(D + 1) * residual_stride].on(simd);
        for i in 0..D {
            internal_energy = internal_energy - velocity[i] * (momentum[i] + velocity[i] * mass * 0.5);
        }
        let pressure_residual = internal_energy * (self.gamma - 1.0) / (density * sound_speed * sound_speed);
        equations[PRESSURE * stride] = pressure_residual.get();
        equations[ENTROPY * stride] =
            (sound_speed * (density * pressure_residual - mass) * (self.gamma - 1.0).sqrt().recip()).get();
        for axis in 0..D {
            equations[VELOCITY[axis] * stride] =
                dot(array!(i in D => self.frame[axis][i].on(simd)), momentum).get();
        }
        for scalar in D + 2..self.state.len() {
            equations[scalar * stride] =
                (residuals[scalar * residual_stride].on(simd) - self.state[scalar].on(simd) * mass).get();
        }
    }

    /// The Cartesian components of a velocity.
    #[inline(always)]
    pub fn cartesian(&self, changes: &[Chunk], stride: usize) -> [Loaded<S>; D] {
        let simd = self.simd;
        let mut velocity = [Chunk::ZERO.on(simd); D];
        for axis in 0..D {
            let component = changes[VELOCITY[axis] * stride].on(simd);
            for i in 0..D {
                velocity[i] = velocity[i] + self.frame[axis][i].on(simd) * component;
            }
        }
        velocity
    }

    /// The inverse of [`Self::cartesian`], by Cramer's rule.
    #[inline(always)]
    pub fn components(&self, velocity: [Loaded<S>; D]) -> [Loaded<S>; D] {
        let frame = array!(axis in D => array!(i in D => self.frame[axis][i].on(self.simd)));
        let cofactors = array!(axis in D => array!(i in D => {
            let [b, c, j, k] = [(axis + 1) % D, (axis + 2) % D, (i + 1) % D, (i + 2) % D];
            match D {
                2 => frame[b][j] * if axis == i { 1.0 } else { -1.0 },
                _ => frame[b][j] * frame[c][k] - frame[b][k] * frame[c][j],
            }
        }));
        let reciprocal = Chunk::splat(1.0).on(self.simd) / dot(cofactors[0], frame[0]);
        array!(axis in D => dot(cofactors[axis], velocity) * reciprocal)
    }

    /// The changes of the conserved variables that go with changes of the symmetric ones.
    #[inline(always)]
    pub fn conserved_changes(
        &self,
        changes: &[Chunk],
        stride: usize,
        conserved: &mut [Chunk],
        conserved_stride: usize,
    ) {
        let simd = self.simd;
        let (density, velocity, sound_speed) = self.flow();
        let pressure = changes[PRESSURE * stride].on(simd);
        // δρ = (δp − ρ c √(γ − 1) δs) / c², with the entropy scaled to a speed.
        let entropy_term =
            density * sound_speed * changes[ENTROPY * stride].on(simd) * (self.gamma - 1.0).sqrt();
        let mass = (pressure - entropy_term) / (sound_speed * sound_speed);
        let mut energy = pressure * (self.gamma - 1.0).recip();
        let velocity_change = self.cartesian(changes, stride);
        for i in 0..D {
            let from_velocity = density * velocity_change[i];
            let from_density = velocity[i] * mass;
            conserved[(1 + i) * conserved_stride] = (from_velocity + from_density).get();
            energy = energy + velocity[i] * (from_velocity + from_density * 0.5);
        }
        conserved[0] = mass.get();
        conserved[(D + 1) * conserved_stride] = energy.get();
        for scalar in D + 2..self.state.len() {
            let change = density * changes[scalar * stride].on(simd) + self.state[scalar].on(simd) * mass;
            conserved[scalar * conserved_stride] = change.get();
        }
    }
}

#[inline(always)]
fn dot<S: Simd, const D: usize>(a: [Loaded<S>; D], b: [Loaded<S>; D]) -> Loaded<S> {
    let mut sum = a[0] * b[0];
    for i in 1..D {
        sum = sum + a[i] * b[i];
    }
    sum
}
