//! Boundary conditions, imposed weakly through the flux.

use super::walls::normal_force;
use super::{Conserved, Diffusion, Flow, Gas, NavierStokes};
use crate::physics::Condition::{
    self, FarField, HeatFluxWall, Inflow, IsothermalWall, MassFluxInflow, Outflow, Slip, VelocityInflow,
};
use crate::physics::{BoundaryData, BoundaryFlux, BoundaryLoad, BoundaryPoint, Equations, FacePoint, State};
use crate::real::{Real, along, array, dot};

/// The element's flow at a boundary, and the one that the condition sets against it.
#[derive(Clone, Copy)]
pub(crate) struct Sides<T, const D: usize> {
    pub inside: Flow<T, D>,
    pub outside: Flow<T, D>,
}

impl<const D: usize, const V: usize> NavierStokes<D, V> {
    #[inline(always)]
    pub(crate) fn sides<T: Real>(&self, boundary: &BoundaryPoint<T, D, V>) -> Sides<T, D> {
        let inside = self.flow(boundary.state);
        let outside = self.gas.outside_flow(boundary.condition, &boundary.data, &inside, &boundary.face);
        Sides { inside, outside }
    }

    #[inline(always)]
    pub(crate) fn flux_between<T: Real>(
        &self,
        boundary: &BoundaryPoint<T, D, V>,
        &Sides { inside, outside }: &Sides<T, D>,
    ) -> BoundaryFlux<T, Diffusion<T, D>, V> {
        let BoundaryPoint { condition, data, face, gradient, .. } = boundary;
        let jump = inside.conserved.state() - outside.conserved.state();
        let is_open = condition.is_open();
        let held_jump = if is_open { jump.zeroed() } else { jump };

        let convective = if condition.is_wall() {
            self.gas.wall_flux(&inside, &outside, data, face).state()
        } else {
            let outside_flux = self.convective_flux(&outside, face.normal, face.grid_speed());
            if matches!(condition, VelocityInflow | MassFluxInflow) {
                // The outside flow has taken the outgoing wave already, and Roe's flux would let it slip.
                outside_flux
            } else {
                let inside_flux = self.convective_flux(&inside, face.normal, face.grid_speed());
                (inside_flux + outside_flux + self.upwind_dissipation([&inside, &outside], jump, face)) * 0.5
            }
        };
        if !self.is_diffusive() {
            return BoundaryFlux {
                convective,
                diffusive: convective.zeroed(),
                symmetry: None,
                jump: held_jump,
            };
        }

        // Across an open boundary the flow is taken not to change. Elsewhere BR2 lifts the jump.
        let flow = if is_open { inside } else { outside };
        let correction =
            if is_open { State::along(gradient, face.normal) } else { jump.scaled(boundary.penalty) };
        let gradient =
            array!(axis in D => Conserved::of(correction.scaled_add(-face.normal[axis], gradient[axis])));
        let mut diffusion = self.gas.diffusion(&flow, gradient);
        let mut symmetry = self.gas.jump_diffusion(&outside, Conserved::of(jump), face.normal);
        if matches!(condition, HeatFluxWall | Slip) {
            diffusion = diffusion.insulated();
            symmetry = symmetry.insulated();
        }
        let mut diffusive = diffusion.along(face.normal);
        match condition {
            HeatFluxWall => diffusive.energy = diffusive.energy + T::lift(data.heat_flux),
            Slip => diffusive = normal_force(along(diffusive.momentum, face.normal), face),
            _ => {}
        }
        BoundaryFlux {
            convective,
            diffusive: diffusive.state(),
            symmetry: if is_open { None } else { Some(symmetry) },
            jump: held_jump,
        }
    }

    /// Takes the fluxes apart.
    pub(crate) fn load_between(
        &self,
        boundary: &BoundaryPoint<f64, D, V>,
        sides: &Sides<f64, D>,
    ) -> BoundaryLoad {
        let BoundaryPoint { condition, face, .. } = boundary;
        let Sides { inside, outside } = *sides;
        let flux = self.flux_between(boundary, sides);
        let convected = Conserved::<_, D>::of(flux.convective);
        let diffused = Conserved::<_, D>::of(flux.diffusive);

        let absolute_pressure = if condition.is_wall() {
            self.gas.wall_pressure(&inside, &outside, face)
        } else {
            outside.pressure
        };
        let pressure = absolute_pressure - self.gas.pressure;
        let friction = diffused.momentum.map(|stress| -stress);
        let gas_velocity = if condition.is_open() { inside.velocity } else { outside.velocity };
        // The work on gas that passes through the boundary is not done on the body.
        let passing_speed = dot(gas_velocity, face.normal) - face.grid_speed();
        let wall_velocity = array!(i in D => gas_velocity[i] - passing_speed * face.normal[i]);
        BoundaryLoad {
            pressure,
            friction: std::array::from_fn(|axis| friction.get(axis).copied().unwrap_or(0.0)),
            power: pressure * face.grid_speed() + dot(friction, wall_velocity),
            mass_flux: convected.density,
            heat_flux: -diffused.energy - dot(friction, gas_velocity),
            energy_flux: convected.energy - diffused.energy,
            wall_units: if condition.is_no_slip() {
                self.gas.wall_units(&outside, friction, face.normal)
            } else {
                0.0
            },
        }
    }
}

impl Gas {
    fn wall_units<const D: usize>(&self, wall: &Flow<f64, D>, friction: [f64; D], normal: [f64; D]) -> f64 {
        let shear = array!(i in D => friction[i] - dot(friction, normal) * normal[i]);
        let friction_velocity = (dot(shear, shear).sqrt() * wall.specific_volume).sqrt();
        if self.is_viscous() { friction_velocity / self.kinematic_viscosity(wall) } else { 0.0 }
    }

    /// The flow that a condition sets against the element's.
    #[inline(always)]
    fn outside_flow<T: Real, const D: usize>(
        &self,
        condition: Condition,
        data: &BoundaryData<T::Plain>,
        inside: &Flow<T, D>,
        face: &FacePoint<T::Plain, D>,
    ) -> Flow<T, D> {
        let velocity = array!(i in D => T::lift(data.velocity[i]));
        match condition {
            FarField | Condition::State => {
                self.primitive_flow(T::lift(data.density), velocity, T::lift(data.pressure))
            }
            Inflow => self.reservoir_inflow(inside, data, face),
            VelocityInflow => self.velocity_inflow(inside, data, face),
            MassFluxInflow => self.mass_flux_inflow(inside, data, face),
            Outflow => self.outflow(inside, data, face),
            HeatFluxWall => self.wall(inside, velocity, inside.pressure, data, face),
            IsothermalWall => {
                let pressure = inside.conserved.density.scaled(data.temperature * self.pressure);
                self.wall(inside, velocity, pressure, data, face)
            }
            Slip => {
                let sliding = array!(i in D => inside.velocity[i] - T::lift(face.velocity[i]));
                self.wall(inside, sliding, inside.pressure, data, face)
            }
        }
    }
}
