//! One rank's share of a mesh: its own elements in patches, and a halo of ghosts.

use std::ops::Range;

use schurflow_kernels::lagrange::Matrix3;
use schurflow_kernels::shape::{Orientation, Point, Shape};
use serde::{Deserialize, Serialize};

use super::excerpt::remote;
use super::lattice::{ByShape, Lattice, edges};
use super::vector::distance;
use crate::warnings::Warnings;

/// All that a rank keeps of the mesh once set-up is over.
#[derive(Clone, Debug)]
pub(crate) struct Part {
    pub dimension: usize,
    /// The geometric order of every element.
    pub order: usize,
    /// Names of the boundaries that are not periodic; the same list on every rank.
    pub boundaries: Vec<String>,
    /// The rotations that [`Neighbour::rotation`] refers to.
    pub rotations: Vec<Matrix3>,
    /// The shapes in the whole mesh, sorted.
    pub shapes: Vec<Shape>,
    /// The number of elements in the whole mesh.
    pub total_elements: usize,
    /// Owned elements patch by patch, then the ghosts: other ranks' elements that share a face with them.
    pub elements: Vec<Element>,
    /// Owned patches, with neighbours close together in the list.
    pub patches: Vec<Patch>,
    /// One group of ghosts per rank and shape, sorted by both, each in ascending [`Element::id`].
    pub ghosts: Vec<Patch>,
    /// Those about the mesh, and all later ones about the simulation on it.
    pub warnings: Warnings,
}

impl Part {
    /// The shortest edge of each element that this rank owns.
    pub fn shortest_edges(&self) -> impl Iterator<Item = f64> {
        let lattices = ByShape::new(|shape| Lattice::new(shape, self.order));
        self.patches.iter().flat_map(|patch| &self.elements[patch.elements.clone()]).map(move |element| {
            let corner = |vertex: usize| element.nodes[lattices[element.shape].corners[vertex]];
            edges(element.shape).map(|(a, b)| distance(corner(a), corner(b))).fold(f64::INFINITY, f64::min)
        })
    }
}

/// A run of elements of one shape and one owner.
#[derive(Clone, Debug)]
pub(crate) struct Patch {
    pub shape: Shape,
    pub rank: usize,
    /// Positions in [`Part::elements`].
    pub elements: Range<usize>,
}

/// An element with a positive Jacobian.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Element {
    /// Its number in the whole mesh, which does not depend on the partition.
    pub id: usize,
    #[serde(with = "remote::Shape")]
    pub shape: Shape,
    /// Its nodes in the order of [`Shape::lattice`].
    pub nodes: Box<[Point]>,
    /// What lies beyond each of [`Shape::faces`]; complete for ghosts too.
    pub links: Box<[Link]>,
    /// Which of this rank's ILU subdomains it belongs to.
    pub subdomain: u32,
}

impl Element {
    /// One without links, for a [`Locator`](super::Locator).
    pub fn loose(id: usize, shape: Shape, nodes: Box<[Point]>) -> Self {
        Self { id, shape, nodes, links: Box::default(), subdomain: 0 }
    }
}

/// What lies beyond a face.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Link {
    /// A position in [`Part::boundaries`].
    Boundary(usize),
    Interior(Neighbour),
}

/// The element across a face, which may be the same element on a periodic mesh one cell wide.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Neighbour {
    pub id: usize,
    pub rank: u32,
    /// Its position in [`Part::elements`]; absent only for some neighbours of ghosts.
    pub local: Option<u32>,
    /// Its own number for the shared face.
    pub face: u8,
    #[serde(with = "remote::Orientation")]
    pub orientation: Orientation,
    /// On a rotationally periodic face, the matrix that turns the neighbour's vectors into this side's.
    pub rotation: Option<u8>,
}
