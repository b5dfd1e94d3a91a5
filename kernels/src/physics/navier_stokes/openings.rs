//! The flow just outside an inflow or an outflow. Each takes from the element the waves that leave it.

use super::{Flow, Gas};
use crate::physics::{BoundaryData, FacePoint};
use crate::real::{Real, along, array, dot};

/// Backflow takes half its outer values at this speed. A sudden switch would trap Newton's method.
const BACKFLOW_ONSET: f64 = 0.01;

/// A velocity along an inflow must not pass for one out of it by rounding error.
const LEAST_OUTWARD_SPEED: f64 = 1e-9;

impl Gas {
    /// The flow that has the given total conditions and the element's outgoing Riemann invariant.
    #[inline(always)]
    pub(super) fn reservoir_inflow<T: Real, const D: usize>(
        &self,
        inside: &Flow<T, D>,
        data: &BoundaryData<T::Plain>,
        face: &FacePoint<T::Plain, D>,
    ) -> Flow<T, D> {
        let delta = (self.gamma - 1.0) / 2.0;
        let direction = inflow_direction(data, face);
        let cosine = T::lift(dot(direction, face.normal));
        let sound_speed = self.sound_speed(inside);
        let invariant = sound_speed + along(inside.velocity, face.normal) * delta;
        let total_sound_squared = T::lift(data.temperature * (self.gamma * self.pressure));

        // The speed solves (invariant − δ · cosine · speed)² + δ · speed² = total sound speed².
        let quadratic = cosine * cosine * delta + 1.0;
        let linear = invariant * cosine;
        let constant = (invariant * invariant - total_sound_squared) * delta.recip();
        let discriminant = linear * linear - quadratic * constant;
        let root = discriminant.select(discriminant.sqrt(), linear.constant(0.0));
        let speed = (linear + root) * quadratic.recip();
        // Where the flow pushes out through the inflow, it meets the reservoir at rest.
        let speed = speed.select(speed, speed.constant(0.0));
        // No wave leaves a supersonic inflow, so it is held at the free stream's Mach number, or choked.
        let mach_squared = (self.gamma * self.pressure).recip().max(1.0);
        let supersonic_speed = (total_sound_squared * (mach_squared / (1.0 + delta * mach_squared))).sqrt();
        let speed = (sound_speed + outward_speed(inside.velocity, face)).select(speed, supersonic_speed);

        let sound_squared = total_sound_squared - speed * speed * delta;
        let temperature_ratio = sound_squared * total_sound_squared.recip();
        let pressure = temperature_ratio.powf(self.gamma / (self.gamma - 1.0)).scaled(data.pressure);
        let density = pressure * sound_squared.recip() * self.gamma;
        self.primitive_flow(density, array!(i in D => speed.scaled(direction[i])), pressure)
    }

    /// The flow that has the given velocity and temperature, at the pressure that the outgoing wave leaves.
    #[inline(always)]
    pub(super) fn velocity_inflow<T: Real, const D: usize>(
        &self,
        inside: &Flow<T, D>,
        data: &BoundaryData<T::Plain>,
        face: &FacePoint<T::Plain, D>,
    ) -> Flow<T, D> {
        let velocity = array!(i in D => T::lift(data.velocity[i]));
        let speed = outward_speed(velocity, face);
        let pressure = self.pressure_at_speed(inside, speed, face);
        let density = pressure * self.upwind_pressure_over_density(inside, speed, data).recip();
        self.primitive_flow(density, velocity, pressure)
    }

    /// The same with the velocity that carries the given mass flux.
    #[inline(always)]
    pub(super) fn mass_flux_inflow<T: Real, const D: usize>(
        &self,
        inside: &Flow<T, D>,
        data: &BoundaryData<T::Plain>,
        face: &FacePoint<T::Plain, D>,
    ) -> Flow<T, D> {
        let outward_flux = T::lift(-data.mass_flux);
        let pressure_over_density = self.upwind_pressure_over_density(inside, outward_flux, data);
        // The element's pressure is close enough to size the wave, and the same once the flow is steady.
        let pressure = self.pressure_at_speed(
            inside,
            outward_flux * pressure_over_density * inside.pressure.recip(),
            face,
        );
        let density = pressure * pressure_over_density.recip();
        let direction = inflow_direction(data, face);
        let speed = (outward_flux * density.recip()).scaled(dot(direction, face.normal).recip());
        let velocity = array!(i in D => speed.scaled_add(direction[i], T::lift(face.velocity[i])));
        self.primitive_flow(density, velocity, pressure)
    }

