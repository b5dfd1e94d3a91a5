//! Boundary conditions, imposed weakly through the flux.

use super::{FaceFlux, FacePoint, Flow, Gas, Side, State};
use crate::real::{Real, along, array, dot};

/// The numbers that a boundary point is given: a scalar, a vector of three, and another scalar.
pub const BOUNDARY_DATA: usize = 5;

/// A kind of boundary. Each lists its [`BOUNDARY_DATA`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Condition {
    /// Takes the incoming characteristics from: density, velocity, pressure.
    FarField,
    /// Prescribes, for the viscous terms too: density, velocity, pressure.
    State,
    /// Subsonic inflow: total temperature, direction, total pressure.
    Inflow,
    /// Prescribes the pressure where the flow is subsonic: nothing, nothing, pressure.
    Outflow,
    /// No slip and no heat flux: nothing, sliding velocity, nothing.
    AdiabaticWall,
    /// No slip: temperature, sliding velocity, nothing.
    IsothermalWall,
    /// An inviscid wall or a plane of symmetry, with no data.
    Slip,
}

impl Gas {
    #[inline(always)]
    pub(crate) fn boundary_flux<T: Real, const D: usize>(
        &self,
        condition: Condition,
        data: [T::Plain; BOUNDARY_DATA],
        inside: &Side<T, D>,
        face: &FacePoint<T::Plain, D>,
    ) -> FaceFlux<T, D> {
        use Condition::*;
        let inner = self.flow(inside.state);
        let (first, vector, last) =
            (T::lift(data[0]), array!(i in D => T::lift(data[1 + i])), T::lift(data[4]));
        let outer = match condition {
            FarField | State => self.primitive_flow(first, vector, last),
            Inflow => self.inflow(&inner, first, vector, last, face),
            Outflow => self.outflow(&inner, last, face),
            AdiabaticWall => self.wall(&inner, vector, inner.pressure, face),
            IsothermalWall => self.wall(&inner, vector, inner.state.density * first * self.pressure, face),
            Slip => {
                let relative = array!(i in D => inner.velocity[i] - T::lift(face.velocity[i]));
                self.wall(&inner, relative, inner.pressure, face)
            }
        };
        let inviscid = match condition {
            FarField | State | Inflow | Outflow => self.roe(&inner, &outer, face),
            AdiabaticWall | IsothermalWall | Slip => self.wall_flux(&inner, face),
        };
        if !self.is_viscous() {
            return FaceFlux { normal: inviscid, symmetry: None };
        }
        if matches!(condition, FarField | Inflow | Outflow) {
            return FaceFlux { normal: inviscid - self.open_diffusion(&inner, inside, face), symmetry: None };
        }
        let jump = inside.state - outer.state;
        let (mut diffusion, mut symmetry) =
            (self.penalised(&outer, inside, jump, face), self.jump_diffusion(&outer, jump, face.normal));
        if matches!(condition, AdiabaticWall | Slip) {
            (diffusion, symmetry) = (diffusion.insulated(), symmetry.insulated());
        }
        let mut viscous = diffusion.along(face.normal);
        if condition == Slip {
            viscous = normal_force(along(viscous.momentum, face.normal), face);
        }
        FaceFlux { normal: inviscid - viscous, symmetry: Some(symmetry) }
    }

    /// The flow at a wall that slides at the tangential part of `sliding`, relative to the mesh.
    #[inline(always)]
    fn wall<T: Real, const D: usize>(
        &self,
        inner: &Flow<T, D>,
        sliding: [T; D],
        pressure: T,
        face: &FacePoint<T::Plain, D>,
    ) -> Flow<T, D> {
        let leak = -along(sliding, face.normal);
        let velocity =
            array!(i in D => leak.scaled_add(face.normal[i], sliding[i] + T::lift(face.velocity[i])));
        self.primitive_flow(inner.state.density, velocity, pressure)
    }

