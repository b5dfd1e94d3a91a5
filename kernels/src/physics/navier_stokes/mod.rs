//! The Euler and Navier–Stokes equations of a perfect gas, for density, momentum and total energy.
//!
//! Units are those of the free stream: its density, speed and temperature are 1.

mod boundary;
mod convection;
mod diffusion;
mod openings;
mod walls;

use std::iter::repeat_n;

pub(crate) use self::boundary::Sides;
pub(crate) use self::convection::{Mean, WAVE_SPEED_FLOOR, roe_weight};
pub use self::diffusion::Diffusion;
use self::diffusion::Diffusivities;
use super::{
    BoundaryFlux, BoundaryLoad, BoundaryPoint, Description, Equations, FIXED_FIELDS, FacePoint,
    POSITIVE_QUANTITIES, Resolution, State, Variable,
};
use crate::real::{Real, along, array, dot};

/// A calorically perfect gas.
#[derive(Clone, Copy, Debug)]
pub struct Gas {
    /// The ratio of specific heats.
    pub gamma: f64,
    /// The free stream's pressure, `1 / (γ M²)`.
    pub pressure: f64,
    /// The free stream's viscosity; zero gives the Euler equations.
    pub viscosity: f64,
    /// The Prandtl number.
    pub prandtl: f64,
    /// Sutherland's constant over the free-stream temperature; absent for a constant viscosity.
    pub sutherland: Option<f64>,
}

/// The equations, on the first `D + 2` of `V` variables. They give zero for any further ones, which a larger set
/// that builds on them fills in.
#[derive(Clone, Copy, Debug)]
pub struct NavierStokes<const D: usize, const V: usize> {
    /// The fluid.
    pub gas: Gas,
    /// Whether the first `D` fixed fields are a force per mass.
    pub is_accelerated: bool,
}

/// The entries of a [`State`] that belong to these equations.
#[derive(Clone, Copy)]
pub struct Conserved<T, const D: usize> {
    /// Of mass.
    pub density: T,
    /// Of momentum.
    pub momentum: [T; D],
    /// Of total energy.
    pub energy: T,
}

/// A state together with what the fluxes derive from it.
#[derive(Clone, Copy)]
pub struct Flow<T, const D: usize> {
    /// The state.
    pub conserved: Conserved<T, D>,
    /// One over the density.
    pub specific_volume: T,
    /// The velocity.
    pub velocity: [T; D],
    /// The static pressure.
    pub pressure: T,
    /// Over the density, if a turbulence model gives one.
    pub eddy_viscosity: Option<T>,
}

impl<T: Real, const D: usize> Conserved<T, D> {
    /// Names the leading entries of a state.
    #[inline(always)]
    pub fn of<const V: usize>(state: State<T, V>) -> Self {
        Self { density: state[0], momentum: array!(i in D => state[1 + i]), energy: state[1 + D] }
    }

    /// The inverse of [`Self::of`].
    #[inline(always)]
    pub fn state<const V: usize>(self) -> State<T, V> {
        let mut state = State([self.density.constant(0.0); V]);
        state[0] = self.density;
        for i in 0..D {
            state[1 + i] = self.momentum[i];
        }
        state[1 + D] = self.energy;
        state
    }
}

impl<T: Real, const D: usize> Flow<T, D> {
    /// The total enthalpy per mass.
    #[inline(always)]
    pub(crate) fn enthalpy(&self) -> T {
        (self.conserved.energy + self.pressure) * self.specific_volume
    }

    /// `∂vᵢ/∂xⱼ` as `[j][i]`.
    #[inline(always)]
    pub(crate) fn velocity_gradient<const V: usize>(&self, gradient: &[State<T, V>; D]) -> [[T; D]; D] {
        array!(j in D => array!(i in D =>
            (gradient[j][1 + i] - self.velocity[i] * gradient[j][0]) * self.specific_volume))
    }
}

