//! The boundary conditions.

use super::physics::{free_density, free_pressure};
use crate::case::Vector;
use crate::formula::{Formula, Written};

section! {
    /// A boundary condition. Values left out are those of the free stream.
    #[serde(tag = "kind", rename_all = "kebab-case")]
    pub(crate) enum Boundary {
        /// No slip.
        Wall {
            /// Adiabatic without this or a heat flux.
            temperature: Option<Formula>,
            /// Heat per area and time into the fluid, instead of a temperature.
            heat_flux: Option<Formula>,
            /// Along the wall and relative to the mesh; by default zero.
            #[serde(default, skip_serializing_if = "Vector::is_implied")]
            velocity: Vector<Formula>,
            /// Mass per area and time into the fluid; negative for suction.
            blowing: Option<Formula>,
        },
        /// The free stream, imposed through characteristics.
        Farfield,
        /// A wall without friction.
        Slip,
        /// A slip wall that reports no forces.
        Symmetry,
        /// Inflow at given total conditions, or else at a given velocity or mass flow.
        Inflow {
            total_pressure: Option<Formula>,
            total_temperature: Option<Formula>,
            /// Of any length but zero.
            #[serde(default, skip_serializing_if = "Vector::is_implied")]
            direction: Vector<Formula>,
            /// Held, while the pressure floats.
            #[serde(default, skip_serializing_if = "Vector::is_implied")]
            velocity: Vector<Formula>,
            /// Into the fluid through the whole boundary, spread evenly.
            mass_flow: Option<Formula>,
            /// The static temperature, with a velocity or a mass flow.
            temperature: Option<Formula>,
            /// With a turbulence model, like flow.nu_tilde.
            nu_tilde: Option<Formula>,
        },
        /// Outflow at a given static pressure.
        Outflow {
            #[serde(default = "free_pressure")]
            pressure: Formula,
            /// Of any flow that comes back in.
            #[serde(default = "free_temperature")]
            temperature: Formula,
        },
        /// A given outer state.
        State {
            #[serde(default = "free_density")]
            density: Formula,
            #[serde(default, skip_serializing_if = "Vector::is_implied")]
            velocity: Vector<Formula>,
            #[serde(default = "free_pressure")]
            pressure: Formula,
            /// With a turbulence model, like flow.nu_tilde.
            nu_tilde: Option<Formula>,
        },
    }
}

/// What an inflow holds.
#[derive(Clone, Copy)]
pub(crate) enum Inlet<'a> {
    Reservoir { total_pressure: &'a Formula, total_temperature: &'a Formula, direction: &'a Vector<Formula> },
    Velocity { velocity: &'a Vector<Formula>, temperature: &'a Formula },
    MassFlow { mass_flow: &'a Formula, temperature: &'a Formula, direction: &'a Vector<Formula> },
}

impl Boundary {
    /// Whether it is the surface of a body.
    pub fn reports_forces(&self) -> bool {
        matches!(self, Self::Wall { .. } | Self::Slip)
    }

    /// The turbulence model's variable of what comes in, if that is not the free stream's.
    pub fn nu_tilde(&self) -> Option<&Formula> {
        match self {
            Self::Inflow { nu_tilde, .. } | Self::State { nu_tilde, .. } => nu_tilde.as_ref(),
            _ => None,
        }
    }

    /// What it holds, if it is an inflow.
    pub fn inlet(&self) -> Option<Inlet<'_>> {
        let Self::Inflow {
            total_pressure,
            total_temperature,
            direction,
            velocity,
            mass_flow,
            temperature,
            ..
        } = self
        else {
            return None;
        };
        Some(match mass_flow {
            Some(mass_flow) => Inlet::MassFlow { mass_flow, temperature: temperature.as_ref()?, direction },
            None if !velocity.is_implied() => {
                Inlet::Velocity { velocity, temperature: temperature.as_ref()? }
            }
            None => Inlet::Reservoir {
                total_pressure: total_pressure.as_ref()?,
                total_temperature: total_temperature.as_ref()?,
                direction,
            },
        })
    }

    /// Fills in the defaults of an inflow, which depend on what it holds.
    pub(in crate::case) fn fill_defaults(&mut self) {
        let Self::Inflow { total_pressure, total_temperature, velocity, mass_flow, temperature, .. } = self
        else {
            return;
        };
        if velocity.is_implied() && mass_flow.is_none() {
            total_pressure.get_or_insert_with(free_total_pressure);
            total_temperature.get_or_insert_with(free_total_temperature);
        } else {
            temperature.get_or_insert_with(free_temperature);
        }
    }
}

fn free_temperature() -> Formula {
    Formula::constant(1.0)
}

fn free_total_pressure() -> Formula {
    Written::Text("p_inf*(1 + (gamma - 1)/2*mach^2)^(gamma/(gamma - 1))".into()).into()
}

fn free_total_temperature() -> Formula {
    Written::Text("1 + (gamma - 1)/2*mach^2".into()).into()
}
