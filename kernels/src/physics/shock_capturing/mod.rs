//! Artificial viscosity for any equations of a gas. Its *strength* `a`, a speed, is the last variable.
//!
//! With the element's spacing `S`, every other variable gets the flux `−a S ∇u`, and the energy that of `ρH` in place
//! of `ρE`, so that a uniform total enthalpy stays uniform. The strength follows a sensor's demand by
//!
//! `∂a/∂t = ∇·(S² ∇a / τ) + (demand − a) / τ`,
//!
//! after Barter and Darmofal, J. Comput. Phys. 229 (2010). As a variable it is smooth across faces, the fluxes stay
//! linear in the gradient, and Newton's method differentiates it without a wider stencil.

mod sensor;

use self::sensor::{across_spacing, critical_speed, demand, pressure_change, ramp};
use super::navier_stokes::{self, Conserved};
use super::{
    BoundaryFlux, BoundaryLoad, BoundaryPoint, Description, Equations, FIXED_FIELDS, FacePoint, Gas,
    POSITIVE_QUANTITIES, Resolution, State,
};
use crate::real::{Real, array, dot};

/// The strength, in free-stream speeds, over which the viscosity sets in. A negative one gives none.
const ONSET: f64 = 0.01;

/// Some equations of a gas, which leave the last of their `V` variables free.
#[derive(Clone, Copy, Debug)]
pub struct ShockCapturing<E> {
    /// The physical equations.
    pub physical: E,
    /// Their gas.
    pub gas: Gas,
}

/// The physical flow, and the strength.
#[derive(Clone, Copy)]
pub struct Flow<Physical, T, const D: usize> {
    physical: Physical,
    gas: navier_stokes::Flow<T, D>,
    strength: T,
}

/// `K ∇u`.
#[derive(Clone, Copy)]
pub struct Diffusion<Physical, T, const D: usize, const V: usize> {
    physical: Physical,
    /// By axis.
    artificial: [State<T, V>; D],
}

impl<E> ShockCapturing<E> {
    /// `1 / τ`: the strength relaxes while sound crosses the finest spacing.
    #[inline(always)]
    fn relaxation_rate<T: Real, const D: usize>(
        &self,
        gas: &navier_stokes::Flow<T, D>,
        resolution: &Resolution<T::Plain, D>,
    ) -> T {
        critical_speed(&self.gas, gas).scaled(resolution.wavenumber)
    }

    /// What diffuses with a small change of state, per spacing. The strength's own entry lacks a second spacing.
    #[inline(always)]
    fn flux_per_spacing<P, T: Real, const D: usize, const V: usize>(
        &self,
        flow: &Flow<P, T, D>,
        mut change: State<T, V>,
        resolution: &Resolution<T::Plain, D>,
    ) -> State<T, V> {
        // From the change of `ρE` to that of `ρH`.
        change[1 + D] = change[1 + D] + pressure_change(&self.gas, &flow.gas, change);
        let strength = ramp(flow.strength, ONSET);
        let mut flux = State(array!(variable in V => change[variable] * strength));
        flux[V - 1] = change[V - 1] * self.relaxation_rate(&flow.gas, resolution);
        flux
    }
}

/// Gives the strength's own flux its second spacing.
#[inline(always)]
fn with_smoothing<T: Real, const D: usize, const V: usize>(
    mut fluxes: [State<T, V>; D],
    resolution: &Resolution<T::Plain, D>,
) -> [State<T, V>; D] {
    let smoothing = across_spacing(array!(axis in D => fluxes[axis][V - 1]), resolution);
    for axis in 0..D {
        fluxes[axis][V - 1] = smoothing[axis];
    }
    fluxes
}

impl<E: Equations<D, V>, const D: usize, const V: usize> Equations<D, V> for ShockCapturing<E> {
    type Flow<T: Real> = Flow<E::Flow<T>, T, D>;
    type Diffusion<T: Real> = Diffusion<E::Diffusion<T>, T, D, V>;

    /// The sensor could not otherwise see a shock that sits on a face.
    const LIFTS_GRADIENT: bool = true;
    const READS_RESOLUTION: bool = true;

    fn describe(&self) -> Description {
        let mut description = self.physical.describe();
        // A speed, like the momentum of a unit density.
        let momentum = description.variables[1];
        description.variables.push(momentum);
        description
    }

    #[inline(always)]
    fn is_diffusive(&self) -> bool {
        true
    }

    #[inline(always)]
    fn has_source(&self) -> bool {
        true
    }

    #[inline(always)]
    fn flow<T: Real>(&self, state: State<T, V>) -> Self::Flow<T> {
        Flow {
            physical: self.physical.flow(state),
            gas: self.gas.flow(Conserved::of(state)),
            strength: state[V - 1],
        }
    }

    #[inline(always)]
    fn convective_flux<T: Real>(
        &self,
        flow: &Self::Flow<T>,
        direction: [T::Plain; D],
        grid_speed: T::Plain,
    ) -> State<T, V> {
        self.physical.convective_flux(&flow.physical, direction, grid_speed)
    }

