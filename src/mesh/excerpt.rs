//! Cuts the whole mesh into an excerpt for each rank, in a form that can be sent there.

use rayon::prelude::*;
use schurflow_kernels::lagrange::Matrix3;
use schurflow_kernels::shape::Shape;
use serde::{Deserialize, Serialize};

use super::adjacency::Adjacency;
use super::partition::partition;
use super::{Beyond, Element, Link, Mesh, Neighbour};
use crate::error::Result;

/// A whole mesh with an owner for each element.
pub(crate) struct Partitioned<'a> {
    mesh: &'a Mesh,
    shapes: Vec<Shape>,
    /// By element.
    owners: Vec<u32>,
    /// By rank, in ascending order.
    owned: Vec<Vec<u32>>,
}

/// One rank's elements and their ghosts, not yet laid out as a [`Part`](super::Part), whose fields these are.
#[derive(Serialize, Deserialize)]
pub(crate) struct Excerpt {
    pub(super) dimension: usize,
    pub(super) order: usize,
    pub(super) boundaries: Vec<String>,
    pub(super) rotations: Vec<Matrix3>,
    /// Whether the whole mesh has each of [`Shape::ELEMENTS`].
    pub(super) has_shape: [bool; Shape::ELEMENTS.len()],
    pub(super) total_elements: usize,
    /// In ascending [`Element::id`]. [`Neighbour::local`] is a position in this list.
    pub(super) elements: Vec<Element>,
    /// The rank that owns each of them.
    pub(super) owners: Vec<u32>,
}

impl Mesh {
    /// Calls METIS, so only the thread that started the world may call it.
    pub(crate) fn partitioned(&self, ranks: usize) -> Result<Partitioned<'_>> {
        let elements: Vec<u32> = (0..self.len() as u32).collect();
        let owners = partition(self, &elements, ranks)?;
        let mut owned = vec![Vec::new(); ranks];
        for (element, &owner) in elements.into_iter().zip(&owners) {
            owned[owner as usize].push(element);
        }
        let shapes = self.census().elements.iter().map(|entry| entry.0).collect();
        Ok(Partitioned { mesh: self, shapes, owners, owned })
    }
}

impl Partitioned<'_> {
    /// Its cost follows the rank's share, not the size of the mesh.
    pub fn excerpt(&self, rank: usize) -> Excerpt {
        let mesh = self.mesh;
        let owner = |element: u32| self.owners[element as usize];
        let owned = &self.owned[rank];
        let neighbours = owned.iter().flat_map(|&element| mesh.neighbours(element));
        let ghosts = neighbours.filter(|&element| owner(element) as usize != rank);
        let mut members: Vec<u32> = owned.iter().copied().chain(ghosts).collect();
        members.par_sort_unstable();
        members.dedup();
        Excerpt {
            dimension: mesh.dimension(),
            order: mesh.cells.order,
            boundaries: mesh.boundaries.clone(),
            rotations: mesh.rotations.clone(),
            has_shape: Shape::ELEMENTS.map(|shape| self.shapes.contains(&shape)),
            total_elements: mesh.len(),
            elements: members.par_iter().map(|&id| self.element(id as usize, &members)).collect(),
            owners: members.iter().copied().map(owner).collect(),
        }
    }

    fn element(&self, id: usize, members: &[u32]) -> Element {
        let cells = &self.mesh.cells;
        let link = |side| match self.mesh.beyond(side) {
            Beyond::Boundary(boundary) => Link::Boundary(boundary as usize),
            Beyond::Element { element, face, orientation, rotation } => {
                let id = element as usize;
                let local = members.binary_search(&element).ok().map(|position| position as u32);
                Link::Interior(Neighbour { id, rank: self.owners[id], local, face, orientation, rotation })
            }
        };
        Element {
            id,
            shape: cells.shapes[id],
            nodes: cells.positions(id).collect(),
            links: cells.sides(id).map(link).collect(),
            subdomain: 0,
        }
    }
}

impl Excerpt {
    pub fn to_bytes(&self) -> Vec<u8> {
        postcard::to_stdvec(self).expect("an excerpt is plain data")
    }

    pub fn from_bytes(bytes: &[u8]) -> Self {
        postcard::from_bytes(bytes).expect("all ranks run the same program")
    }
}

/// Tells serde of the kernels' types, which do not know it.
pub(super) mod remote {
    use serde::{Deserialize, Serialize};

    #[derive(Serialize, Deserialize)]
    #[serde(remote = "schurflow_kernels::shape::Shape")]
    pub enum Shape {
        Line,
        Triangle,
        Quad,
        Tet,
        Hex,
        Prism,
        Pyramid,
    }

    #[derive(Serialize, Deserialize)]
    #[serde(remote = "schurflow_kernels::shape::Orientation")]
    pub struct Orientation(pub u8);
}
