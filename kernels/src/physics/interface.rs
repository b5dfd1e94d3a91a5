//! The numerical fluxes between elements: Roe and BR2 for DG, and their one-sided forms for HDG.

use super::diffusion::Diffusion;
use super::{Flow, Gas, State};
use crate::real::{Real, array, dot};

/// The geometry of one point of a face.
#[derive(Clone, Copy)]
pub(crate) struct FacePoint<P, const D: usize> {
    /// The outward unit normal.
    pub normal: [P; D],
    /// The velocity of the mesh.
    pub velocity: [P; D],
}

/// What one element holds at a point of its face.
#[derive(Clone, Copy)]
pub(crate) struct Side<T: Real, const D: usize> {
    pub state: State<T, D>,
    pub gradient: [State<T, D>; D],
    /// BR2's factor η times the size of the lifting of a unit jump.
    pub penalty: T::Plain,
}

/// What a face gives to its element's equations.
#[derive(Clone, Copy)]
pub(crate) struct FaceFlux<T, const D: usize> {
    /// The outward flux, tested with the basis.
    pub normal: State<T, D>,
    /// `K n (u − û)`, tested with minus the basis's gradient; absent where it is zero.
    pub symmetry: Option<Diffusion<T, D>>,
}

impl<P: Real, const D: usize> FacePoint<P, D> {
    /// The face's speed along its normal.
    #[inline(always)]
    pub fn sweep(&self) -> P {
        dot(self.normal, self.velocity)
    }
}

impl Gas {
    /// BR2's flux. `lifted` is the jump as the lifting operator shapes it, scaled to at most its own size.
    #[inline(always)]
    pub(crate) fn two_sided_diffusion<T: Real, const D: usize>(
        &self,
        inside: &Side<T, D>,
        outside: &Side<T, D>,
        lifted: State<T, D>,
        face: &FacePoint<T::Plain, D>,
    ) -> FaceFlux<T, D> {
        let (inner, outer) = (self.flow(inside.state), self.flow(outside.state));
        // Each side lifts its distance from the mean, which is half the jump.
        let (lifted, inward) = (lifted.halved(), array!(i in D => face.normal[i] * -0.5));
        let normal = self.penalised(&inner, inside, lifted, face).along(inward)
            + self.penalised(&outer, outside, lifted, face).along(inward);
        FaceFlux {
            normal,
            symmetry: Some(self.jump_diffusion(&inner, (inside.state - outside.state).halved(), face.normal)),
        }
    }

    /// HDG's inviscid flux from an element to the trace.
    #[inline(always)]
    pub(crate) fn hybrid_convection<T: Real, const D: usize>(
        &self,
        inside: State<T, D>,
        trace: State<T, D>,
        face: &FacePoint<T::Plain, D>,
    ) -> State<T, D> {
        let flow = self.flow(trace);
        self.convection(&flow, face.normal, face.sweep())
            + self.upwinding(flow.velocity, flow.enthalpy(), face, inside - trace)
    }

    /// HDG's viscous flux from an element to the trace.
    #[inline(always)]
    pub(crate) fn hybrid_diffusion<T: Real, const D: usize>(
        &self,
        inside: &Side<T, D>,
        trace: State<T, D>,
        lifted: State<T, D>,
        face: &FacePoint<T::Plain, D>,
    ) -> FaceFlux<T, D> {
        let flow = self.flow(trace);
        let normal = self.penalised(&flow, inside, lifted, face).along(array!(i in D => -face.normal[i]));
        FaceFlux { normal, symmetry: Some(self.jump_diffusion(&flow, inside.state - trace, face.normal)) }
    }

    /// Diffusion by a side's gradient, corrected with the lifting of a jump.
    #[inline(always)]
    pub(super) fn penalised<T: Real, const D: usize>(
        &self,
        flow: &Flow<T, D>,
        side: &Side<T, D>,
        lifted: State<T, D>,
        face: &FacePoint<T::Plain, D>,
    ) -> Diffusion<T, D> {
        self.diffusion(
            flow,
            &array!(a in D => lifted.scaled_add(-(side.penalty * face.normal[a]), side.gradient[a])),
        )
    }
}
