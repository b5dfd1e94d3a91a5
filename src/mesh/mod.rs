//! Meshes: reading, generating, connecting and dividing them.
//!
//! Readers and generators make a `Draft`. Connecting it gives the whole [`Mesh`], which only the first rank holds,
//! and only during set-up. It sends each rank an [`Excerpt`], from which that rank lays out its own [`Part`].

mod adjacency;
mod build;
mod cells;
mod connect;
mod description;
mod divide;
mod doubts;
mod excerpt;
mod extrude;
mod gaps;
mod generate;
mod isometry;
mod lattice;
mod locate;
mod naming;
mod ordering;
mod overlap;
mod part;
mod partition;
mod periodic;
mod points;
mod quality;
mod read;
mod shares;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
mod tree;
mod vector;

use std::collections::BTreeMap;

use schurflow_kernels::lagrange::Matrix3;
use schurflow_kernels::shape::{Orientation, Shape};
use serde::{Deserialize, Serialize};

pub(crate) use build::Source;
use cells::{Cells, Side};
pub(crate) use divide::Division;
pub(crate) use excerpt::Excerpt;
#[cfg(test)]
pub(crate) use generate::Filling;
pub(crate) use locate::Locator;
pub(crate) use part::{Element, Link, Neighbour, Part, Patch};
pub(crate) use points::{BoundaryFace, FacePoint};
pub use read::{ElementShape, MeshArrays};
pub(crate) use tree::Tree;
pub(crate) use vector::{Bounds, along, distance, dot, length, minus, product, show};

const AXES: [&str; 3] = ["x", "y", "z"];

/// The most elements, and the most nodes, in a mesh. Both are numbered in 32 bits, and so are faces in METIS.
const MOST: usize = 1 << 28;

/// A whole mesh of valid, connected elements, numbered in an order that depends on its input alone.
#[derive(Clone, Debug)]
pub(crate) struct Mesh {
    cells: Cells,
    /// What lies beyond each face of each element; an element has room for two per dimension.
    faces: Vec<Beyond>,
    boundaries: Vec<String>,
    rotations: Vec<Matrix3>,
    /// The number of faces in each group that lies between elements and has no condition.
    interior_groups: BTreeMap<String, usize>,
}

/// A [`Link`] in less room.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Beyond {
    Boundary(u32),
    Element { element: u32, face: u8, orientation: Orientation, rotation: Option<u8> },
}

/// The size of a mesh. Counts saturate, so that an absurd request stays absurd.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "Counts", into = "Counts")]
pub(crate) struct Census {
    pub dimension: usize,
    /// The geometric order.
    pub order: usize,
    /// The number of elements of each shape that occurs, sorted by shape.
    pub elements: Vec<(Shape, usize)>,
}

/// A [`Census`] as it is sent: the dimension, the order, and the number of each of [`Shape::ELEMENTS`].
type Counts = (usize, usize, [usize; Shape::ELEMENTS.len()]);

impl From<Census> for Counts {
    fn from(census: Census) -> Self {
        let count = |shape| census.elements.iter().find(|entry| entry.0 == shape).map_or(0, |entry| entry.1);
        (census.dimension, census.order, Shape::ELEMENTS.map(count))
    }
}

impl From<Counts> for Census {
    fn from((dimension, order, counts): Counts) -> Self {
        let elements = Shape::ELEMENTS.into_iter().zip(counts).filter(|entry| entry.1 > 0).collect();
        Self { dimension, order, elements }
    }
}

impl Census {
    fn of(order: usize, shapes: &[Shape]) -> Self {
        let count = |shape| shapes.iter().filter(|&&other| other == shape).count();
        let dimension = shapes.first().map_or(2, |shape| shape.dimension());
        (dimension, order, Shape::ELEMENTS.map(count)).into()
    }

    /// The number of elements of all shapes.
    pub fn total(&self) -> usize {
        self.elements.iter().fold(0, |total, entry| total.saturating_add(entry.1))
    }

    /// About how many nodes the elements have between them.
    fn nodes(&self) -> f64 {
        let per_element = |shape: Shape| shape.measure() * self.order.pow(self.dimension as u32) as f64;
        self.elements.iter().map(|&(shape, count)| count as f64 * per_element(shape)).sum()
    }

    /// About how many bytes the whole [`Mesh`] takes, on the first rank, until it has been divided.
    pub fn bytes(&self) -> f64 {
        let members = self.elements.iter().map(|entry| entry.0.count(self.order)).max().unwrap_or(0);
        let element =
            size_of::<Shape>() + size_of::<u32>() * members + size_of::<Beyond>() * 2 * self.dimension;
        self.total() as f64 * element as f64 + self.nodes() * size_of::<[f64; 3]>() as f64
    }
}

impl Beyond {
    fn element(side: Side, orientation: Orientation, rotation: Option<u8>) -> Self {
        Self::Element { element: side.element, face: side.face, orientation, rotation }
    }
}

impl Mesh {
    /// A mesh with every face on boundary 0.
    fn unconnected(cells: Cells) -> Self {
        let faces = vec![Beyond::Boundary(0); 2 * cells.dimension * cells.len()];
        Self { cells, faces, boundaries: Vec::new(), rotations: Vec::new(), interior_groups: BTreeMap::new() }
    }

    pub(crate) fn dimension(&self) -> usize {
        self.cells.dimension
    }

    /// The names of the boundaries that are not periodic.
    pub(crate) fn boundaries(&self) -> &[String] {
        &self.boundaries
    }

    pub(crate) fn census(&self) -> Census {
        Census::of(self.cells.order, &self.cells.shapes)
    }

    fn len(&self) -> usize {
        self.cells.len()
    }

    fn slot(&self, side: Side) -> usize {
        2 * self.dimension() * side.element as usize + usize::from(side.face)
    }

    fn beyond(&self, side: Side) -> Beyond {
        self.faces[self.slot(side)]
    }

    fn set(&mut self, side: Side, beyond: Beyond) {
        let slot = self.slot(side);
        self.faces[slot] = beyond;
    }

    /// The faces on boundaries, each with its boundary.
    fn boundary_sides(&self) -> Vec<(Side, usize)> {
        let on_boundary = |side| match self.beyond(side) {
            Beyond::Boundary(boundary) => Some((side, boundary as usize)),
            Beyond::Element { .. } => None,
        };
        self.cells.all_sides().filter_map(on_boundary).collect()
    }

    fn boundary_face_counts(&self) -> Vec<usize> {
        let mut counts = vec![0; self.boundaries.len()];
        self.boundary_sides().iter().for_each(|&(_, boundary)| counts[boundary] += 1);
        counts
    }
}