    /// The element's flow, after the one incoming sound wave that brings it to the given pressure. Flow that comes
    /// back in does so along the normal and at the given temperature, from gas at rest at that pressure.
    #[inline(always)]
    pub(super) fn outflow<T: Real, const D: usize>(
        &self,
        inside: &Flow<T, D>,
        data: &BoundaryData<T::Plain>,
        face: &FacePoint<T::Plain, D>,
    ) -> Flow<T, D> {
        let sound_speed = self.sound_speed(inside);
        let speed = outward_speed(inside.velocity, face);
        let backflow_squared = speed.select(speed.constant(0.0), speed * speed);
        // Unless the pressure pays for the kinetic energy that backflow brings in, jets grow without bound. This is
        // the pressure less ½ρu², in a form that stays positive.
        let dynamic_pressure_ratio =
            (inside.conserved.density * backflow_squared).scaled(data.pressure.recip() * 0.5);
        let pressure = (sound_speed - speed)
            .select((dynamic_pressure_ratio + 1.0).recip().scaled(data.pressure), inside.pressure);
        // Across the incoming acoustic wave, Δp = −ρ c Δ(v·n) = c² Δρ.
        let inverse_sound_speed = sound_speed.recip();
        let momentum_change = (inside.pressure - pressure) * inverse_sound_speed;
        let speed_change = momentum_change * inside.specific_volume;
        let density = inside.conserved.density - momentum_change * inverse_sound_speed;

        let backflow_share = backflow_squared * (backflow_squared + BACKFLOW_ONSET * BACKFLOW_ONSET).recip();
        let backflow_density = pressure.scaled((data.temperature * self.pressure).recip());
        let tangential = array!(i in D => speed.scaled_add(-face.normal[i], inside.velocity[i] - T::lift(face.velocity[i])));
        let velocity = array!(i in D =>
            speed_change.scaled_add(face.normal[i], inside.velocity[i] - backflow_share * tangential[i]));
        self.primitive_flow(backflow_share.mul_add(backflow_density - density, density), velocity, pressure)
    }

    /// The pressure behind the simple wave that brings the element's flow to some speed out through the face.
    #[inline(always)]
    fn pressure_at_speed<T: Real, const D: usize>(
        &self,
        inside: &Flow<T, D>,
        speed: T,
        face: &FacePoint<T::Plain, D>,
    ) -> T {
        let delta = (self.gamma - 1.0) / 2.0;
        let speed_drop = outward_speed(inside.velocity, face) - speed;
        let sound_speed_ratio = speed_drop * self.sound_speed(inside).recip() * delta + 1.0;
        inside.pressure * sound_speed_ratio.powf(self.gamma / delta)
    }

    /// `p / ρ` at the given temperature, or at the element's where an inflow runs `outward`.
    #[inline(always)]
    fn upwind_pressure_over_density<T: Real, const D: usize>(
        &self,
        inside: &Flow<T, D>,
        outward: T,
        data: &BoundaryData<T::Plain>,
    ) -> T {
        (outward + -LEAST_OUTWARD_SPEED)
            .select(inside.pressure * inside.specific_volume, T::lift(data.temperature * self.pressure))
    }
}

/// Relative to the face.
#[inline(always)]
fn outward_speed<T: Real, const D: usize>(velocity: [T; D], face: &FacePoint<T::Plain, D>) -> T {
    along(velocity, face.normal) - T::lift(face.grid_speed())
}

/// A unit vector along the given velocity, or along the inward normal if that is zero.
#[inline(always)]
fn inflow_direction<P: Real, const D: usize>(data: &BoundaryData<P>, face: &FacePoint<P, D>) -> [P; D] {
    let given = array!(i in D => data.velocity[i]);
    let length = dot(given, given).sqrt();
    array!(i in D => length.select(given[i] * length.recip(), -face.normal[i]))
}
