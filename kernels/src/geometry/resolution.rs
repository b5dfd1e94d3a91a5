//! An element's size in every direction, over the order.

use std::array::from_fn;

use super::metric::write_matrix;
use crate::lagrange::{Matrix3, invert};
use crate::physics::Resolution;
use crate::quadrature::Rule;
use crate::reference::Reference;
use crate::scheme::{Across, Scheme};
use crate::shape::{Point, Shape};
use crate::simd::Lanes;

/// The resolution of a batch at one point.
pub type ResolutionRecord = Resolution<Lanes, 3>;

/// The polar decomposition converges in fewer steps for any aspect ratio that a mesh can have.
const MOST_POLAR_STEPS: usize = 30;

impl Default for ResolutionRecord {
    fn default() -> Self {
        Self { spacing: Default::default(), wavenumber: Lanes::ZERO }
    }
}

impl Resolution<f64, 3> {
    /// At one of the reference's points.
    pub(crate) fn at(reference: &Reference, point: usize, nodes: &[Point]) -> Self {
        let dimension = reference.shape.dimension();
        let edges = multiply(&reference.mapping[point].jacobian(nodes), &reference.equivalent_box);
        let size = multiply(&edges, &transpose(&nearest_rotation(edges)));
        let order = reference.order as f64;
        let (inverse, _) = invert(&edges);
        Self {
            spacing: from_fn(|i| from_fn(|j| 0.5 * (size[i][j] + size[j][i]) / order)),
            wavenumber: order * norm(&inverse[..dimension]),
        }
    }

    /// The neighbour's at one of this side's points on a face, in this side's axes.
    pub(crate) fn across(scheme: &Scheme, across: Across, point: usize, nodes: &[Point]) -> Self {
        let reference = scheme.reference(across.shape);
        let face = usize::from(across.face);
        let image = reference.faces[face].reference.images(across.orientation)[point];
        let mut resolution = Self::at(reference, reference.face(face).start + image, nodes);
        if let Some(rotation) = scheme.rotation(across.rotation) {
            resolution.spacing =
                multiply(rotation.matrix, &multiply(&resolution.spacing, &transpose(rotation.matrix)));
        }
        resolution
    }

    pub(crate) fn write(&self, record: &mut ResolutionRecord, lane: usize) {
        write_matrix(&self.spacing, &mut record.spacing, lane);
        record.wavenumber.0[lane] = self.wavenumber;
    }
}

/// The edges of a box with the second moments of the reference element. Sizes that are measured on it do not depend
/// on the order of an element's vertices.
pub(crate) fn equivalent_box(shape: Shape) -> Matrix3 {
    let rule = Rule::new(shape, 4);
    let centre = shape.centre();
    let moment = |i: usize, j: usize| {
        let product =
            |(point, weight): (&Point, &f64)| weight * (point[i] - centre[i]) * (point[j] - centre[j]);
        12.0 * rule.points.iter().zip(&rule.weights).map(product).sum::<f64>() / shape.measure()
    };
    // Cholesky's factor.
    let mut factor: Matrix3 = from_fn(|i| from_fn(|j| f64::from(i == j)));
    for i in 0..shape.dimension() {
        for j in 0..=i {
            let rest = moment(i, j) - (0..j).map(|k| factor[i][k] * factor[j][k]).sum::<f64>();
            factor[i][j] = if i == j { rest.sqrt() } else { rest / factor[j][j] };
        }
    }
    factor
}

/// The orthogonal factor of the polar decomposition, by Higham's scaled iteration. Unlike a square root of `A Aᵀ`,
/// it keeps the digits of a thin direction.
fn nearest_rotation(mut matrix: Matrix3) -> Matrix3 {
    for _ in 0..MOST_POLAR_STEPS {
        let (inverse, _) = invert(&matrix);
        let balance = (norm(&inverse) / norm(&matrix)).sqrt();
        let next: Matrix3 =
            from_fn(|i| from_fn(|j| 0.5 * (balance * matrix[i][j] + inverse[j][i] / balance)));
        let change: Matrix3 = from_fn(|i| from_fn(|j| next[i][j] - matrix[i][j]));
        matrix = next;
        // Each step squares the error.
        if norm(&change) < f64::EPSILON.sqrt() {
            break;
        }
    }
    matrix
}

fn multiply(left: &Matrix3, right: &Matrix3) -> Matrix3 {
    from_fn(|i| from_fn(|j| (0..3).map(|k| left[i][k] * right[k][j]).sum()))
}

fn transpose(matrix: &Matrix3) -> Matrix3 {
    from_fn(|i| from_fn(|j| matrix[j][i]))
}

fn norm(rows: &[[f64; 3]]) -> f64 {
    rows.iter().flatten().map(|entry| entry * entry).sum::<f64>().sqrt()
}
