//! Viscous stress and heat conduction.

use super::{Conserved, Flow, Gas};
use crate::real::{Real, along, array, dot};

/// The Prandtl number of the eddies.
const TURBULENT_PRANDTL: f64 = 0.9;

/// The diffusivities of velocity and of internal energy.
pub(super) struct Diffusivities<T> {
    pub viscosity: T,
    pub conductivity: T,
}

/// `K ∇u`: what diffusion carries against each axis.
#[derive(Clone, Copy)]
pub struct Diffusion<T, const D: usize> {
    stress: [[T; D]; D],
    /// The conductivity times the temperature gradient.
    conduction: [T; D],
    velocity: [T; D],
}

/// The density times the changes of velocity and of internal energy that go with a small change of state.
#[derive(Clone, Copy)]
struct PrimitiveChange<T, const D: usize> {
    velocity: [T; D],
    internal_energy: T,
}

impl<T: Real, const D: usize> PrimitiveChange<T, D> {
    #[inline(always)]
    fn new(flow: &Flow<T, D>, change: Conserved<T, D>) -> Self {
        let velocity = array!(i in D => (-flow.velocity[i]).mul_add(change.density, change.momentum[i]));
        let specific_energy = flow.conserved.energy * flow.specific_volume;
        let total_energy = (-specific_energy).mul_add(change.density, change.energy);
        Self { velocity, internal_energy: total_energy - dot(flow.velocity, velocity) }
    }

    #[inline(always)]
    fn scaled(self, factor: T::Plain) -> Self {
        Self {
            velocity: array!(i in D => self.velocity[i].scaled(factor)),
            internal_energy: self.internal_energy.scaled(factor),
        }
    }
}

impl Gas {
    #[inline(always)]
    pub(super) fn diffusion<T: Real, const D: usize>(
        &self,
        flow: &Flow<T, D>,
        gradient: [Conserved<T, D>; D],
    ) -> Diffusion<T, D> {
        self.constitutive_laws(flow, array!(axis in D => PrimitiveChange::new(flow, gradient[axis])))
    }

    #[inline(always)]
    pub(super) fn jump_diffusion<T: Real, const D: usize>(
        &self,
        flow: &Flow<T, D>,
        jump: Conserved<T, D>,
        normal: [T::Plain; D],
    ) -> Diffusion<T, D> {
        let change = PrimitiveChange::new(flow, jump);
        self.constitutive_laws(flow, array!(axis in D => change.scaled(normal[axis])))
    }

    /// Along its own normal, the stress of a jump is `μ (Δv + n (Δv·n) / 3)`.
    #[inline(always)]
    pub(super) fn penalty_flux<T: Real, const D: usize>(
        &self,
        flow: &Flow<T, D>,
        jump: Conserved<T, D>,
        normal: [T::Plain; D],
    ) -> Conserved<T, D> {
        let change = PrimitiveChange::new(flow, jump);
        let Diffusivities { viscosity, conductivity } = self.diffusivities(flow);
        let compression = along(change.velocity, normal) * (1.0 / 3.0);
        let traction = array!(i in D => viscosity * compression.scaled_add(normal[i], change.velocity[i]));
        let energy = conductivity.mul_add(change.internal_energy, dot(traction, flow.velocity));
        Conserved { density: energy.constant(0.0), momentum: traction, energy }
    }

    /// Newton's law with Stokes's hypothesis, and Fourier's law.
    #[inline(always)]
    fn constitutive_laws<T: Real, const D: usize>(
        &self,
        flow: &Flow<T, D>,
        gradient: [PrimitiveChange<T, D>; D],
    ) -> Diffusion<T, D> {
        let Diffusivities { viscosity, conductivity } = self.diffusivities(flow);
        let mut dilatation = gradient[0].velocity[0];
        for axis in 1..D {
            dilatation = dilatation + gradient[axis].velocity[axis];
        }
        let isotropic_part = dilatation * (2.0 / 3.0);
        let stress = array!(i in D => array!(j in D => {
            // In this order the two halves of the tensor are one expression, and are computed once.
            let strain_rate = gradient[i.min(j)].velocity[i.max(j)] + gradient[i.max(j)].velocity[i.min(j)];
            viscosity * if i == j { strain_rate - isotropic_part } else { strain_rate }
        }));
        let conduction = array!(axis in D => conductivity * gradient[axis].internal_energy);
        Diffusion { stress, conduction, velocity: flow.velocity }
    }

    /// By the molecules and the eddies together.
    #[inline(always)]
    pub(super) fn diffusivities<T: Real, const D: usize>(&self, flow: &Flow<T, D>) -> Diffusivities<T> {
        let viscosity = self.kinematic_viscosity(flow);
        let conductivity = viscosity * (self.gamma / self.prandtl);
        let Some(eddy_viscosity) = flow.eddy_viscosity else {
            return Diffusivities { viscosity, conductivity };
        };
        Diffusivities {
            viscosity: viscosity + eddy_viscosity,
            conductivity: conductivity + eddy_viscosity * (self.gamma / TURBULENT_PRANDTL),
        }
    }

    /// The molecular viscosity over the density.
    #[inline(always)]
    pub fn kinematic_viscosity<T: Real, const D: usize>(&self, flow: &Flow<T, D>) -> T {
        self.kinematic_viscosity_at(flow.specific_volume, flow.pressure)
    }

    #[inline(always)]
    pub(crate) fn kinematic_viscosity_at<T: Real>(&self, specific_volume: T, pressure: T) -> T {
        let constant = specific_volume * self.viscosity;
        let Some(ratio) = self.sutherland else { return constant };
        let temperature = pressure * specific_volume * self.pressure.recip();
        constant * temperature * temperature.sqrt() * (temperature + ratio).recip() * (1.0 + ratio)
    }
}

impl<T: Real, const D: usize> Diffusion<T, D> {
    #[inline(always)]
    pub(super) fn along(&self, direction: [T::Plain; D]) -> Conserved<T, D> {
        let traction = array!(i in D => along(self.stress[i], direction));
        let mut energy = along(self.conduction, direction);
        for i in 0..D {
            energy = traction[i].mul_add(self.velocity[i], energy);
        }
        Conserved { density: energy.constant(0.0), momentum: traction, energy }
    }

    /// The same stress with no heat conduction.
    #[inline(always)]
    pub(super) fn insulated(self) -> Self {
        Self { conduction: [self.conduction[0].constant(0.0); D], ..self }
    }
}
