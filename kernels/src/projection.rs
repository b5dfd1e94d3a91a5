//! L2 projection of a given field onto one element, with a quadrature rule of its own.

use bumpalo::Bump;

use crate::basis::Basis;
use crate::dense::Matrix;
use crate::lagrange::{Lagrange, invert};
use crate::quadrature::Rule;
use crate::shape::{Point, Shape};

/// Writes every variable's value at a position.
pub type Field<'a> = &'a dyn Fn(Point, &mut [f64]);

/// Tables for integrating against one shape's basis.
#[derive(Debug)]
pub struct Projector {
    variables: usize,
    points: Vec<QuadraturePoint>,
}

#[derive(Debug)]
struct QuadraturePoint {
    weight: f64,
    mapping: Lagrange,
    modes: Vec<f64>,
}

impl Projector {
    /// A projector with the accuracy of `points` Gauss points.
    pub fn new(shape: Shape, variables: usize, order: usize, geometric_order: usize, points: usize) -> Self {
        let basis = Basis::new(shape, order);
        let rule = Rule::new(shape, 2 * points - 1);
        let tabulate = |(&point, &weight)| QuadraturePoint {
            weight,
            mapping: Lagrange::at(shape, geometric_order, point),
            modes: basis.values(point),
        };
        Self { variables, points: rule.points.iter().zip(&rule.weights).map(tabulate).collect() }
    }

    /// Adds the integrals of each mode times the field to `moments`, `[mode][variable]`.
    pub fn add_moments(&self, nodes: &[Point], field: Field, moments: &mut [f64], arena: &Bump) {
        let values = arena.alloc_slice_fill_copy(self.variables, 0.0);
        for QuadraturePoint { weight, mapping, modes } in &self.points {
            let measure = weight * invert(&mapping.jacobian(nodes)).1;
            field(mapping.position(nodes), values);
            for (moments, mode) in moments.chunks_exact_mut(self.variables).zip(modes) {
                for (moment, value) in moments.iter_mut().zip(&*values) {
                    *moment += measure * mode * value;
                }
            }
        }
    }

    /// Sets `coefficients` to the field's projection. They are not finite if the element is degenerate.
    pub fn project(&self, nodes: &[Point], field: Field, coefficients: &mut [f64], arena: &Bump) {
        // Projecting the difference from one value gives a uniform field exactly.
        let level = arena.alloc_slice_fill_copy(self.variables, 0.0);
        field(self.points[0].mapping.position(nodes), level);
        let varying = |point, values: &mut [f64]| {
            field(point, values);
            values.iter_mut().zip(&*level).for_each(|(value, level)| *value -= level);
        };
        coefficients.fill(0.0);
        self.add_moments(nodes, &varying, coefficients, arena);
        self.divide_by_mass(nodes, coefficients, arena);
        let constant_mode = self.points[0].modes[0];
        (0..self.variables).for_each(|variable| coefficients[variable] += level[variable] / constant_mode);
    }

    fn divide_by_mass(&self, nodes: &[Point], moments: &mut [f64], arena: &Bump) {
        let determinants = arena
            .alloc_slice_fill_iter(self.points.iter().map(|point| invert(&point.mapping.jacobian(nodes)).1));
        let is_straight =
            determinants.iter().all(|determinant| (determinant / determinants[0] - 1.0).abs() < 1e-13);
        if is_straight {
            return moments.iter_mut().for_each(|moment| *moment /= determinants[0]);
        }
        let variables = self.variables;
        let count = moments.len() / variables;
        let mut tests = Matrix::new(arena, count, self.points.len());
        let mut trials = Matrix::new(arena, self.points.len(), count);
        for (point, QuadraturePoint { weight, modes, .. }) in self.points.iter().enumerate() {
            tests.column_mut(point).copy_from_slice(modes);
            for mode in 0..count {
                trials.column_mut(mode)[point] = weight * determinants[point] * modes[mode];
            }
        }
        let mut system = Matrix::new(arena, count, count + variables);
        system.window(0..count).set_product(&tests, &trials);
        for (index, moment) in moments.iter().enumerate() {
            system.column_mut(count + index % variables)[index / variables] = *moment;
        }
        system.solve_augmented(arena);
        for (index, moment) in moments.iter_mut().enumerate() {
            *moment = system.column(count + index % variables)[index / variables];
        }
    }
}
