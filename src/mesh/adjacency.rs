//! What it takes to divide and to order elements, of which a whole mesh and an excerpt both tell.

use schurflow_kernels::shape::{Point, Shape};

use super::{Beyond, Mesh, Side};

/// Elements that are numbered from zero, and the faces that join them.
pub(super) trait Adjacency {
    fn count(&self) -> usize;

    fn shape(&self, element: u32) -> Shape;

    /// The mean of an element's vertices.
    fn centre(&self, element: u32) -> Point;

    /// The element across each interior face, if it is one of these.
    fn neighbours(&self, element: u32) -> impl Iterator<Item = u32>;
}

impl Adjacency for Mesh {
    fn count(&self) -> usize {
        self.len()
    }

    fn shape(&self, element: u32) -> Shape {
        self.cells.shapes[element as usize]
    }

    fn centre(&self, element: u32) -> Point {
        self.cells.centre(element as usize)
    }

    fn neighbours(&self, element: u32) -> impl Iterator<Item = u32> {
        let faces = &self.faces[self.slot(Side { element, face: 0 })..][..2 * self.dimension()];
        faces.iter().filter_map(|beyond| match *beyond {
            Beyond::Element { element, .. } => Some(element),
            Beyond::Boundary(_) => None,
        })
    }
}
