//! How many unknowns, points and blocks a run has, from the mesh's counts alone.

use schurflow_kernels::scheme::Method;
use schurflow_kernels::shape::Shape;

use super::Plan;
use crate::case::{Level, Smoother};
use crate::linear::forms_lines;

/// Of one element.
#[derive(Clone, Copy, Debug)]
pub(super) struct LocalUnknowns {
    pub own: f64,
    /// Those of all its traces.
    pub traces: f64,
}

/// About how many quadrature points an element has.
#[derive(Clone, Copy, Debug)]
pub(super) struct PointCounts {
    pub volume: f64,
    pub faces: f64,
}

/// A level's preconditioner, per row.
#[derive(Clone, Copy, Debug)]
pub(super) struct FactorSize {
    /// The blocks that it keeps.
    pub blocks: f64,
    /// The block products that make them.
    pub products: f64,
}

/// The global system of a plan at one order.
#[derive(Clone, Copy, Debug)]
pub(super) struct SystemSize {
    pub rows: f64,
    /// The mean number of blocks in a row.
    pub blocks: f64,
    /// The mean size of a block, and the mean of its square.
    pub size: f64,
    pub area: f64,
}

impl Plan {
    /// The sum over all elements of a function of their shape.
    pub(super) fn sum(&self, each: impl Fn(Shape) -> f64) -> f64 {
        self.census.elements.iter().map(|&(shape, count)| count as f64 * each(shape)).sum()
    }

    /// The unknowns of a shape's polynomials.
    pub(super) fn block(&self, shape: Shape, order: usize) -> f64 {
        (shape.count(order) * self.variables) as f64
    }

    /// The share of the elements that the `tensor` preconditioner solves in lines.
    pub(super) fn share_in_lines(&self) -> f64 {
        self.sum(|shape| f64::from(forms_lines(shape))) / self.sum(|_| 1.0).max(1.0)
    }

    pub(super) fn local_unknowns(&self, shape: Shape, order: usize) -> LocalUnknowns {
        let traces =
            if self.method == Method::Dg { 0.0 } else { over_faces(shape, |face| self.block(face, order)) };
        LocalUnknowns { own: self.block(shape, order), traces }
    }

    pub(super) fn points(&self, shape: Shape, order: usize) -> PointCounts {
        let count = |shape: Shape| {
            shape.count(self.orders(order).points - 1) as f64 * if shape.is_tensor() { 1.0 } else { 1.4 }
        };
        PointCounts { volume: count(shape), faces: over_faces(shape, count) }
    }

    pub(super) fn system(&self, order: usize) -> SystemSize {
        let elements = self.sum(|_| 1.0).max(1.0);
        let sides = self.sum(|shape| shape.faces().len() as f64);
        let mean = |power: i32| {
            let each = |shape: Shape| self.block(shape, order).powi(power);
            match self.method {
                Method::Dg => self.sum(each) / elements,
                _ => self.sum(|shape| over_faces(shape, each)) / sides.max(1.0),
            }
        };
        let [size, area] = [1, 2].map(mean);
        match self.method {
            Method::Dg => SystemSize { rows: elements, blocks: 1.0 + sides / elements, size, area },
            _ => SystemSize { rows: sides / 2.0, blocks: 2.0 * sides / elements - 1.0, size, area },
        }
    }

    pub(super) fn factor_size(&self, level: &Level) -> FactorSize {
        let system = self.system(level.order);
        match level.smoother {
            Smoother::BlockJacobi => FactorSize { blocks: 1.0, products: 1.0 },
            Smoother::Ilu => FactorSize { blocks: system.blocks, products: 2.0 * system.blocks },
            Smoother::Tensor => {
                let dense =
                    |shape| if forms_lines(shape) { 0.0 } else { self.block(shape, level.order).powi(2) };
                let share = self.sum(dense) / (system.rows * system.area);
                FactorSize { blocks: share, products: share }
            }
            Smoother::Direct => {
                // Nested dissection's fill, fitted to box meshes.
                let rows = system.rows.max(2.0);
                let neighbours = system.blocks - 1.0;
                let blocks = match (self.census.dimension, self.method) {
                    (2, Method::Dg) => 1.1 * neighbours * (rows.log2() - 2.6),
                    (2, _) => 0.65 * neighbours * (rows.log2() - 1.1),
                    _ => 0.75 * (4.0 + neighbours) * rows.cbrt(),
                };
                let blocks = blocks.max(system.blocks).min(rows);
                FactorSize { blocks, products: 0.4 * blocks * blocks }
            }
        }
    }
}

/// The sum over an element's faces of a function of their shape.
fn over_faces(shape: Shape, each: impl Fn(Shape) -> f64) -> f64 {
    (0..shape.faces().len()).map(|face| each(shape.face_shape(face))).sum()
}
