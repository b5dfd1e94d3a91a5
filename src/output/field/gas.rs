//! Conversions between the conservative variables and those that people read.

use crate::mesh::dot;
use schurflow_kernels::lagrange::Matrix3;
use schurflow_kernels::shape::Point;
use serde::{Deserialize, Serialize};

/// The variables that every set of equations begins with: density, a momentum component per dimension, then total
/// energy per volume. In 2D the last entry has no meaning.
pub(crate) type Conserved = [f64; 5];

/// A perfect gas in free-stream units.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Gas {
    pub gamma: f64,
    pub mach: f64,
}

/// The state at a point.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Primitive {
    pub density: f64,
    pub velocity: Point,
    pub pressure: f64,
}

impl Gas {
    pub fn free_pressure(self) -> f64 {
        1.0 / (self.gamma * self.mach * self.mach)
    }

    pub fn primitive(self, dimension: usize, state: &[f64]) -> Primitive {
        let density = state[0];
        let velocity = std::array::from_fn(|i| if i < dimension { state[1 + i] / density } else { 0.0 });
        let internal = state[dimension + 1] - 0.5 * density * dot(velocity, velocity);
        Primitive { density, velocity, pressure: (self.gamma - 1.0) * internal }
    }

    pub fn conserved(self, dimension: usize, state: Primitive) -> Conserved {
        let Primitive { density, velocity, pressure } = state;
        let mut conserved =
            [density, density * velocity[0], density * velocity[1], density * velocity[2], 0.0];
        conserved[dimension + 1] = pressure / (self.gamma - 1.0) + 0.5 * density * dot(velocity, velocity);
        conserved
    }

    pub fn temperature(self, state: Primitive) -> f64 {
        state.pressure / (state.density * self.free_pressure())
    }

    pub fn local_mach(self, state: Primitive) -> f64 {
        (dot(state.velocity, state.velocity) * state.density / (self.gamma * state.pressure)).sqrt()
    }

    pub fn pressure_coefficient(self, state: Primitive) -> f64 {
        2.0 * (state.pressure - self.free_pressure())
    }
}

/// The curl of the velocity, from the gradient of each conservative variable.
pub(crate) fn vorticity(dimension: usize, state: Primitive, gradient: &[Point; 5]) -> Point {
    let mut slope: Matrix3 = [[0.0; 3]; 3];
    for i in 0..dimension {
        slope[i] = std::array::from_fn(|j| {
            (gradient[1 + i][j] - state.velocity[i] * gradient[0][j]) / state.density
        });
    }
    [slope[2][1] - slope[1][2], slope[0][2] - slope[2][0], slope[1][0] - slope[0][1]]
}
