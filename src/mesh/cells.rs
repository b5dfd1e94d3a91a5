//! The geometry of a whole mesh: nodes, and elements of one geometric order that share them.

use std::collections::HashMap;

use schurflow_kernels::shape::{Orientation, Point, Shape};

use super::lattice::{ByShape, Lattice, edges};
use super::vector::{distance, mean, show};

/// Stands for a node or an element that is not there.
pub(super) const ABSENT: u32 = u32::MAX;

/// How far nodes that should meet may be apart, relative to the shortest edge of their face.
pub(super) const TOLERANCE: f64 = 1e-3;

/// One face of one element.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Side {
    pub element: u32,
    pub face: u8,
}

/// A face's vertices in ascending order, which are the same from both its sides.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct FaceKey(pub [u32; 4]);

impl FaceKey {
    pub fn new(vertices: impl IntoIterator<Item = u32>) -> Self {
        let mut key = [ABSENT; 4];
        key.iter_mut().zip(vertices).for_each(|(slot, vertex)| *slot = vertex);
        key.sort_unstable();
        Self(key)
    }
}

#[derive(Clone, Debug)]
pub(super) struct Cells {
    pub dimension: usize,
    pub order: usize,
    pub nodes: Vec<Point>,
    pub shapes: Vec<Shape>,
    pub lattices: ByShape<Lattice>,
    /// Each element's nodes in lattice order, padded to `stride`.
    members: Vec<u32>,
    stride: usize,
}

impl Cells {
    /// Elements of the given shapes, whose nodes are still [`ABSENT`].
    pub fn new(order: usize, nodes: Vec<Point>, shapes: Vec<Shape>) -> Self {
        let dimension = shapes.first().map_or(2, |shape| shape.dimension());
        let stride = shapes.iter().map(|shape| shape.count(order)).max().unwrap_or(0);
        let lattices = ByShape::new(|shape| Lattice::new(shape, order));
        Self {
            dimension,
            order,
            nodes,
            members: vec![ABSENT; stride * shapes.len()],
            shapes,
            lattices,
            stride,
        }
    }

    /// Elements whose nodes `position_of` gives, from an element and a node of its lattice. A node that
    /// elements share is placed once, by the first of them in `sequence`; `vertices` says which do share.
    pub fn sample<Vertices: IntoIterator<Item = u32>>(
        order: usize,
        shapes: Vec<Shape>,
        sequence: impl IntoIterator<Item = usize>,
        vertices: impl Fn(usize) -> Vertices,
        mut position_of: impl FnMut(usize, usize) -> Point,
    ) -> Self {
        let mut cells = Self::new(order, Vec::new(), shapes);
        let shares = ByShape::new(|shape| cells.lattices[shape].shares());
        let mut shared = HashMap::new();
        for element in sequence {
            for (node, shares) in shares[cells.shapes[element]].iter().enumerate() {
                let mut create = || {
                    cells.nodes.push(position_of(element, node));
                    cells.nodes.len() as u32 - 1
                };
                let number = if shares.contains(&0) {
                    let parents = vertices(element).into_iter().zip(shares).filter(|parent| *parent.1 > 0);
                    let mut key = [(ABSENT, 0); 4];
                    key.iter_mut().zip(parents).for_each(|(slot, (vertex, &share))| *slot = (vertex, share));
                    key.sort_unstable();
                    *shared.entry(key).or_insert_with(create)
                } else {
                    create()
                };
                cells.members_mut(element)[node] = number;
            }
        }
        cells.nodes.shrink_to_fit();
        cells
    }

    pub fn len(&self) -> usize {
        self.shapes.len()
    }

    pub fn members(&self, element: usize) -> &[u32] {
        &self.members[element * self.stride..][..self.lattices[self.shapes[element]].sites.len()]
    }

    pub fn members_mut(&mut self, element: usize) -> &mut [u32] {
        &mut self.members[element * self.stride..][..self.lattices[self.shapes[element]].sites.len()]
    }

    pub fn position(&self, node: u32) -> Point {
        self.nodes[node as usize]
    }

