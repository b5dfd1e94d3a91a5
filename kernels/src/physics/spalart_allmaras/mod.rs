//! The Reynolds-averaged equations with the negative Spalart–Allmaras model. `ρν̃` follows the gas's variables:
//!
//! `∂(ρν̃)/∂t + ∇·(ρν̃ v − κ ρ ∇ν̃) = ρ (P − D) + (cb2/σ) ρ |∇ν̃|² − κ ∇ρ·∇ν̃`, with `κ = (ν + ν̃ fn) / σ`.

mod boundary;
mod model;

pub use self::model::{Budget, Closure};
use self::model::{CB2, SIGMA};
use super::navier_stokes::{self, Mean, NavierStokes, roe_weight, squared_vorticity};
use super::{
    BoundaryFlux, BoundaryLoad, BoundaryPoint, Description, Equations, FIXED_FIELDS, FacePoint,
    POSITIVE_QUANTITIES, Resolution, State, Variable,
};
use crate::real::{Real, along, array, dot};

/// The fixed field that holds one over the distance to the nearest wall.
pub const INVERSE_WALL_DISTANCE: usize = 3;

/// Keeps the vorticity's size differentiable in a uniform flow. It is in free-stream speeds per reference length.
const LEAST_VORTICITY: f64 = 1e-8;

/// The equations, on the first `D + 3` of `V` variables.
#[derive(Clone, Copy, Debug)]
pub struct SpalartAllmaras<const D: usize, const V: usize> {
    /// Those of the mean flow.
    pub mean_flow: NavierStokes<D, V>,
    /// The length in the Reynolds number.
    pub reference_length: f64,
}

/// The gas's flow, with its eddy viscosity, and the model's variable.
#[derive(Clone, Copy)]
pub struct Flow<T, const D: usize> {
    gas: navier_stokes::Flow<T, D>,
    closure: Closure<T>,
}

/// `K ∇u`.
#[derive(Clone, Copy)]
pub struct Diffusion<T, const D: usize> {
    gas: navier_stokes::Diffusion<T, D>,
    /// `κ ρ ∇ν̃`.
    model: [T; D],
}

impl<const D: usize, const V: usize> SpalartAllmaras<D, V> {
    /// The position of `ρν̃`.
    const MODEL: usize = D + 2;

    #[inline(always)]
    fn with_eddy_viscosity<T: Real>(&self, gas: navier_stokes::Flow<T, D>, nu_tilde: T) -> Flow<T, D> {
        let closure = Closure { nu_tilde, viscosity: self.mean_flow.gas.kinematic_viscosity(&gas) };
        Flow { gas: navier_stokes::Flow { eddy_viscosity: Some(closure.eddy_viscosity()), ..gas }, closure }
    }

    /// The `ρ Δν̃` of a small change of state.
    #[inline(always)]
    fn model_change<T: Real>(nu_tilde: T, change: State<T, V>) -> T {
        change[Self::MODEL] - nu_tilde * change[0]
    }

    /// `κ ρ Δν̃`.
    #[inline(always)]
    fn model_diffusion<T: Real>(flow: &Flow<T, D>, change: State<T, V>) -> T {
        flow.closure.diffusivity() * Self::model_change(flow.closure.nu_tilde, change)
    }

    /// Completes the gas's dissipation with that of a scalar that it carries, so that a constant `ν̃` stays constant.
    #[inline(always)]
    fn with_model_dissipation<T: Real>(
        mut dissipation: State<T, V>,
        nu_tilde: T,
        speed: T,
        jump: State<T, V>,
    ) -> State<T, V> {
        dissipation[Self::MODEL] =
            speed.mul_add(Self::model_change(nu_tilde, jump), nu_tilde * dissipation[0]);
        dissipation
    }
}

impl<const D: usize, const V: usize> Equations<D, V> for SpalartAllmaras<D, V> {
    type Flow<T: Real> = Flow<T, D>;
    type Diffusion<T: Real> = Diffusion<T, D>;

    const LIFTS_GRADIENT: bool = true;

    fn describe(&self) -> Description {
        // In a layer, ν̃ is some √Re times the viscosity. An unscaled norm would not see it.
        let scale = (self.mean_flow.gas.viscosity * self.reference_length).sqrt();
        let mut description = self.mean_flow.describe();
        let momentum_weight = description.variables[1].weight;
        description.variables.push(Variable { scale, weight: momentum_weight / scale });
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
        let gas = self.mean_flow.flow(state);
        self.with_eddy_viscosity(gas, state[Self::MODEL] * gas.specific_volume)
    }

    #[inline(always)]
    fn convective_flux<T: Real>(
        &self,
        flow: &Flow<T, D>,
        direction: [T::Plain; D],
        grid_speed: T::Plain,
    ) -> State<T, V> {
        let mut flux = self.mean_flow.convective_flux(&flow.gas, direction, grid_speed);
        flux[Self::MODEL] = flux[0] * flow.closure.nu_tilde;
        flux
    }

