//! The Navier–Stokes equations with a dye: `∂(ρc)/∂t + ∇·(ρc v − κ ρ ∇c) = −a ρc + b ρ ∂c/∂x`.
//!
//! The dye's mass per volume is the last variable, and `a` and `b` are the first two fixed fields.

use schurflow_kernels::array;
use schurflow_kernels::physics::navier_stokes::{self, NavierStokes};
use schurflow_kernels::physics::{
    BoundaryFlux, BoundaryLoad, BoundaryPoint, Description, Equations, FIXED_FIELDS, FacePoint,
    POSITIVE_QUANTITIES, Resolution, State, Variable,
};
use schurflow_kernels::real::{Real, along, dot};

/// `κ`.
pub const DIFFUSIVITY: f64 = 0.03;

/// Keeps the square of the dye's wave speed from zero, so that upwinding is smooth.
const SPEED_FLOOR: f64 = 1e-3;

#[derive(Clone, Copy)]
pub struct Dyed<const D: usize, const V: usize>(pub NavierStokes<D, V>);

#[derive(Clone, Copy)]
pub struct Flow<T, const D: usize> {
    gas: navier_stokes::Flow<T, D>,
    concentration: T,
}

#[derive(Clone, Copy)]
pub struct Diffusion<T, const D: usize> {
    gas: navier_stokes::Diffusion<T, D>,
    dye: [T; D],
}

impl<T: Real, const D: usize> Flow<T, D> {
    /// `ρ Δc` of a small change of state.
    #[inline(always)]
    fn dye_change<const V: usize>(&self, change: State<T, V>) -> T {
        change[V - 1] - self.concentration * change[0]
    }

    /// Adds the dye that goes with a flux's mass.
    #[inline(always)]
    fn carried<const V: usize>(&self, mut flux: State<T, V>) -> State<T, V> {
        flux[V - 1] = flux[0] * self.concentration;
        flux
    }

    /// Completes the gas's upwinding with the wave that carries a jump in concentration.
    #[inline(always)]
    fn upwinded<const V: usize>(
        &self,
        gas: State<T, V>,
        jump: State<T, V>,
        face: &FacePoint<T::Plain, D>,
    ) -> State<T, V> {
        let speed = along(self.gas.velocity, face.normal) - T::lift(face.grid_speed());
        let mut flux = self.carried(gas);
        flux[V - 1] = flux[V - 1] + (speed * speed + SPEED_FLOOR).sqrt() * self.dye_change(jump);
        flux
    }
}

impl<const D: usize, const V: usize> Equations<D, V> for Dyed<D, V> {
    type Flow<T: Real> = Flow<T, D>;
    type Diffusion<T: Real> = Diffusion<T, D>;

    fn describe(&self) -> Description {
        let mut description = self.0.describe();
        description.variables.push(Variable { scale: 1.0, weight: 1.0 });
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
    fn flow<T: Real>(&self, state: State<T, V>) -> Flow<T, D> {
        let gas = self.0.flow(state);
        Flow { gas, concentration: state[V - 1] * gas.specific_volume }
    }

    #[inline(always)]
    fn convective_flux<T: Real>(
        &self,
        flow: &Flow<T, D>,
        direction: [T::Plain; D],
        grid_speed: T::Plain,
    ) -> State<T, V> {
        flow.carried(self.0.convective_flux(&flow.gas, direction, grid_speed))
    }

    #[inline(always)]
    fn upwind_dissipation<T: Real>(
        &self,
        [inside, outside]: [&Flow<T, D>; 2],
        jump: State<T, V>,
        face: &FacePoint<T::Plain, D>,
    ) -> State<T, V> {
        let gas = self.0.upwind_dissipation([&inside.gas, &outside.gas], jump, face);
        (inside.upwinded(gas, jump, face) + outside.upwinded(gas, jump, face)) * 0.5
    }

    #[inline(always)]
    fn trace_dissipation<T: Real>(
        &self,
        trace: &Flow<T, D>,
        jump: State<T, V>,
        face: &FacePoint<T::Plain, D>,
    ) -> State<T, V> {
        trace.upwinded(self.0.trace_dissipation(&trace.gas, jump, face), jump, face)
    }

    #[inline(always)]
    fn diffusion<T: Real>(
        &self,
        flow: &Flow<T, D>,
        gradient: &[State<T, V>; D],
        resolution: &Resolution<T::Plain, D>,
    ) -> Diffusion<T, D> {
        let dye = array!(axis in D => flow.dye_change(gradient[axis]) * DIFFUSIVITY);
        Diffusion { gas: self.0.diffusion(&flow.gas, gradient, resolution), dye }
    }

    #[inline(always)]
    fn jump_diffusion<T: Real>(
        &self,
        flow: &Flow<T, D>,
        jump: State<T, V>,
        normal: [T::Plain; D],
        resolution: &Resolution<T::Plain, D>,
    ) -> Diffusion<T, D> {
        let dye = array!(axis in D => (flow.dye_change(jump) * DIFFUSIVITY).scaled(normal[axis]));
        Diffusion { gas: self.0.jump_diffusion(&flow.gas, jump, normal, resolution), dye }
    }

    #[inline(always)]
    fn diffusive_flux<T: Real>(&self, diffusion: &Diffusion<T, D>, direction: [T::Plain; D]) -> State<T, V> {
        let mut flux = self.0.diffusive_flux(&diffusion.gas, direction);
        flux[V - 1] = along(diffusion.dye, direction);
        flux
    }

    #[inline(always)]
    fn source<T: Real>(
        &self,
        flow: &Flow<T, D>,
        gradient: &[State<T, V>; D],
        [decay_rate, drift, ..]: [T::Plain; FIXED_FIELDS],
        _: &Resolution<T::Plain, D>,
    ) -> State<T, V> {
        let dye = flow.gas.conserved.density * flow.concentration;
        let mut source = gradient[0].zeroed();
        source[V - 1] = flow.dye_change(gradient[0]).scaled(drift) - dye.scaled(decay_rate);
        source
    }

    /// The dye crosses a boundary with the gas alone.
    #[inline(always)]
    fn boundary_flux<T: Real>(
        &self,
        boundary: &BoundaryPoint<T, D, V>,
    ) -> BoundaryFlux<T, Diffusion<T, D>, V> {
        let BoundaryFlux { convective, diffusive, symmetry, jump } = self.0.boundary_flux(boundary);
        let dye = [convective[0].constant(0.0); D];
        BoundaryFlux {
            convective: self.flow(boundary.state).carried(convective),
            diffusive,
            symmetry: symmetry.map(|gas| Diffusion { gas, dye }),
            jump,
        }
    }

    fn boundary_load(&self, boundary: &BoundaryPoint<f64, D, V>) -> BoundaryLoad {
        self.0.boundary_load(boundary)
    }

    #[inline(always)]
    fn positive_quantities<T: Real>(&self, flow: &Flow<T, D>) -> [T; POSITIVE_QUANTITIES] {
        self.0.positive_quantities(&flow.gas)
    }

    #[inline(always)]
    fn wave_speed<T: Real>(&self, flow: &Flow<T, D>, direction: [T::Plain; D], grid_speed: T::Plain) -> T {
        self.0.wave_speed(&flow.gas, direction, grid_speed)
    }

    #[inline(always)]
    fn diffusivity<T: Real>(
        &self,
        flow: &Flow<T, D>,
        direction: [T::Plain; D],
        resolution: &Resolution<T::Plain, D>,
    ) -> T {
        let gas = self.0.diffusivity(&flow.gas, direction, resolution);
        gas.max(T::lift(dot(direction, direction) * DIFFUSIVITY))
    }
}