/// The square of the curl, from a [velocity gradient](Flow::velocity_gradient).
#[inline(always)]
pub(crate) fn squared_vorticity<T: Real, const D: usize>(slopes: &[[T; D]; D]) -> T {
    let about_z = slopes[0][1] - slopes[1][0];
    let mut sum = about_z * about_z;
    for j in 2..D {
        for i in 0..j {
            let component = slopes[i][j] - slopes[j][i];
            sum = component.mul_add(component, sum);
        }
    }
    sum
}

impl Gas {
    /// Whether the viscous terms are there.
    #[inline(always)]
    pub fn is_viscous(&self) -> bool {
        self.viscosity > 0.0
    }

    /// The free stream's speed of sound.
    pub fn free_stream_sound_speed(&self) -> f64 {
        (self.gamma * self.pressure).sqrt()
    }

    /// Derives the flow from the conserved variables.
    #[inline(always)]
    pub fn flow<T: Real, const D: usize>(&self, conserved: Conserved<T, D>) -> Flow<T, D> {
        let specific_volume = conserved.density.recip();
        let velocity = array!(i in D => conserved.momentum[i] * specific_volume);
        let internal_energy =
            dot(conserved.momentum, velocity).mul_add(conserved.density.constant(-0.5), conserved.energy);
        let pressure = internal_energy * (self.gamma - 1.0);
        Flow { conserved, specific_volume, velocity, pressure, eddy_viscosity: None }
    }

    #[inline(always)]
    fn primitive_flow<T: Real, const D: usize>(
        &self,
        density: T,
        velocity: [T; D],
        pressure: T,
    ) -> Flow<T, D> {
        let momentum = array!(i in D => density * velocity[i]);
        let energy = pressure * (self.gamma - 1.0).recip() + dot(momentum, velocity) * 0.5;
        let conserved = Conserved { density, momentum, energy };
        Flow { conserved, specific_volume: density.recip(), velocity, pressure, eddy_viscosity: None }
    }

    #[inline(always)]
    fn sound_speed<T: Real, const D: usize>(&self, flow: &Flow<T, D>) -> T {
        (flow.pressure * flow.specific_volume * self.gamma).sqrt()
    }
}

impl<const D: usize, const V: usize> Equations<D, V> for NavierStokes<D, V> {
    type Flow<T: Real> = Flow<T, D>;
    type Diffusion<T: Real> = Diffusion<T, D>;

    fn describe(&self) -> Description {
        let gas = self.gas;
        // Under these weights a sound wave is equally large in every variable.
        let speed = gas.free_stream_sound_speed().max(1.0);
        let density = Variable { scale: 1.0, weight: 1.0 };
        let momentum = Variable { scale: 1.0, weight: speed.recip() };
        let energy = Variable {
            scale: gas.pressure / (gas.gamma - 1.0) + 0.5,
            weight: (gas.gamma - 1.0) / (speed * speed),
        };
        Description {
            variables: [density].into_iter().chain(repeat_n(momentum, D)).chain([energy]).collect(),
            vectors: vec![1],
            wave_speed: 1.0 + gas.free_stream_sound_speed(),
            diffusivity: gas.viscosity,
        }
    }

    #[inline(always)]
    fn is_diffusive(&self) -> bool {
        self.gas.is_viscous()
    }

    #[inline(always)]
    fn has_source(&self) -> bool {
        self.is_accelerated
    }

    #[inline(always)]
    fn flow<T: Real>(&self, state: State<T, V>) -> Flow<T, D> {
        self.gas.flow(Conserved::of(state))
    }

    #[inline(always)]
    fn convective_flux<T: Real>(
        &self,
        flow: &Flow<T, D>,
        direction: [T::Plain; D],
        grid_speed: T::Plain,
    ) -> State<T, V> {
        self.gas.convective_flux(flow, direction, grid_speed).state()
    }

    #[inline(always)]
    fn upwind_dissipation<T: Real>(
        &self,
        sides: [&Flow<T, D>; 2],
        jump: State<T, V>,
        face: &FacePoint<T::Plain, D>,
    ) -> State<T, V> {
        self.gas.dissipation(Mean::roe(sides), Conserved::of(jump), face).state()
    }

