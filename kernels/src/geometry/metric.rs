//! One element's geometry at one point, from its nodes.

use super::records::SideRecord;
use crate::lagrange::{Matrix3, invert};
use crate::reference::Reference;
use crate::scheme::{Across, Scheme};
use crate::shape::Point;
use crate::simd::Lanes;

/// One lane of a [`SideRecord`].
#[derive(Clone, Copy)]
pub(crate) struct SideMetric {
    pub inverse: Matrix3,
    pub normal: Point,
    pub area: f64,
    pub penalty: f64,
}

impl SideMetric {
    pub fn new(reference: &Reference, face: usize, point: usize, nodes: &[Point]) -> Self {
        let mapping = &reference.mapping[reference.face(face).start + point];
        let (inverse, determinant) = invert(&mapping.jacobian(nodes));
        let direction = reference.shape.face_normal(face);
        let normal: Point = std::array::from_fn(|i| (0..3).map(|a| direction[a] * inverse[a][i]).sum());
        let area_over_volume = normal.iter().map(|x| x * x).sum::<f64>().sqrt();
        // BR2 is stable with the number of faces as its factor. The liftings from opposite faces of a hex barely
        // overlap, so a quad's factor serves there too, and an extruded flow equals its two-dimensional one.
        let factor = reference.faces.len().min(4) as f64;
        Self {
            inverse,
            normal: normal.map(|x| x / area_over_volume),
            area: area_over_volume * determinant,
            penalty: factor * reference.shape.lifting_size(face, reference.order) * area_over_volume,
        }
    }

    /// The neighbour's geometry at one of this side's points, in this side's axes.
    pub fn across(scheme: &Scheme, across: Across, point: usize, nodes: &[Point]) -> Self {
        let reference = scheme.reference(across.shape);
        let face = usize::from(across.face);
        let point = reference.faces[face].reference.images(across.orientation)[point];
        let mut metric = Self::new(reference, face, point, nodes);
        if let Some(rotation) = scheme.rotation(across.rotation) {
            let rotate = |vector: Point| rotation.matrix.map(|row| (0..3).map(|j| row[j] * vector[j]).sum());
            metric.inverse = metric.inverse.map(rotate);
            metric.normal = rotate(metric.normal);
        }
        metric
    }

    pub fn write(&self, record: &mut SideRecord, lane: usize) {
        write_matrix(&self.inverse, &mut record.inverse, lane);
        write_vector(&self.normal, &mut record.normal, lane);
        record.area.0[lane] = self.area;
        record.penalty.0[lane] = self.penalty;
    }
}

pub(super) fn write_vector<const N: usize>(vector: &[f64; N], record: &mut [Lanes; N], lane: usize) {
    record.iter_mut().zip(vector).for_each(|(entry, value)| entry.0[lane] = *value);
}

pub(super) fn write_matrix(matrix: &Matrix3, record: &mut [[Lanes; 3]; 3], lane: usize) {
    record.iter_mut().zip(matrix).for_each(|(entries, row)| write_vector(row, entries, lane));
}

/// Whether an element's nodes lie where an affine map would put them, up to their rounding.
pub(super) fn is_affine(reference: &Reference, nodes: &[Point]) -> bool {
    let extent = nodes.iter().flatten().fold(0.0_f64, |extent, x| extent.max(x.abs()));
    let jacobian = reference.mapping[0].jacobian(nodes);
    nodes.iter().zip(&reference.nodes).all(|(node, site)| {
        let offset = |i: usize| (0..3).map(|a| jacobian[i][a] * site[a]).sum::<f64>();
        (0..3).all(|i| (node[i] - nodes[0][i] - offset(i)).abs() <= 8.0 * f64::EPSILON * extent)
    })
}