    pub fn positions(&self, element: usize) -> impl Iterator<Item = Point> {
        self.members(element).iter().map(|&node| self.position(node))
    }

    pub fn vertex(&self, element: usize, vertex: usize) -> u32 {
        self.members[element * self.stride + self.lattices[self.shapes[element]].corners[vertex]]
    }

    pub fn vertices(&self, element: usize) -> impl Iterator<Item = u32> {
        (0..self.shapes[element].vertices().len()).map(move |vertex| self.vertex(element, vertex))
    }

    /// The mean of an element's vertices.
    pub fn centre(&self, element: usize) -> Point {
        mean(self.vertices(element).map(|node| self.position(node)))
    }

    /// The distance between the ends of each of an element's edges.
    pub fn edge_lengths(&self, element: usize) -> impl Iterator<Item = f64> {
        let corner = move |vertex| self.position(self.vertex(element, vertex));
        edges(self.shapes[element]).map(move |(a, b)| distance(corner(a), corner(b)))
    }

    /// Where an element is, for a message.
    pub fn show_element(&self, element: usize) -> String {
        show(&self.centre(element)[..self.dimension])
    }

    pub fn sides(&self, element: usize) -> impl Iterator<Item = Side> + use<> {
        (0..self.shapes[element].faces().len())
            .map(move |face| Side { element: element as u32, face: face as u8 })
    }

    pub fn all_sides(&self) -> impl Iterator<Item = Side> {
        (0..self.len()).flat_map(|element| self.sides(element))
    }

    pub fn host(&self, side: Side) -> Shape {
        self.shapes[side.element as usize]
    }

    pub fn side_shape(&self, side: Side) -> Shape {
        self.host(side).face_shape(side.face.into())
    }

    pub fn side_vertices(&self, side: Side) -> impl Iterator<Item = u32> {
        let vertices = self.host(side).faces()[usize::from(side.face)];
        vertices.iter().map(move |&vertex| self.vertex(side.element as usize, vertex))
    }

    pub fn side_corners(&self, side: Side) -> impl Iterator<Item = Point> {
        self.side_vertices(side).map(|node| self.position(node))
    }

    /// The mean of a face's vertices.
    pub fn side_centre(&self, side: Side) -> Point {
        mean(self.side_corners(side))
    }

    /// Where a face is, for a message.
    pub fn show_side(&self, side: Side) -> String {
        show(&self.side_centre(side)[..self.dimension])
    }

    /// A face's vertices in its own order, padded with zeros.
    pub fn side_array(&self, side: Side) -> [u32; 4] {
        let mut vertices = self.side_vertices(side);
        std::array::from_fn(|_| vertices.next().unwrap_or(0))
    }

    /// The nodes of one face, each with the node of another face that it meets.
    pub fn facing_nodes(
        &self,
        this: Side,
        other: Side,
        orientation: Orientation,
    ) -> impl Iterator<Item = [u32; 2]> {
        let node = |side: Side, point| {
            let shape = self.host(side);
            self.members(side.element as usize)
                [self.lattices[shape].node_at(shape.face_point(side.face.into(), point))]
        };
        let face = self.side_shape(this);
        self.lattices[face]
            .points()
            .map(move |point| [node(this, point), node(other, face.reorient(orientation, point))])
    }

    /// How far a face's nodes may be from those that they are meant to meet.
    pub fn tolerance(&self, side: Side) -> f64 {
        let corners = self.side_array(side).map(|node| self.position(node));
        let lengths = edges(self.side_shape(side)).map(|(a, b)| distance(corners[a], corners[b]));
        TOLERANCE * lengths.fold(f64::INFINITY, f64::min)
    }

    pub fn key(&self, side: Side) -> FaceKey {
        FaceKey::new(self.side_vertices(side))
    }

    /// Renumbers an element's nodes by a [`Lattice::permutation`].
    pub fn permute(&mut self, element: usize, permutation: &[usize]) {
        let old = self.members(element).to_vec();
        self.members_mut(element).iter_mut().zip(permutation).for_each(|(node, &from)| *node = old[from]);
    }
}
