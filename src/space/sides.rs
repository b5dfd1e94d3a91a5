//! The two sides of a face between elements: names that all ranks agree on, and what lies across.

use schurflow_kernels::scheme::Across;

use crate::linear::Key;
use crate::mesh::{Element, Link, Neighbour, Part};

/// Names one side of a face.
pub(super) fn side_key(element: usize, face: usize) -> Key {
    8 * element as Key + face as Key
}

/// Names a face between two elements, from either side.
pub(super) fn face_key(element: &Element, face: usize, neighbour: &Neighbour) -> Key {
    side_key(element.id, face).min(side_key(neighbour.id, neighbour.face.into()))
}

/// The faces that have a neighbour.
pub(super) fn interior_faces(element: &Element) -> impl Iterator<Item = (usize, &Neighbour)> {
    element.links.iter().enumerate().filter_map(|(face, link)| match link {
        Link::Interior(neighbour) => Some((face, neighbour)),
        Link::Boundary(_) => None,
    })
}

/// Whether this side, on `rank`, holds the face's trace. The side with the lower key does, except on half of
/// the faces between two ranks: one rank often has all the lower keys, and would get all those traces.
pub(super) fn owns_trace(element: &Element, rank: usize, face: usize, neighbour: &Neighbour) -> bool {
    let key = face_key(element, face, neighbour);
    let is_swapped = neighbour.rank as usize != rank && key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 63 == 1;
    (key == side_key(element.id, face)) != is_swapped
}

impl Neighbour {
    /// The position in [`Part::elements`] of the neighbour of an element that this rank owns.
    pub(super) fn position(&self) -> usize {
        self.local.expect("an owned element's neighbours are all here") as usize
    }
}

impl Part {
    /// The neighbour of an element that this rank owns.
    pub(super) fn across(&self, neighbour: &Neighbour) -> &Element {
        &self.elements[neighbour.position()]
    }

    /// What the kernels know of that neighbour.
    pub(super) fn describe_across(
        &self,
        element: &Element,
        face: usize,
        neighbour: &Neighbour,
        rank: usize,
    ) -> Across {
        Across {
            shape: self.across(neighbour).shape,
            face: neighbour.face,
            orientation: neighbour.orientation,
            rotation: neighbour.rotation,
            owns_trace: owns_trace(element, rank, face, neighbour),
        }
    }
}
