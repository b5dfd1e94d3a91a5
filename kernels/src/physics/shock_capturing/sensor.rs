//! How much artificial viscosity a flow calls for.

use crate::physics::navier_stokes::{Conserved, Flow, Gas};
use crate::physics::{Resolution, State};
use crate::real::{Real, along, array, dot};

/// The fall in speed across one spacing, in critical speeds, at which a compression counts as a shock; and the
/// strength that each unit beyond it calls for.
const LEAST_COMPRESSION: f64 = 0.01;
const COMPRESSION_GAIN: f64 = 1.5;

/// The relative change of pressure across one spacing at which half of a compression counts.
const PRESSURE_GATE: f64 = 0.03;

/// The relative change of density and pressure across one spacing that threatens their sign, and its gain.
const LEAST_STEEPNESS: f64 = 0.5;
const STEEPNESS_GAIN: f64 = 1.0;

/// The strength tends to this many critical speeds at the most, since it bounds an explicit step.
const GREATEST_STRENGTH: f64 = 8.0;

/// Zero up to zero, and then with a slope that rises smoothly to one over about a `width`.
#[inline(always)]
pub(super) fn ramp<T: Real>(x: T, width: f64) -> T {
    x.select(x * x * (x + width).recip(), x.constant(0.0))
}

/// The speed of sound where the flow would be sonic. It does not change across a steady shock.
#[inline(always)]
pub(super) fn critical_speed<T: Real, const D: usize>(gas: &Gas, flow: &Flow<T, D>) -> T {
    (flow.enthalpy() * (2.0 * (gas.gamma - 1.0) / (gas.gamma + 1.0))).sqrt()
}

/// The change of pressure that goes with a small change of state.
#[inline(always)]
pub(super) fn pressure_change<T: Real, const D: usize, const V: usize>(
    gas: &Gas,
    flow: &Flow<T, D>,
    change: State<T, V>,
) -> T {
    let Conserved { density, momentum, energy } = Conserved::<T, D>::of(change);
    let kinetic_energy = dot(flow.velocity, momentum) - dot(flow.velocity, flow.velocity) * density * 0.5;
    (energy - kinetic_energy) * (gas.gamma - 1.0)
}

/// The change across one spacing that goes with a gradient.
#[inline(always)]
pub(super) fn across_spacing<T: Real, const D: usize>(
    slope: [T; D],
    resolution: &Resolution<T::Plain, D>,
) -> [T; D] {
    array!(axis in D => along(slope, resolution.spacing[axis]))
}

/// The strength that the viscosity tends to. It is exactly zero where the flow is resolved.
///
/// Each measure is a change across one spacing, so none needs the shock's direction. In a stretched element, a size
/// taken along that direction would jump by the aspect ratio as the direction turns, and stall Newton's method.
#[inline(always)]
pub(super) fn demand<T: Real, const D: usize, const V: usize>(
    gas: &Gas,
    flow: &Flow<T, D>,
    gradient: &[State<T, V>; D],
    resolution: &Resolution<T::Plain, D>,
) -> T {
    let speed = critical_speed(gas, flow);
    let density_slope = array!(axis in D => gradient[axis][0] * flow.specific_volume);
    let pressure_slope =
        array!(axis in D => pressure_change(gas, flow, gradient[axis]) * flow.pressure.recip());
    let density_step = across_spacing(density_slope, resolution);
    let pressure_step = across_spacing(pressure_slope, resolution);
    let squared_pressure_step = dot(pressure_step, pressure_step);

    // The dilatation sensor of Moro, Nguyen and Peraire, IJNMF 82 (2016), with each direction's own spacing.
    let velocity_gradient = flow.velocity_gradient(gradient);
    let mut dilatation = along(velocity_gradient[0], resolution.spacing[0]);
    for axis in 1..D {
        dilatation = dilatation + along(velocity_gradient[axis], resolution.spacing[axis]);
    }
    // A shear layer that crosses stretched elements looks compressed too, but its pressure is even.
    let gate = squared_pressure_step * (squared_pressure_step + PRESSURE_GATE.powi(2)).recip();
    let compression = -dilatation * gate * speed.recip();

    // This also sees a contact, and the foot of a strong shock. The floor keeps the root differentiable.
    let steepness = (dot(density_step, density_step) + squared_pressure_step + f64::EPSILON).sqrt();

    let sensor = ramp(compression + -LEAST_COMPRESSION, LEAST_COMPRESSION) * COMPRESSION_GAIN
        + ramp(steepness + -LEAST_STEEPNESS, LEAST_STEEPNESS) * STEEPNESS_GAIN;
    speed * sensor * (sensor * GREATEST_STRENGTH.recip() + 1.0).recip()
}
