//! The rules among the keys of the flow, its boundaries and its motion.

use crate::case::{Boundary, Equations};
use crate::{Case, Result};

impl Case {
    pub(super) fn validate_physics(&self) -> Result<()> {
        let is_inviscid = self.flow.equations == Equations::Euler;
        self.require(
            is_inviscid || self.flow.reynolds.is_some(),
            "flow.reynolds",
            "is required unless equations = \"euler\"",
        )?;
        self.validate_turbulence()?;
        for (name, boundary) in &self.boundary {
            self.validate_boundary(name, boundary)?;
        }
        if let Some([inner, outer]) = self.motion.as_ref().and_then(|motion| motion.blend) {
            self.require(inner < outer, "motion.blend", "the first radius must be below the second")?;
        }
        Ok(())
    }

    fn validate_turbulence(&self) -> Result<()> {
        if self.flow.is_turbulent() {
            let message = "needs a viscous flow: leave it out, or set equations = \"navier-stokes\"";
            return self.require(self.flow.equations != Equations::Euler, "flow.turbulence", message);
        }
        let message =
            "has no use without a model: leave it out, or set flow.turbulence = \"spalart-allmaras\"";
        self.require(!self.flow.has_own_nu_tilde(), "flow.nu_tilde", message)?;
        for setting in self.formula_settings() {
            self.require(setting.name() != "nu_tilde", &setting.key, message)?;
        }
        Ok(())
    }

    fn validate_boundary(&self, name: &str, boundary: &Boundary) -> Result<()> {
        let refuse = |is_faulty: bool, key: &str, message: &str| {
            self.require(!is_faulty, &format!("boundary.{name}.{key}"), message)
        };
        match boundary {
            Boundary::Wall { temperature, heat_flux: Some(_), .. } => {
                refuse(temperature.is_some(), "heat_flux", "cannot be combined with `temperature`")?;
                refuse(
                    self.flow.equations == Equations::Euler,
                    "heat_flux",
                    "the Euler equations conduct no heat",
                )
            }
            Boundary::Inflow {
                total_pressure,
                total_temperature,
                direction,
                velocity,
                mass_flow,
                temperature,
                ..
            } => {
                let has_velocity = !velocity.is_implied();
                let pressure_floats = has_velocity || mass_flow.is_some();
                refuse(
                    has_velocity && mass_flow.is_some(),
                    "mass_flow",
                    "cannot be combined with `velocity`",
                )?;
                refuse(
                    has_velocity && !direction.is_implied(),
                    "direction",
                    "cannot be combined with `velocity`",
                )?;
                let message = "cannot be combined with `velocity` or `mass_flow`, which take a `temperature`";
                refuse(pressure_floats && total_pressure.is_some(), "total_pressure", message)?;
                refuse(pressure_floats && total_temperature.is_some(), "total_temperature", message)?;
                let message = "needs a `velocity` or a `mass_flow`; without them, give `total_temperature`";
                refuse(!pressure_floats && temperature.is_some(), "temperature", message)?;
                let is_zero =
                    direction.components.iter().all(|component| component.as_constant() == Some(0.0));
                refuse(is_zero && !direction.is_implied(), "direction", "must not be zero")
            }
            _ => Ok(()),
        }
    }
}
