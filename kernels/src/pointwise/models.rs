//! The sets of equations that are compiled into the solver.

use super::Physics;
use crate::physics::navier_stokes::NavierStokes;
use crate::physics::shock_capturing::ShockCapturing;
use crate::physics::spalart_allmaras::{Closure, SpalartAllmaras};
use crate::physics::{Equations, Gas};

/// A gas, and what is added to its equations. Each addition brings one variable, in the order of these fields.
#[derive(Clone, Copy, Debug)]
pub struct Models {
    /// The fluid.
    pub gas: Gas,
    /// Whether the first fixed fields are a force per mass.
    pub is_accelerated: bool,
    /// The length in the Reynolds number.
    pub reference_length: f64,
    /// Whether the Spalart–Allmaras model gives an eddy viscosity.
    pub is_turbulent: bool,
    /// Whether there is an artificial viscosity.
    pub captures_shocks: bool,
}

impl Models {
    /// Whether anything is added to the gas's equations.
    pub fn any(&self) -> bool {
        self.is_turbulent || self.captures_shocks
    }

    /// Not generic, so that the loops are compiled in this crate, with its optimisation.
    #[inline(never)]
    pub fn physics(&self, dimension: usize) -> Physics {
        match (dimension, self.is_turbulent, self.captures_shocks) {
            (2, false, false) => Physics::new(self.laminar::<2, 4>()),
            (2, true, false) => Physics::new(self.turbulent::<2, 5>()),
            (2, false, true) => self.capturing(self.laminar::<2, 5>()),
            (2, true, true) => self.capturing(self.turbulent::<2, 6>()),
            (_, false, false) => Physics::new(self.laminar::<3, 5>()),
            (_, true, false) => Physics::new(self.turbulent::<3, 6>()),
            (_, false, true) => self.capturing(self.laminar::<3, 6>()),
            (_, true, true) => self.capturing(self.turbulent::<3, 7>()),
        }
    }

    /// The turbulence model's `μt` at a point.
    pub fn eddy_viscosity(&self, density: f64, pressure: f64, nu_tilde: f64) -> f64 {
        let viscosity = self.gas.kinematic_viscosity_at(density.recip(), pressure);
        density * Closure { nu_tilde, viscosity }.eddy_viscosity()
    }

    fn laminar<const D: usize, const V: usize>(&self) -> NavierStokes<D, V> {
        NavierStokes { gas: self.gas, is_accelerated: self.is_accelerated }
    }

    fn turbulent<const D: usize, const V: usize>(&self) -> SpalartAllmaras<D, V> {
        SpalartAllmaras { mean_flow: self.laminar(), reference_length: self.reference_length }
    }

    fn capturing<const D: usize, const V: usize>(&self, physical: impl Equations<D, V>) -> Physics {
        Physics::new(ShockCapturing { physical, gas: self.gas })
    }
}
