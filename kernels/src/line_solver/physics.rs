//! The line solver's model of the equations: Navier–Stokes with frozen coefficients, in the variables that make
//! it symmetric.
//!
//! These are the changes of pressure, of the velocity along the line, of entropy (scaled to a speed), of the
//! velocity across the line, and of any passive scalars, in that order.

use super::geometry::LayerSizes;
use crate::physics::navier_stokes::WAVE_SPEED_FLOOR;
use crate::physics::{Condition, Gas};

pub(super) const PRESSURE: usize = 0;
pub(super) const ALONG: usize = 1;
pub(super) const ENTROPY: usize = 2;
pub(super) const ACROSS: usize = 3;

/// Where the velocity along each of the line's axes lies.
pub(super) const VELOCITY: [usize; 3] = [ALONG, ACROSS, ACROSS + 1];

/// What lies beyond an end of a line.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct End {
    /// The pressure of a reflected sound wave over that of the arriving one.
    pub(super) reflection: f64,
    /// Whether nothing is carried in.
    pub(super) closed: bool,
    /// Which variables diffuse through it.
    pub(super) holds_normal_velocity: bool,
    pub(super) holds_slip: bool,
    pub(super) holds_temperature: bool,
    /// This side's share of the viscous terms.
    pub(super) share: f64,
}

impl End {
    /// An element that is not of this line.
    pub const CUT: Self = Self {
        reflection: 0.0,
        closed: false,
        holds_normal_velocity: true,
        holds_slip: true,
        holds_temperature: true,
        share: 0.5,
    };

    /// The edge of the domain.
    pub fn boundary(condition: Condition) -> Self {
        let held = Self { share: 1.0, ..Self::CUT };
        let open = Self { share: 0.0, ..Self::CUT };
        let wall = Self { reflection: 1.0, closed: true, ..held };
        match condition {
            Condition::FarField => open,
            Condition::State => held,
            Condition::Inflow | Condition::Outflow => Self { reflection: -1.0, ..open },
            Condition::VelocityInflow | Condition::MassFluxInflow => Self { reflection: 1.0, ..held },
            Condition::IsothermalWall => wall,
            Condition::HeatFluxWall => Self { holds_temperature: false, ..wall },
            Condition::Slip => Self { holds_slip: false, holds_temperature: false, ..wall },
        }
    }
}

/// The three quantities that diffuse at different rates.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct ByQuantity<T> {
    pub density: T,
    pub velocity: T,
    pub temperature: T,
}

impl<T> ByQuantity<T> {
    pub fn map<U>(self, each: impl Fn(T) -> U) -> ByQuantity<U> {
        ByQuantity {
            density: each(self.density),
            velocity: each(self.velocity),
            temperature: each(self.temperature),
        }
    }
}

/// The means over one layer.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Layer {
    pub sizes: LayerSizes,
    pub density: f64,
    pub sound_speed: f64,
    /// Along the line, relative to the mesh.
    pub axial_speed: f64,
    pub viscosity: f64,
    /// The factor of the mass, raised to stand in for transport across the line.
    pub shifts: ByQuantity<f64>,
}

impl Layer {
    /// A weighted sum of layers, in which nothing positive falls below half its least value.
    pub fn extrapolate(layers: &[Self], weights: &[f64]) -> Self {
        let positive = |value| Self::positive_sum(layers, weights, value);
        let area = Self::extrapolated_area(layers, weights);
        Self {
            sizes: LayerSizes { volume: positive(|layer| layer.sizes.volume), areas: [area, 0.0, 0.0] },
            density: positive(|layer| layer.density),
            sound_speed: positive(|layer| layer.sound_speed),
            axial_speed: layers.iter().zip(weights).map(|(layer, weight)| weight * layer.axial_speed).sum(),
            viscosity: positive(|layer| layer.viscosity),
            shifts: ByQuantity::default(),
        }
    }

    pub fn extrapolated_area(layers: &[Self], weights: &[f64]) -> f64 {
        Self::positive_sum(layers, weights, |layer| layer.sizes.axial_area())
    }

    #[inline(always)]
    fn positive_sum(layers: &[Self], weights: &[f64], value: fn(&Self) -> f64) -> f64 {
        let sum: f64 = layers.iter().zip(weights).map(|(layer, weight)| weight * value(layer)).sum();
        sum.max(0.5 * layers.iter().map(value).fold(f64::INFINITY, f64::min))
    }

    #[inline(always)]
    pub fn impedance(&self) -> f64 {
        self.density * self.sound_speed
    }

    /// The magnitude of a wave's speed, as the upwind flux has it.
    pub fn floored_speed(&self, speed: f64) -> f64 {
        (speed * speed + (WAVE_SPEED_FLOOR * self.sound_speed).powi(2)).sqrt()
    }

    /// What turns pressure and entropy into density and temperature, each scaled to a speed.
    #[inline(always)]
    pub fn thermal(&self, gas: &Gas) -> [[f64; 2]; 2] {
        let isothermal = gas.gamma.recip().sqrt();
        let heating = (1.0 - gas.gamma.recip()).sqrt();
        [[isothermal / self.impedance(), -heating], [heating / self.impedance(), isothermal]]
    }
}

/// The diffusivities, over that of momentum.
pub(super) fn diffusivities(gas: &Gas) -> ByQuantity<f64> {
    ByQuantity { density: 0.0, velocity: 1.0, temperature: gas.gamma / gas.prandtl }
}

/// The viscosity where sound has a given speed.
pub(super) fn viscosity(gas: &Gas, sound_speed: f64) -> f64 {
    let temperature = sound_speed * sound_speed / (gas.gamma * gas.pressure);
    let sutherland = |ratio: f64| temperature * temperature.sqrt() * (1.0 + ratio) / (temperature + ratio);
    gas.viscosity * gas.sutherland.map_or(1.0, sutherland)
}
