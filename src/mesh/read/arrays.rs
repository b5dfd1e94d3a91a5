//! A mesh that a program gives as arrays.

use schurflow_kernels::shape::Shape;

use super::gmsh_types::{code_with_nodes, kind};
use super::listing::{Heading, Listing};
use crate::error::{Error, Result};
use crate::mesh::connect::Draft;

/// The shape of some elements of a [`MeshArrays`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[expect(missing_docs)]
pub enum ElementShape {
    Triangle,
    Quad,
    Tet,
    Hex,
    Prism,
    Pyramid,
}

/// A mesh as nodes, and as lists of their positions from 0 for elements and for the faces of named boundaries.
///
/// Each element or face lists its nodes in Gmsh's order, which for a straight one is also VTK's. Their number gives
/// its geometric order, from 1 to 5. The mesh is checked, like a file's, when a simulation is built on it.
///
/// ```
/// use schurflow::{ElementShape, MeshArrays};
///
/// let square = MeshArrays::new([[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [1.0, 1.0, 0.0], [0.0, 1.0, 0.0]])
///     .elements(ElementShape::Triangle, [[0, 1, 2], [0, 2, 3]])
///     .boundary("wall", [[0, 1]])
///     .boundary("farfield", [[1, 2], [2, 3], [3, 0]]);
/// ```
#[derive(Clone, Debug)]
pub struct MeshArrays {
    nodes: Vec<[f64; 3]>,
    elements: Vec<(ElementShape, Lists)>,
    boundaries: Vec<(String, Lists)>,
}

/// Lists of nodes, end to end.
#[derive(Clone, Debug, Default)]
struct Lists {
    nodes: Vec<usize>,
    lengths: Vec<usize>,
}

impl MeshArrays {
    /// A 2D mesh lies in a plane of constant z.
    pub fn new(nodes: impl Into<Vec<[f64; 3]>>) -> Self {
        Self { nodes: nodes.into(), elements: Vec::new(), boundaries: Vec::new() }
    }

    /// Adds elements of one shape.
    #[must_use]
    pub fn elements(
        mut self,
        shape: ElementShape,
        elements: impl IntoIterator<Item: AsRef<[usize]>>,
    ) -> Self {
        self.elements.push((shape, Lists::of(elements)));
        self
    }

    /// Adds faces to a boundary: edges in 2D, and triangles or quadrilaterals in 3D.
    #[must_use]
    pub fn boundary(mut self, name: &str, faces: impl IntoIterator<Item: AsRef<[usize]>>) -> Self {
        self.boundaries.push((name.to_owned(), Lists::of(faces)));
        self
    }

    pub(in crate::mesh) fn draft(&self) -> Result<Draft> {
        let dimension = self.dimension()?;
        if let Some(node) = self.nodes.iter().position(|node| !node.iter().all(|x| x.is_finite())) {
            return Err(Error::input(format!("node {node} has a coordinate that is not finite")));
        }
        let mut listing = Listing::default();
        listing.nodes = (0..).zip(self.nodes.iter().copied()).collect();

        let elements =
            self.elements.iter().flat_map(|(shape, lists)| lists.iter().map(|nodes| (*shape, nodes)));
        for (number, (shape, nodes)) in (0..).zip(elements) {
            let code = self.code(&[shape.into()], nodes, || format!("element {number}"))?;
            listing.add_element(Heading { number, code, owner: 0, entity: 0 }, kind, nodes);
        }

        let face_shapes: &[Shape] =
            if dimension == 2 { &[Shape::Line] } else { &[Shape::Triangle, Shape::Quad] };
        for (owner, (name, faces)) in (1..).zip(&self.boundaries) {
            listing.names.insert((dimension - 1, owner), vec![name.clone()]);
            for (number, nodes) in (0..).zip(faces.iter()) {
                let code = self.code(face_shapes, nodes, || format!("face {number} of `{name}`"))?;
                listing.add_element(Heading { number, code, owner, entity: owner }, kind, nodes);
            }
        }
        listing.draft()
    }

    fn dimension(&self) -> Result<usize> {
        let given = self.elements.iter().filter(|(_, lists)| !lists.lengths.is_empty());
        let mut dimensions = given.map(|&(shape, _)| Shape::from(shape).dimension());
        let first = dimensions.next().ok_or_else(|| Error::input("the mesh has no elements"))?;
        if dimensions.any(|dimension| dimension != first) {
            return Err(Error::input("the mesh has both 2D and 3D elements")
                .with_help("give the faces of a 3D mesh as boundaries"));
        }
        Ok(first)
    }

    /// Gmsh's type for an element or a face, which has one of some shapes.
    fn code(&self, shapes: &[Shape], nodes: &[usize], name: impl Fn() -> String) -> Result<i32> {
        if let Some(node) = nodes.iter().find(|&&node| node >= self.nodes.len()) {
            let message = format!("{} uses node {node}, but there are only {}", name(), self.nodes.len());
            return Err(Error::input(message).with_help("count the nodes from 0"));
        }
        shapes.iter().find_map(|&shape| code_with_nodes(shape, nodes.len())).ok_or_else(|| {
            let counts = shapes.iter().flat_map(|shape| (1..=5).map(|order| shape.count(order).to_string()));
            let counts = counts.collect::<Vec<_>>().join(", ");
            Error::input(format!("{} has {} nodes", name(), nodes.len()))
                .with_help(format!("at the geometric orders 1 to 5 it would have one of {counts}"))
        })
    }
}

impl Lists {
    fn of(lists: impl IntoIterator<Item: AsRef<[usize]>>) -> Self {
        let mut all = Self::default();
        for list in lists {
            all.nodes.extend(list.as_ref());
            all.lengths.push(list.as_ref().len());
        }
        all
    }

    fn iter(&self) -> impl Iterator<Item = &[usize]> {
        self.lengths.iter().scan(&self.nodes[..], |rest, &length| rest.split_off(..length))
    }
}

#[doc(hidden)]
impl From<ElementShape> for Shape {
    fn from(shape: ElementShape) -> Self {
        match shape {
            ElementShape::Triangle => Self::Triangle,
            ElementShape::Quad => Self::Quad,
            ElementShape::Tet => Self::Tet,
            ElementShape::Hex => Self::Hex,
            ElementShape::Prism => Self::Prism,
            ElementShape::Pyramid => Self::Pyramid,
        }
    }
}