    #[inline(always)]
    fn upwind_dissipation<T: Real>(
        &self,
        [inside, outside]: [&Flow<T, D>; 2],
        jump: State<T, V>,
        face: &FacePoint<T::Plain, D>,
    ) -> State<T, V> {
        let sides = [&inside.gas, &outside.gas];
        let difference = inside.closure.nu_tilde - outside.closure.nu_tilde;
        let nu_tilde = difference.mul_add(roe_weight(sides), outside.closure.nu_tilde);
        let speed = self.mean_flow.gas.entropy_speed(Mean::roe(sides), face);
        Self::with_model_dissipation(
            self.mean_flow.upwind_dissipation(sides, jump, face),
            nu_tilde,
            speed,
            jump,
        )
    }

    #[inline(always)]
    fn trace_dissipation<T: Real>(
        &self,
        trace: &Flow<T, D>,
        jump: State<T, V>,
        face: &FacePoint<T::Plain, D>,
    ) -> State<T, V> {
        let speed = self.mean_flow.gas.entropy_speed(Mean::of(&trace.gas), face);
        Self::with_model_dissipation(
            self.mean_flow.trace_dissipation(&trace.gas, jump, face),
            trace.closure.nu_tilde,
            speed,
            jump,
        )
    }

    #[inline(always)]
    fn diffusion<T: Real>(
        &self,
        flow: &Flow<T, D>,
        gradient: &[State<T, V>; D],
        resolution: &Resolution<T::Plain, D>,
    ) -> Diffusion<T, D> {
        Diffusion {
            gas: self.mean_flow.diffusion(&flow.gas, gradient, resolution),
            model: array!(axis in D => Self::model_diffusion(flow, gradient[axis])),
        }
    }

    #[inline(always)]
    fn jump_diffusion<T: Real>(
        &self,
        flow: &Flow<T, D>,
        jump: State<T, V>,
        normal: [T::Plain; D],
        resolution: &Resolution<T::Plain, D>,
    ) -> Diffusion<T, D> {
        let jump_diffusion = Self::model_diffusion(flow, jump);
        Diffusion {
            gas: self.mean_flow.jump_diffusion(&flow.gas, jump, normal, resolution),
            model: array!(axis in D => jump_diffusion.scaled(normal[axis])),
        }
    }

    #[inline(always)]
    fn diffusive_flux<T: Real>(&self, diffusion: &Diffusion<T, D>, direction: [T::Plain; D]) -> State<T, V> {
        let mut flux = self.mean_flow.diffusive_flux(&diffusion.gas, direction);
        flux[Self::MODEL] = along(diffusion.model, direction);
        flux
    }

    #[inline(always)]
    fn penalty_flux<T: Real>(
        &self,
        flow: &Flow<T, D>,
        jump: State<T, V>,
        normal: [T::Plain; D],
        resolution: &Resolution<T::Plain, D>,
    ) -> State<T, V> {
        let mut flux = self.mean_flow.penalty_flux(&flow.gas, jump, normal, resolution);
        flux[Self::MODEL] = Self::model_diffusion(flow, jump);
        flux
    }

    #[inline(always)]
    fn source<T: Real>(
        &self,
        flow: &Flow<T, D>,
        gradient: &[State<T, V>; D],
        fixed_fields: [T::Plain; FIXED_FIELDS],
        resolution: &Resolution<T::Plain, D>,
    ) -> State<T, V> {
        let Flow { gas, closure } = flow;
        let floor = (LEAST_VORTICITY / self.reference_length).powi(2);
        let vorticity = (squared_vorticity(&gas.velocity_gradient(gradient)) + floor).sqrt();
        let Budget { production, destruction } =
            closure.budget(vorticity, fixed_fields[INVERSE_WALL_DISTANCE]);

        let slope =
            array!(axis in D => Self::model_change(closure.nu_tilde, gradient[axis]) * gas.specific_volume);
        let density_slope = array!(axis in D => gradient[axis][0]);
        let rate = production - destruction + dot(slope, slope) * (CB2 / SIGMA);

        let mut source = self.mean_flow.source(gas, gradient, fixed_fields, resolution);
        source[Self::MODEL] =
            gas.conserved.density * rate - closure.diffusivity() * dot(density_slope, slope);
        source
    }

    #[inline(always)]
    fn boundary_flux<T: Real>(
        &self,
        boundary: &BoundaryPoint<T, D, V>,
    ) -> BoundaryFlux<T, Diffusion<T, D>, V> {
        self.flux_through(boundary)
    }

    fn boundary_load(&self, boundary: &BoundaryPoint<f64, D, V>) -> BoundaryLoad {
        self.load_on(boundary)
    }

    #[inline(always)]
    fn positive_quantities<T: Real>(&self, flow: &Flow<T, D>) -> [T; POSITIVE_QUANTITIES] {
        self.mean_flow.positive_quantities(&flow.gas)
    }

    #[inline(always)]
    fn wave_speed<T: Real>(&self, flow: &Flow<T, D>, direction: [T::Plain; D], grid_speed: T::Plain) -> T {
        self.mean_flow.wave_speed(&flow.gas, direction, grid_speed)
    }

    #[inline(always)]
    fn diffusivity<T: Real>(
        &self,
        flow: &Flow<T, D>,
        direction: [T::Plain; D],
        resolution: &Resolution<T::Plain, D>,
    ) -> T {
        let own = flow.closure.diffusivity().scaled(dot(direction, direction));
        own.max(self.mean_flow.diffusivity(&flow.gas, direction, resolution))
    }
}
