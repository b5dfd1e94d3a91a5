//! Lays out a rank's excerpt of the mesh as its [`Part`]: in patches, subdomains and groups of ghosts.

use schurflow_kernels::shape::{Point, Shape};

use super::adjacency::Adjacency;
use super::excerpt::Excerpt;
use super::lattice::{ByShape, Lattice};
use super::ordering::in_spatial_order;
use super::partition;
use super::vector::mean;
use super::{Element, Link, Part, Patch};
use crate::error::Result;

/// Which share of a mesh to take, and how to lay it out.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Division {
    pub rank: usize,
    pub ranks: usize,
    /// The number of elements in every patch but the last of each shape.
    pub patch_size: usize,
    /// ILU blocks over all ranks. Every rank has at least one.
    pub subdomains: Option<usize>,
}

/// The elements of an excerpt, by their positions in it.
struct Members<'a> {
    elements: &'a [Element],
    lattices: ByShape<Lattice>,
}

impl Excerpt {
    /// Calls METIS for subdomains, so only the thread that started the world may call it.
    pub fn into_part(self, division: Division) -> Result<Part> {
        let Division { rank, ranks, patch_size, subdomains } = division;
        let Self { mut elements, owners, order, .. } = self;
        let members =
            Members { elements: &elements, lattices: ByShape::new(|shape| Lattice::new(shape, order)) };
        let kind = |element: u32| (owners[element as usize] as usize, members.shape(element));
        let (owned, mut halo): (Vec<u32>, Vec<u32>) =
            (0..elements.len() as u32).partition(|&element| kind(element).0 == rank);

        let share = subdomains.map_or(1, |total| total / ranks + usize::from(rank < total % ranks));
        let blocks = partition::subdomains(&members, &owned, share)?;
        let (mut listed, patches) = patches(&members, &owned, patch_size.max(1), rank);

        halo.sort_by_key(|&element| kind(element));
        let groups = halo.chunk_by(|&a, &b| kind(a) == kind(b));
        let ghosts = groups.map(|group| append(&mut listed, group, kind(group[0]))).collect();

        for (&element, block) in owned.iter().zip(blocks) {
            elements[element as usize].subdomain = block;
        }
        let mut shapes: Vec<Shape> = Shape::ELEMENTS
            .into_iter()
            .zip(self.has_shape)
            .filter_map(|(shape, has)| has.then_some(shape))
            .collect();
        shapes.sort_unstable();
        Ok(Part {
            dimension: self.dimension,
            order,
            boundaries: self.boundaries,
            rotations: self.rotations,
            shapes,
            total_elements: self.total_elements,
            elements: rearrange(elements, &listed),
            patches,
            ghosts,
            warnings: Default::default(),
        })
    }
}

impl Adjacency for Members<'_> {
    fn count(&self) -> usize {
        self.elements.len()
    }

    fn shape(&self, element: u32) -> Shape {
        self.elements[element as usize].shape
    }

    fn centre(&self, element: u32) -> Point {
        let Element { shape, nodes, .. } = &self.elements[element as usize];
        mean(self.lattices[*shape].corners.iter().map(|&node| nodes[node]))
    }

    fn neighbours(&self, element: u32) -> impl Iterator<Item = u32> {
        self.elements[element as usize].links.iter().filter_map(|link| match link {
            Link::Interior(neighbour) => neighbour.local,
            Link::Boundary(_) => None,
        })
    }
}

/// The owned elements in their final order, and their patches.
pub(super) fn patches(
    mesh: &impl Adjacency,
    owned: &[u32],
    size: usize,
    rank: usize,
) -> (Vec<u32>, Vec<Patch>) {
    let mut listed = Vec::with_capacity(owned.len());
    let mut patches = Vec::new();
    let mut remaining =
        ByShape::new(|shape| owned.iter().filter(|&&element| mesh.shape(element) == shape).count());
    let mut filling = ByShape::new(|_| Vec::new());
    for element in in_spatial_order(mesh, owned, size) {
        let shape = mesh.shape(element);
        filling[shape].push(element);
        remaining[shape] -= 1;
        if filling[shape].len() == size || remaining[shape] == 0 {
            patches.push(append(&mut listed, &filling[shape], (rank, shape)));
            filling[shape].clear();
        }
    }
    (listed, patches)
}

fn append(listed: &mut Vec<u32>, group: &[u32], (rank, shape): (usize, Shape)) -> Patch {
    listed.extend(group);
    Patch { shape, rank, elements: listed.len() - group.len()..listed.len() }
}

/// The elements in the order in which their positions are `listed`, with their links to match.
fn rearrange(elements: Vec<Element>, listed: &[u32]) -> Vec<Element> {
    let mut positions = vec![0; elements.len()];
    for (position, &element) in (0..).zip(listed) {
        positions[element as usize] = position;
    }
    let mut unplaced: Vec<Option<Element>> = elements.into_iter().map(Some).collect();
    let place = |&old: &u32| {
        let mut element = unplaced[old as usize].take().expect("each element is listed once");
        for link in &mut element.links {
            if let Link::Interior(neighbour) = link {
                neighbour.local = neighbour.local.map(|old| positions[old as usize]);
            }
        }
        element
    };
    listed.iter().map(place).collect()
}
