//! The map from a reference element to a curved one, through nodes on [`Shape::lattice`].

use crate::basis::{Jet, Section};
use crate::shape::{Point, Shape};

/// A square matrix of up to three rows. Rows and columns past the dimension are those of the identity.
pub type Matrix3 = [[f64; 3]; 3];

/// The nodal functions of one shape and geometric order at one reference point.
#[derive(Clone, Debug)]
pub struct Lagrange {
    dimension: usize,
    jets: Vec<Jet>,
}

impl Lagrange {
    /// Tabulates the nodal functions, to be used on any number of elements.
    pub fn at(shape: Shape, order: usize, point: Point) -> Self {
        let jets = match shape {
            Shape::Pyramid => pyramid_functions(order, point),
            _ => shape.lattice(order).into_iter().map(|node| polynomial(shape, order, node, point)).collect(),
        };
        Self { dimension: shape.dimension(), jets }
    }

    /// The value of each node's function.
    pub fn values(&self) -> impl Iterator<Item = f64> {
        self.jets.iter().map(|jet| jet.value)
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
    pub fn jacobian(&self, nodes: &[Point]) -> Matrix3 {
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

/// Vanishes on the first `count` lattice planes of a barycentric coordinate, and is 1 on the next.
fn planes(order: usize, coordinate: Jet, count: usize) -> Jet {
    let one = Jet::constant(1.0);
    (0..count).fold(one, |product, plane| {
        let gap = (count - plane) as f64;
        product.times(coordinate.mix(order as f64 / gap, one, -(plane as f64) / gap))
    })
}

/// The function of one node of a shape that is a product of simplices and lines.
fn polynomial(shape: Shape, order: usize, node: [usize; 3], point: Point) -> Jet {
    let one = Jet::constant(1.0);
    let mut product = one;
    // The last barycentric coordinate of the simplex or line at hand, and the node's place along it.
    let mut rest = one;
    let mut rest_count = order;
    for (axis, &count) in node[..shape.dimension()].iter().enumerate() {
        let coordinate = Jet::coordinate(point, axis);
        product = product.times(planes(order, coordinate, count));
        rest = rest.mix(1.0, coordinate, -1.0);
        rest_count -= count;
        if axis + 1 >= shape.simplex_axes() {
            product = product.times(planes(order, rest, rest_count));
            rest = one;
            rest_count = order;
        }
    }
    product
}

/// The nodal functions in the space of the pyramid's basis, layer by layer from the apex down.
///
/// A node's function starts as one that is right on its own layer and vanishes on those below. Subtracting
/// its values at the nodes above, times their finished functions, makes it vanish there too.
fn pyramid_functions(order: usize, point: Point) -> Vec<Jet> {
    let section = Section::through(point);
    // `layers[steps]` has `steps + 1` nodes along each side, and lies `steps` layers below the apex.
    let mut layers: Vec<Vec<Jet>> = Vec::new();
    for steps in 0..=order {
        let rise = |z: Jet| planes(order, z, order - steps);
        let shrink = |side: f64| (side / steps.max(1) as f64).powi(steps as i32);
        let upward = rise(Jet::coordinate(point, 2)).times(Jet::constant(shrink(order as f64)));
        let start = |node| section.extend(polynomial(Shape::Quad, steps, node, section.point), steps);
        let nodes = Shape::Quad.lattice(steps);
        let mut layer: Vec<Jet> = nodes.iter().map(|&node| start(node).times(upward)).collect();
        // Only the apex's own function is not zero at the apex.
        for (upper_steps, upper) in layers.iter().enumerate().skip(1) {
            let height = 1.0 - upper_steps as f64 / order as f64;
            let scale = rise(Jet::constant(height)).value * shrink(upper_steps as f64);
            let on_line = |position: usize| {
                Lagrange::at(Shape::Line, steps, [position as f64 / upper_steps as f64, 0.0, 0.0]).jets
            };
            let lines: Vec<Vec<Jet>> = (0..=upper_steps).map(on_line).collect();
            for (upper_node, &finished) in upper.iter().enumerate() {
                let along_x = &lines[upper_node % lines.len()];
                let along_y = &lines[upper_node / lines.len()];
                for (function, &[i, j, _]) in layer.iter_mut().zip(&nodes) {
                    *function = function.mix(1.0, finished, -scale * along_x[i].value * along_y[j].value);
                }
            }
        }
        layers.push(layer);
    }
    layers.into_iter().rev().flatten().collect()
}

/// The inverse of a matrix, and its determinant.
pub fn invert(matrix: &Matrix3) -> (Matrix3, f64) {
    let cofactor = |i: usize, j: usize| {
        let i1 = (i + 1) % 3;
        let i2 = (i + 2) % 3;
        let j1 = (j + 1) % 3;
        let j2 = (j + 2) % 3;
        matrix[i1][j1] * matrix[i2][j2] - matrix[i1][j2] * matrix[i2][j1]
    };
    let determinant: f64 = (0..3).map(|j| matrix[0][j] * cofactor(0, j)).sum();
    (std::array::from_fn(|i| std::array::from_fn(|j| cofactor(j, i) / determinant)), determinant)
}
