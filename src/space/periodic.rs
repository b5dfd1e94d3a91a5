//! Finds the periodic faces: those whose two sides lie apart.

use schurflow_kernels::lagrange::Lagrange;
use schurflow_kernels::shape::{Point, Shape};

use super::sides::interior_faces;
use crate::mesh::{Element, Part};

/// One side of a periodic face.
pub(super) struct PeriodicSide {
    /// A position in [`Part::elements`].
    pub element: usize,
    pub face: usize,
    /// The middle of the face, on this side and on the other.
    pub middles: [Point; 2],
    pub rotation: Option<u8>,
}

/// Those of this rank's own elements.
pub(super) fn periodic_sides(part: &Part) -> impl Iterator<Item = PeriodicSide> {
    let middle_maps = |&shape: &Shape| -> Vec<Lagrange> {
        let middle = |face| shape.face_point(face, shape.face_shape(face).centre());
        (0..shape.faces().len()).map(|face| Lagrange::at(shape, part.order, middle(face))).collect()
    };
    let maps: Vec<_> = part.shapes.iter().map(middle_maps).collect();
    let middle = move |element: &Element, face: usize| {
        maps[part.shapes.partition_point(|&shape| shape < element.shape)][face].position(&element.nodes)
    };
    let elements = part.patches.iter().flat_map(|patch| patch.elements.clone());
    let sides =
        elements.flat_map(|element| interior_faces(&part.elements[element]).map(move |side| (element, side)));
    sides.filter_map(move |(element, (face, neighbour))| {
        let own = middle(&part.elements[element], face);
        let other = middle(part.across(neighbour), neighbour.face.into());
        let is_apart = (0..3).any(|axis| (own[axis] - other[axis]).abs() > 1e-9 * (1.0 + own[axis].abs()));
        is_apart.then_some(PeriodicSide {
            element,
            face,
            middles: [own, other],
            rotation: neighbour.rotation,
        })
    })
}
