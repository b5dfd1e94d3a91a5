//! Viscous stress and heat conduction.

use super::{Flow, Gas, State};
use crate::real::{Real, along, array, dot};

/// `K ∇u`: what diffusion carries against each axis.
#[derive(Clone, Copy)]
pub(crate) struct Diffusion<T, const D: usize> {
    pub stress: [[T; D]; D],
    /// The conductivity times the temperature gradient.
    pub conduction: [T; D],
    velocity: [T; D],
}

impl Gas {
    /// The diffusive fluxes for a gradient of the conserved variables.
    #[inline(always)]
    pub(crate) fn diffusion<T: Real, const D: usize>(
        &self,
        flow: &Flow<T, D>,
        gradient: &[State<T, D>; D],
    ) -> Diffusion<T, D> {
        let changes = array!(a in D => flow.primitive_change(gradient[a]));
        self.constitutive_laws(flow, array!(a in D => changes[a].0), array!(a in D => changes[a].1))
    }

    /// The same for the gradient `normal ⊗ jump`, at less cost.
    #[inline(always)]
    pub(super) fn jump_diffusion<T: Real, const D: usize>(
        &self,
        flow: &Flow<T, D>,
        jump: State<T, D>,
        normal: [T::Plain; D],
    ) -> Diffusion<T, D> {
        let (velocity, energy) = flow.primitive_change(jump);
        self.constitutive_laws(
            flow,
            array!(a in D => array!(i in D => velocity[i].scaled(normal[a]))),
            array!(a in D => energy.scaled(normal[a])),
        )
    }

    /// Newton's and Fourier's laws, from the density times the gradients of velocity and of internal energy.
    #[inline(always)]
    fn constitutive_laws<T: Real, const D: usize>(
        &self,
        flow: &Flow<T, D>,
        shear: [[T; D]; D],
        warming: [T; D],
    ) -> Diffusion<T, D> {
        let (kinematic, velocity) = (self.kinematic_viscosity(flow), flow.velocity);
        let mut dilatation = shear[0][0];
        for a in 1..D {
            dilatation = dilatation + shear[a][a];
        }
        let bulk = dilatation * (2.0 / 3.0);
        let stress = array!(i in D => array!(j in D => {
            let strain = shear[i.min(j)][i.max(j)] + shear[i.max(j)][i.min(j)];
            kinematic * if i == j { strain - bulk } else { strain }
        }));
        let conductivity = kinematic * (self.gamma / self.prandtl);
        Diffusion { stress, conduction: array!(a in D => conductivity * warming[a]), velocity }
    }

    #[inline(always)]
    fn kinematic_viscosity<T: Real, const D: usize>(&self, flow: &Flow<T, D>) -> T {
        let constant = flow.specific_volume * self.viscosity;
        let Some(ratio) = self.sutherland else { return constant };
        let temperature = flow.pressure * flow.specific_volume * self.pressure.recip();
        constant * temperature * temperature.sqrt() * (temperature + ratio).recip() * (1.0 + ratio)
    }
}

impl<T: Real, const D: usize> Flow<T, D> {
    /// The density times the changes of velocity and of internal energy that go with a small change of state.
    #[inline(always)]
    fn primitive_change(&self, change: State<T, D>) -> ([T; D], T) {
        let velocity = array!(i in D => (-self.velocity[i]).mul_add(change.density, change.momentum[i]));
        let total = (-(self.state.energy * self.specific_volume)).mul_add(change.density, change.energy);
        (velocity, total - dot(self.velocity, velocity))
    }
}

impl<T: Real, const D: usize> Diffusion<T, D> {
    /// The entries of `K ∇u · direction`; the viscous flux is their negative.
    #[inline(always)]
    pub fn along(&self, direction: [T::Plain; D]) -> State<T, D> {
        let traction = array!(i in D => along(self.stress[i], direction));
        let energy = dot(traction, self.velocity) + along(self.conduction, direction);
        State { density: energy.constant(0.0), momentum: traction, energy }
    }

    /// The same stress with no heat conduction.
    #[inline(always)]
    pub(super) fn insulated(self) -> Self {
        Self { conduction: [self.conduction[0].constant(0.0); D], ..self }
    }
}
