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
        let kinematic = self.kinematic_viscosity(flow);
        let (velocity, opposite) = (flow.velocity, array!(i in D => -flow.velocity[i]));
        // The density times the gradients of velocity and of internal energy.
        let shear = array!(a in D => array!(i in D => opposite[i].mul_add(gradient[a].density, gradient[a].momentum[i])));
        let total = -(flow.state.energy * flow.specific_volume);
        let warming = array!(a in D => total.mul_add(gradient[a].density, gradient[a].energy) - dot(velocity, shear[a]));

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
