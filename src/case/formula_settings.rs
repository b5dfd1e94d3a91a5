//! The settings that hold formulas, listed so that they can be tried on a mesh.

use super::Case;
use super::resolve::Slot;
use crate::formula::Formula;

/// One setting that holds formulas.
#[derive(Clone, Debug)]
pub(crate) struct FormulaSetting {
    /// Such as `boundary.inlet.velocity`.
    pub key: String,
    /// One formula, or the three of a vector.
    pub components: Vec<Formula>,
    pub must_be_positive: bool,
}

impl FormulaSetting {
    /// The key's last word.
    pub fn name(&self) -> &str {
        self.key.rsplit_once('.').map_or("", |(_, name)| name)
    }

    /// The key without its last word.
    pub fn section(&self) -> &str {
        self.key.rsplit_once('.').map_or("", |(section, _)| section)
    }

    /// The name of the boundary that it belongs to, if any.
    pub fn boundary(&self) -> Option<&str> {
        self.section().strip_prefix("boundary.")
    }

    pub fn depends_on_time(&self) -> bool {
        self.components.iter().any(Formula::depends_on_time)
    }

    pub fn depends_on_space(&self) -> bool {
        self.components.iter().any(Formula::depends_on_space)
    }
}

impl Case {
    /// Every setting that holds formulas, defaults included.
    pub(crate) fn formula_settings(&self) -> Vec<FormulaSetting> {
        let describe = |(key, slot): (String, Slot)| {
            let must_be_positive = matches!(slot, Slot::Positive(_));
            let components = match slot {
                Slot::Scalar(formula) | Slot::Positive(formula) => vec![formula.clone()],
                Slot::Vector(vector) | Slot::Stream(vector) => vector.components.to_vec(),
            };
            FormulaSetting { key, components, must_be_positive }
        };
        self.settings.clone().formula_slots().into_iter().map(describe).collect()
    }
}
