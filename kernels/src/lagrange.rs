//! The map from a reference element to a curved one, through nodes on [`Shape::lattice`].

use crate::basis::Jet;
use crate::shape::{Point, Shape};

/// A square matrix of up to three rows. Rows and columns past the dimension are those of the identity.
pub type Matrix = [[f64; 3]; 3];

/// The nodal functions of one shape and geometric order at one reference point.
#[derive(Clone, Debug)]
pub struct Lagrange {
    dimension: usize,
    jets: Vec<Jet>,
}

impl Lagrange {
    /// Tabulates the nodal functions, to be used on any number of elements.
    pub fn at(shape: Shape, order: usize, point: Point) -> Self {
        let dimension = shape.dimension();
        let one = Jet::constant(1.0);
        // Vanishes on the first `count` lattice planes of a barycentric coordinate, and is 1 on the next.
        let planes = |coordinate: Jet, count: usize| {
            (0..count).fold(one, |product, plane| {
                let gap = (count - plane) as f64;
                product.times(coordinate.mix(order as f64 / gap, one, -(plane as f64) / gap))
            })
        };
        let function = |node: [usize; 3]| {
            let (mut product, mut rest, mut rest_count) = (one, one, order);
            for axis in 0..dimension {
                let coordinate = Jet::coordinate(point, axis);
                product = product.times(planes(coordinate, node[axis]));
                (rest, rest_count) = (rest.mix(1.0, coordinate, -1.0), rest_count - node[axis]);
                if shape.is_tensor() {
                    product = product.times(planes(rest, rest_count));
                    (rest, rest_count) = (one, order);
                }
            }
            if shape.is_tensor() { product } else { product.times(planes(rest, rest_count)) }
        };
        Self { dimension, jets: shape.lattice(order).into_iter().map(function).collect() }
    }

    /// Interpolates nodal positions, or any other nodal vectors.
    pub fn position(&self, nodes: &[Point]) -> Point {
        let mut position = [0.0; 3];
        for (jet, node) in self.jets.iter().zip(nodes) {
            (0..3).for_each(|i| position[i] += jet.value * node[i]);
        }
        position
    }

    /// `jacobian[i][a]` is the derivative of physical coordinate `i` along reference axis `a`.
    pub fn jacobian(&self, nodes: &[Point]) -> Matrix {
        let mut jacobian = [[0.0; 3]; 3];
        for (jet, node) in self.jets.iter().zip(nodes) {
            for i in 0..3 {
                // Offsets keep the digits of a small element that lies far from the origin.
                let offset = node[i] - nodes[0][i];
                (0..3).for_each(|a| jacobian[i][a] += jet.gradient[a] * offset);
            }
        }
        (self.dimension..3).for_each(|axis| jacobian[axis][axis] = 1.0);
        jacobian
    }
}

/// The inverse of a matrix, and its determinant.
pub fn invert(matrix: &Matrix) -> (Matrix, f64) {
    let cofactor = |i: usize, j: usize| {
        let (i1, i2, j1, j2) = ((i + 1) % 3, (i + 2) % 3, (j + 1) % 3, (j + 2) % 3);
        matrix[i1][j1] * matrix[i2][j2] - matrix[i1][j2] * matrix[i2][j1]
    };
    let determinant: f64 = (0..3).map(|j| matrix[0][j] * cofactor(0, j)).sum();
    (std::array::from_fn(|i| std::array::from_fn(|j| cofactor(j, i) / determinant)), determinant)
}