    /// No mass passes, and the wall feels the pressure of the reflected sound wave.
    #[inline(always)]
    fn wall_flux<T: Real, const D: usize>(
        &self,
        inner: &Flow<T, D>,
        face: &FacePoint<T::Plain, D>,
    ) -> State<T, D> {
        let approach = along(inner.velocity, face.normal) - T::lift(face.sweep());
        let pressure = inner.pressure + inner.state.density * self.sound_speed(inner) * approach;
        State { energy: pressure.scaled(face.sweep()), ..normal_force(pressure + -self.pressure, face) }
    }

    /// The flow that has the given total conditions and the interior's outgoing Riemann invariant.
    #[inline(always)]
    fn inflow<T: Real, const D: usize>(
        &self,
        inner: &Flow<T, D>,
        total_temperature: T,
        direction: [T; D],
        total_pressure: T,
        face: &FacePoint<T::Plain, D>,
    ) -> Flow<T, D> {
        let half = (self.gamma - 1.0) / 2.0;
        let length = dot(direction, direction).sqrt().recip();
        let cosine = along(direction, face.normal) * length;
        let invariant = self.sound_speed(inner) + along(inner.velocity, face.normal) * half;
        let total_sound_squared = total_temperature * (self.gamma * self.pressure);
        // The speed solves (invariant − half · cosine · speed)² + half · speed² = total sound speed².
        let (quadratic, linear) = (cosine * cosine * half + 1.0, invariant * cosine);
        let constant = (invariant * invariant - total_sound_squared) * half.recip();
        let discriminant = linear * linear - quadratic * constant;
        let speed =
            (linear + discriminant.select(discriminant.sqrt(), linear.constant(0.0))) * quadratic.recip();
        // Where the flow pushes out through the inflow, it meets the reservoir at rest.
        let speed = speed.select(speed, speed.constant(0.0));
        let sound_squared = total_sound_squared - speed * speed * half;
        let cooling = sound_squared * total_sound_squared.recip();
        let pressure = total_pressure * cooling.powf(self.gamma / (self.gamma - 1.0));
        let density = pressure * sound_squared.recip() * self.gamma;
        self.primitive_flow(density, array!(i in D => direction[i] * length * speed), pressure)
    }

    /// The interior flow, after the one incoming sound wave that brings it to the given pressure.
    #[inline(always)]
    fn outflow<T: Real, const D: usize>(
        &self,
        inner: &Flow<T, D>,
        pressure: T,
        face: &FacePoint<T::Plain, D>,
    ) -> Flow<T, D> {
        let sound = self.sound_speed(inner);
        let subsonic = sound - along(inner.velocity, face.normal) + T::lift(face.sweep());
        let pressure = subsonic.select(pressure, inner.pressure);
        let slowness = sound.recip();
        let wave = (inner.pressure - pressure) * slowness;
        let velocity =
            array!(i in D => (wave * inner.specific_volume).scaled_add(face.normal[i], inner.velocity[i]));
        self.primitive_flow(inner.state.density - wave * slowness, velocity, pressure)
    }

    /// Diffusion through an open boundary, across which the flow is taken not to change.
    #[inline(always)]
    fn open_diffusion<T: Real, const D: usize>(
        &self,
        inner: &Flow<T, D>,
        inside: &Side<T, D>,
        face: &FacePoint<T::Plain, D>,
    ) -> State<T, D> {
        let across = State::along(&inside.gradient, face.normal);
        let tangential = array!(a in D => across.scaled_add(-face.normal[a], inside.gradient[a]));
        self.diffusion(inner, &tangential).along(face.normal)
    }
}

/// A force along the normal, and its work on the moving face.
#[inline(always)]
fn normal_force<T: Real, const D: usize>(force: T, face: &FacePoint<T::Plain, D>) -> State<T, D> {
    let momentum = array!(i in D => force.scaled(face.normal[i]));
    State { density: force.constant(0.0), momentum, energy: force.scaled(face.sweep()) }
}
