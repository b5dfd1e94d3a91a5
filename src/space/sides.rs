//! Names for the sides of faces that all ranks agree on.

use schurflow_kernels::lagrange::Lagrange;
use schurflow_kernels::scheme::Across;
use schurflow_kernels::shape::{Point, Shape};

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

/// One side of a periodic face.
pub(super) struct Seam {
    /// A position in [`Part::elements`].
    pub element: usize,
    pub face: usize,
    /// The middle of the face, on this side and on the other.
    pub middles: [Point; 2],
    pub rotation: Option<u8>,
}

/// Those of this rank's own elements.
pub(super) fn seams(part: &Part) -> impl Iterator<Item = Seam> {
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
        is_apart.then_some(Seam { element, face, middles: [own, other], rotation: neighbour.rotation })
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