    #[inline(always)]
    fn upwind_dissipation<T: Real>(
        &self,
        [inside, outside]: [&Self::Flow<T>; 2],
        jump: State<T, V>,
        face: &FacePoint<T::Plain, D>,
    ) -> State<T, V> {
        self.physical.upwind_dissipation([&inside.physical, &outside.physical], jump, face)
    }

    #[inline(always)]
    fn trace_dissipation<T: Real>(
        &self,
        trace: &Self::Flow<T>,
        jump: State<T, V>,
        face: &FacePoint<T::Plain, D>,
    ) -> State<T, V> {
        self.physical.trace_dissipation(&trace.physical, jump, face)
    }

    #[inline(always)]
    fn diffusion<T: Real>(
        &self,
        flow: &Self::Flow<T>,
        gradient: &[State<T, V>; D],
        resolution: &Resolution<T::Plain, D>,
    ) -> Self::Diffusion<T> {
        let fluxes = array!(axis in D => {
            let change = State::along(gradient, resolution.spacing[axis]);
            self.flux_per_spacing(flow, change, resolution)
        });
        Diffusion {
            physical: self.physical.diffusion(&flow.physical, gradient, resolution),
            artificial: with_smoothing(fluxes, resolution),
        }
    }

    #[inline(always)]
    fn jump_diffusion<T: Real>(
        &self,
        flow: &Self::Flow<T>,
        jump: State<T, V>,
        normal: [T::Plain; D],
        resolution: &Resolution<T::Plain, D>,
    ) -> Self::Diffusion<T> {
        let per_spacing = self.flux_per_spacing(flow, jump, resolution);
        let fluxes = array!(axis in D => per_spacing.scaled(dot(resolution.spacing[axis], normal)));
        Diffusion {
            physical: self.physical.jump_diffusion(&flow.physical, jump, normal, resolution),
            artificial: with_smoothing(fluxes, resolution),
        }
    }

    #[inline(always)]
    fn diffusive_flux<T: Real>(
        &self,
        diffusion: &Self::Diffusion<T>,
        direction: [T::Plain; D],
    ) -> State<T, V> {
        self.physical.diffusive_flux(&diffusion.physical, direction)
            + State::along(&diffusion.artificial, direction)
    }

    #[inline(always)]
    fn source<T: Real>(
        &self,
        flow: &Self::Flow<T>,
        gradient: &[State<T, V>; D],
        fixed_fields: [T::Plain; FIXED_FIELDS],
        resolution: &Resolution<T::Plain, D>,
    ) -> State<T, V> {
        let shortfall = demand(&self.gas, &flow.gas, gradient, resolution) - flow.strength;
        let mut source = self.physical.source(&flow.physical, gradient, fixed_fields, resolution);
        source[V - 1] = shortfall * self.relaxation_rate(&flow.gas, resolution);
        source
    }

    /// No artificial flux crosses a boundary.
    #[inline(always)]
    fn boundary_flux<T: Real>(
        &self,
        boundary: &BoundaryPoint<T, D, V>,
    ) -> BoundaryFlux<T, Self::Diffusion<T>, V> {
        let BoundaryFlux { convective, diffusive, symmetry, jump } = self.physical.boundary_flux(boundary);
        let artificial = [jump.zeroed(); D];
        BoundaryFlux {
            convective,
            diffusive,
            symmetry: symmetry.map(|physical| Diffusion { physical, artificial }),
            jump,
        }
    }

    fn boundary_load(&self, boundary: &BoundaryPoint<f64, D, V>) -> BoundaryLoad {
        self.physical.boundary_load(boundary)
    }

    #[inline(always)]
    fn positive_quantities<T: Real>(&self, flow: &Self::Flow<T>) -> [T; POSITIVE_QUANTITIES] {
        self.physical.positive_quantities(&flow.physical)
    }

    #[inline(always)]
    fn wave_speed<T: Real>(&self, flow: &Self::Flow<T>, direction: [T::Plain; D], grid_speed: T::Plain) -> T {
        self.physical.wave_speed(&flow.physical, direction, grid_speed)
    }

    #[inline(always)]
    fn diffusivity<T: Real>(
        &self,
        flow: &Self::Flow<T>,
        direction: [T::Plain; D],
        resolution: &Resolution<T::Plain, D>,
    ) -> T {
        let step = array!(axis in D => dot(resolution.spacing[axis], direction));
        // Diffusing the enthalpy moves the energy γ times as fast.
        let artificial = ramp(flow.strength, ONSET).scaled(dot(step, direction)) * self.gas.gamma;
        let smoothing = self.relaxation_rate(&flow.gas, resolution).scaled(dot(step, step));
        smoothing.max(artificial + self.physical.diffusivity(&flow.physical, direction, resolution))
    }
}