    #[inline(always)]
    fn trace_dissipation<T: Real>(
        &self,
        trace: &Flow<T, D>,
        jump: State<T, V>,
        face: &FacePoint<T::Plain, D>,
    ) -> State<T, V> {
        self.gas.dissipation(Mean::of(trace), Conserved::of(jump), face).state()
    }

    #[inline(always)]
    fn diffusion<T: Real>(
        &self,
        flow: &Flow<T, D>,
        gradient: &[State<T, V>; D],
        _: &Resolution<T::Plain, D>,
    ) -> Diffusion<T, D> {
        self.gas.diffusion(flow, array!(axis in D => Conserved::of(gradient[axis])))
    }

    #[inline(always)]
    fn jump_diffusion<T: Real>(
        &self,
        flow: &Flow<T, D>,
        jump: State<T, V>,
        normal: [T::Plain; D],
        _: &Resolution<T::Plain, D>,
    ) -> Diffusion<T, D> {
        self.gas.jump_diffusion(flow, Conserved::of(jump), normal)
    }

    #[inline(always)]
    fn diffusive_flux<T: Real>(&self, diffusion: &Diffusion<T, D>, direction: [T::Plain; D]) -> State<T, V> {
        diffusion.along(direction).state()
    }

    #[inline(always)]
    fn penalty_flux<T: Real>(
        &self,
        flow: &Flow<T, D>,
        jump: State<T, V>,
        normal: [T::Plain; D],
        _: &Resolution<T::Plain, D>,
    ) -> State<T, V> {
        self.gas.penalty_flux(flow, Conserved::of(jump), normal).state()
    }

    /// A body force, and its work.
    #[inline(always)]
    fn source<T: Real>(
        &self,
        flow: &Flow<T, D>,
        _: &[State<T, V>; D],
        fixed_fields: [T::Plain; FIXED_FIELDS],
        _: &Resolution<T::Plain, D>,
    ) -> State<T, V> {
        let Conserved { density, momentum, .. } = flow.conserved;
        let acceleration = array!(i in D => fixed_fields[i]);
        let force = array!(i in D => density.scaled(acceleration[i]));
        Conserved { density: density.constant(0.0), momentum: force, energy: along(momentum, acceleration) }
            .state()
    }

    #[inline(always)]
    fn boundary_flux<T: Real>(
        &self,
        boundary: &BoundaryPoint<T, D, V>,
    ) -> BoundaryFlux<T, Diffusion<T, D>, V> {
        self.flux_between(boundary, &self.sides(boundary))
    }

    fn boundary_load(&self, boundary: &BoundaryPoint<f64, D, V>) -> BoundaryLoad {
        self.load_between(boundary, &self.sides(boundary))
    }

    /// The density and the pressure.
    #[inline(always)]
    fn positive_quantities<T: Real>(&self, flow: &Flow<T, D>) -> [T; POSITIVE_QUANTITIES] {
        [flow.conserved.density, flow.pressure * self.gas.pressure.recip()]
    }

    #[inline(always)]
    fn wave_speed<T: Real>(&self, flow: &Flow<T, D>, direction: [T::Plain; D], grid_speed: T::Plain) -> T {
        let relative_speed = along(flow.velocity, direction) - T::lift(grid_speed);
        self.gas.sound_speed(flow).scaled_add(dot(direction, direction).sqrt(), relative_speed.abs())
    }

    #[inline(always)]
    fn diffusivity<T: Real>(
        &self,
        flow: &Flow<T, D>,
        direction: [T::Plain; D],
        _: &Resolution<T::Plain, D>,
    ) -> T {
        let Diffusivities { viscosity, conductivity } = self.gas.diffusivities(flow);
        conductivity.max(viscosity * (4.0 / 3.0)).scaled(dot(direction, direction))
    }
}
