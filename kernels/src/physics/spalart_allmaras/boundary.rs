//! `ν̃` is zero on a wall and given where gas comes in. It does not change across an outflow or a slip wall.

use super::{Diffusion, Flow, SpalartAllmaras};
use crate::physics::navier_stokes::Sides;
use crate::physics::{BoundaryFlux, BoundaryLoad, BoundaryPoint, Condition, State};
use crate::real::{Real, array};

/// Keeps upwinding smooth where the flow runs along a boundary.
const LEAST_MASS_FLUX: f64 = 0.01;

impl<const D: usize, const V: usize> SpalartAllmaras<D, V> {
    #[inline(always)]
    pub(super) fn flux_through<T: Real>(
        &self,
        boundary: &BoundaryPoint<T, D, V>,
    ) -> BoundaryFlux<T, Diffusion<T, D>, V> {
        let BoundaryPoint { condition, face, gradient, .. } = boundary;
        let [inside, outside] = self.sides(boundary);
        let BoundaryFlux { mut convective, mut diffusive, symmetry, mut jump } =
            self.mean_flow.flux_between(boundary, &Sides { inside: inside.gas, outside: outside.gas });

        // The mass flux carries the value from upwind.
        let mass_flux = convective[0];
        let upwinding = (mass_flux * mass_flux + LEAST_MASS_FLUX.powi(2)).sqrt();
        let sum = inside.closure.nu_tilde + outside.closure.nu_tilde;
        let difference = inside.closure.nu_tilde - outside.closure.nu_tilde;
        convective[Self::MODEL] = (mass_flux * sum + upwinding * difference) * 0.5;

        // BR2, where the boundary holds a value.
        let mut jump_diffusion = mass_flux.constant(0.0);
        if !condition.is_open() && *condition != Condition::Slip {
            jump[Self::MODEL] =
                boundary.state[Self::MODEL] - outside.gas.conserved.density * outside.closure.nu_tilde;
            jump_diffusion = Self::model_diffusion(&outside, jump);
            let slope = State::along(gradient, face.normal);
            diffusive[Self::MODEL] =
                Self::model_diffusion(&outside, slope) - jump_diffusion.scaled(boundary.penalty);
        }
        let model = array!(axis in D => jump_diffusion.scaled(face.normal[axis]));
        BoundaryFlux { convective, diffusive, symmetry: symmetry.map(|gas| Diffusion { gas, model }), jump }
    }

    pub(super) fn load_on(&self, boundary: &BoundaryPoint<f64, D, V>) -> BoundaryLoad {
        let [inside, outside] = self.sides(boundary);
        self.mean_flow.load_between(boundary, &Sides { inside: inside.gas, outside: outside.gas })
    }

    #[inline(always)]
    fn sides<T: Real>(&self, boundary: &BoundaryPoint<T, D, V>) -> [Flow<T, D>; 2] {
        let Sides { inside, outside } = self.mean_flow.sides(boundary);
        let own = boundary.state[Self::MODEL] * inside.specific_volume;
        let given = match boundary.condition {
            Condition::Slip | Condition::Outflow => own,
            wall if wall.is_no_slip() => own.constant(0.0),
            _ => T::lift(boundary.data.nu_tilde),
        };
        [self.with_eddy_viscosity(inside, own), self.with_eddy_viscosity(outside, given)]
    }
}
