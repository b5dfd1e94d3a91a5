//! The settings that hold formulas, listed so that they can be tried on a mesh.

use schurflow_kernels::shape::Point;

use super::Case;
use super::resolve::Field;
use crate::formula::Formula;

/// One setting that holds formulas.
#[derive(Clone, Debug)]
pub(crate) struct Input {
    /// Such as `boundary.inlet.velocity`.
    pub key: String,
    /// One formula, or the three of a vector.
    pub components: Vec<Formula>,
    pub must_be_positive: bool,
}

impl Input {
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
    /// The turbulence model's variable at the start of a run.
    pub(crate) fn initial_nu_tilde(&self, point: Point) -> f64 {
        let ratio = self.initial.nu_tilde.as_ref().map_or(self.flow.nu_tilde, |ratio| ratio.eval(point, 0.0));
        ratio * self.flow.free_stream_viscosity()
    }

    /// Every setting that holds formulas, defaults included.
    pub(crate) fn inputs(&self) -> Vec<Input> {
        let input = |(key, field): (String, Field)| {
            let must_be_positive = matches!(field, Field::Positive(_));
            let components = match field {
                Field::Scalar(formula) | Field::Positive(formula) => vec![formula.clone()],
                Field::Vector(vector) | Field::Stream(vector) => vector.components.to_vec(),
            };
            Input { key, components, must_be_positive }
        };
        self.settings.clone().fields().into_iter().map(input).collect()
    }
}
