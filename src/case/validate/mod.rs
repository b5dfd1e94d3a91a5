//! The rules that join several keys, and those that join a case to its mesh.

mod fit;
mod mesh;
mod physics;
mod solver;

use crate::{Case, Result};

impl Case {
    pub(super) fn validate(&self) -> Result<()> {
        self.validate_mesh()?;
        self.validate_physics()?;
        self.validate_solver()
    }

    fn require(&self, holds: bool, key: &str, message: impl std::fmt::Display) -> Result<()> {
        if holds { Ok(()) } else { Err(self.error_at(key, message)) }
    }
}
