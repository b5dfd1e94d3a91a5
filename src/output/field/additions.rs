//! The variables that follow the gas's.

use serde::{Deserialize, Serialize};

use super::FieldLayout;
use crate::Case;

/// Each brings one variable, in the order of these fields. Checkpoints store it, so its names are a format.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Additions {
    /// The density times Spalart and Allmaras's `ν̃`.
    pub turbulence: bool,
    /// The strength of the artificial viscosity.
    pub shock_capturing: bool,
}

impl Additions {
    pub fn of(case: &Case) -> Self {
        Self { turbulence: case.flow.is_turbulent(), shock_capturing: case.space.captures_shocks(&case.flow) }
    }

    pub fn count(self) -> usize {
        usize::from(self.turbulence) + usize::from(self.shock_capturing)
    }
}

impl FieldLayout {
    /// How many of the variables are the gas's.
    pub fn gas_variables(&self) -> usize {
        self.dimension + 2
    }

    /// The position of the turbulence model's variable.
    pub fn turbulence_variable(&self) -> Option<usize> {
        self.additions.turbulence.then_some(self.gas_variables())
    }

    /// The position of the artificial viscosity's strength.
    pub fn strength_variable(&self) -> Option<usize> {
        self.additions
            .shock_capturing
            .then_some(self.gas_variables() + usize::from(self.additions.turbulence))
    }

    /// Copies the additions that both layouts have from a state of `other` into one of this.
    pub fn inherit_additions(&self, state: &mut [f64], other: &Self, other_state: &[f64]) {
        for variable in [Self::turbulence_variable, Self::strength_variable] {
            if let (Some(own), Some(others)) = (variable(self), variable(other)) {
                state[own] = other_state[others];
            }
        }
    }
}
