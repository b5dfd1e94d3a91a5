//! The two systems of equations that are solved along a line.

use super::axial::{Coefficient, System};
use super::physics::{ByQuantity, End, Layer, diffusivities};
use crate::physics::Gas;

/// Pressure, velocity along the line and entropy, which sound and heat conduction couple.
pub(super) struct Longitudinal<'a>(pub &'a Gas);

impl Longitudinal<'_> {
    fn coefficient(&self, layer: &Layer, by: ByQuantity<f64>) -> Coefficient<3> {
        let [density, temperature] = layer.thermal(self.0);
        let entry = |a: usize, b: usize| {
            by.density * density[a] * density[b] + by.temperature * temperature[a] * temperature[b]
        };
        [[entry(0, 0), 0.0, entry(0, 1)], [0.0, by.velocity, 0.0], [entry(1, 0), 0.0, entry(1, 1)]]
    }
}

impl System<3> for Longitudinal<'_> {
    fn mass(&self, layer: &Layer) -> Coefficient<3> {
        self.coefficient(layer, layer.shifts).map(|row| row.map(|entry| layer.density * entry))
    }

    fn advection(&self, layer: &Layer) -> Coefficient<3> {
        let flow = layer.density * layer.axial_speed;
        [[flow / layer.impedance().powi(2), 0.0, 0.0], [0.0, flow, 0.0], [0.0, 0.0, flow]]
    }

    fn flux(&self) -> Coefficient<3> {
        [[0.0, 1.0, 0.0], [0.0; 3], [0.0; 3]]
    }

    fn gradient(&self) -> Coefficient<3> {
        [[0.0; 3], [1.0, 0.0, 0.0], [0.0; 3]]
    }

    fn upwinding(&self, layer: &Layer) -> Coefficient<3> {
        // The two acoustic waves, and the entropy wave.
        let [forward, backward, entropy] = [1.0, -1.0, 0.0]
            .map(|sign| layer.density * layer.floored_speed(layer.axial_speed + sign * layer.sound_speed));
        let mean = (forward + backward) / 2.0;
        let cross = (forward - backward) / (2.0 * layer.impedance());
        [[mean / layer.impedance().powi(2), cross, 0.0], [cross, mean, 0.0], [0.0, 0.0, entropy]]
    }

    fn diffusion(&self, layer: &Layer, end: End) -> Coefficient<3> {
        let held = ByQuantity {
            density: 0.0,
            velocity: f64::from(end.holds_normal_velocity) * layer.viscosity * 4.0 / 3.0,
            temperature: f64::from(end.holds_temperature)
                * layer.viscosity
                * diffusivities(self.0).temperature,
        };
        self.coefficient(layer, held)
    }

    fn mirror(&self, end: End) -> [f64; 3] {
        [end.reflection, -end.reflection, f64::from(end.closed)]
    }
}

/// A velocity across the line, or a passive scalar.
pub(super) struct Transverse;

impl System<1> for Transverse {
    fn mass(&self, layer: &Layer) -> Coefficient<1> {
        [[layer.density * layer.shifts.velocity]]
    }

    fn advection(&self, layer: &Layer) -> Coefficient<1> {
        [[layer.density * layer.axial_speed]]
    }

    fn upwinding(&self, layer: &Layer) -> Coefficient<1> {
        [[layer.density * layer.floored_speed(layer.axial_speed)]]
    }

    fn diffusion(&self, layer: &Layer, end: End) -> Coefficient<1> {
        [[f64::from(end.holds_slip) * layer.viscosity]]
    }

    fn mirror(&self, end: End) -> [f64; 1] {
        [f64::from(end.closed)]
    }
}
