//! Points and vectors, which a case gives with two or three components.

use schemars::JsonSchema;
use schurflow_kernels::shape::Point;
use serde::{Deserialize, Serialize};

use crate::formula::Formula;

/// Always holds three components; in 2D the last is zero.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(from = "Vec<T>", into = "Vec<T>")]
#[schemars(description = "One component per dimension.", extend("minItems" = 2, "maxItems" = 3))]
pub(crate) struct Vector<T: Clone + Default> {
    pub components: [T; 3],
    /// How many components the case gave: none for a default, which suits either dimension.
    given: usize,
}

impl<T: Clone + Default> Vector<T> {
    pub(super) fn implied(components: [T; 3]) -> Self {
        Self { components, given: 0 }
    }

    /// The components that the case gave.
    pub fn given(&self) -> &[T] {
        &self.components[..self.given]
    }

    /// Whether the case left it to its default.
    pub fn is_implied(&self) -> bool {
        self.given == 0
    }
}

impl Vector<f64> {
    pub fn point(&self) -> Point {
        self.components
    }
}

impl Vector<Formula> {
    pub fn eval(&self, point: Point, time: f64) -> Point {
        self.components.each_ref().map(|component| component.eval(point, time))
    }

    /// The exact derivative in time.
    pub fn rate(&self, point: Point, time: f64) -> Point {
        self.components.each_ref().map(|component| component.rate(point, time))
    }

    pub fn depends_on_time(&self) -> bool {
        self.components.iter().any(Formula::depends_on_time)
    }
}

impl<T: Clone + Default> From<Vec<T>> for Vector<T> {
    fn from(given: Vec<T>) -> Self {
        let components = std::array::from_fn(|axis| given.get(axis).cloned().unwrap_or_default());
        Self { components, given: given.len().min(3) }
    }
}

impl<T: Clone + Default> From<Vector<T>> for Vec<T> {
    fn from(vector: Vector<T>) -> Self {
        vector.given().to_vec()
    }
}
