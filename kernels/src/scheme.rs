//! Everything that the kernels need besides an element's own geometry.

use std::sync::Arc;

use crate::lagrange::Matrix3;
use crate::pointwise::Physics;
use crate::reference::{FaceReference, FrameChange, Orders, Reference, Rotation};
use crate::shape::{Orientation, Shape};

/// A discretisation in space.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// Discontinuous Galerkin, with an upwind flux and BR2.
    Dg,
    /// HDG with the gradient of the state, and a symmetry term.
    PrimalHdg,
    /// HDG with a gradient variable. Its block is a mass matrix, so it is eliminated while sampling.
    MixedHdg,
}

/// The element across a face.
#[derive(Clone, Copy, Debug)]
pub struct Across {
    /// Its shape.
    pub shape: Shape,
    /// Its number for the face.
    pub face: u8,
    /// How the face's two sides meet.
    pub orientation: Orientation,
    /// Which of the scheme's rotations turns its vectors into this side's.
    pub rotation: Option<u8>,
    /// Whether the face's trace is stored in this side's frame.
    pub owns_trace: bool,
}

/// A method, the equations that it is applied to, and the tables of a mesh's shapes.
#[derive(Debug)]
pub struct Scheme {
    /// The discretisation.
    pub method: Method,
    /// The equations.
    pub physics: Arc<Physics>,
    /// Its orders.
    pub orders: Orders,
    /// 2 or 3.
    pub dimension: usize,
    references: Vec<Reference>,
    faces: Vec<Arc<FaceReference>>,
    rotations: Vec<Matrix3>,
}

impl Scheme {
    /// A scheme for meshes of the given shapes. [`Across::rotation`] refers to `rotations`.
    pub fn new(
        method: Method,
        physics: Arc<Physics>,
        orders: Orders,
        shapes: &[Shape],
        rotations: Vec<Matrix3>,
    ) -> Self {
        let occurs = |face: &Shape| shapes.iter().any(|shape| shape.face_shapes().contains(face));
        let face = |shape| Arc::new(FaceReference::new(shape, orders.solution, orders.points));
        let faces: Vec<_> = Shape::FACES.into_iter().filter(occurs).map(face).collect();
        let reference = |&shape| Reference::new(shape, orders, physics.variables(), &faces);
        Self {
            method,
            orders,
            dimension: shapes[0].dimension(),
            references: shapes.iter().map(reference).collect(),
            physics,
            faces,
            rotations,
        }
    }

    /// The number of conserved variables.
    #[inline]
    pub fn variables(&self) -> usize {
        self.physics.variables()
    }

    /// The tables of one of the scheme's shapes.
    #[inline]
    pub fn reference(&self, shape: Shape) -> &Reference {
        let reference = self.references.iter().find(|reference| reference.shape == shape);
        reference.expect("the scheme has the mesh's shapes")
    }

    /// The shapes of the mesh's faces, in ascending order.
    pub fn face_shapes(&self) -> impl Iterator<Item = Shape> {
        self.faces.iter().map(|face| face.shape)
    }

    /// The tables of one of those.
    #[inline]
    pub fn face(&self, shape: Shape) -> &FaceReference {
        self.faces.iter().find(|face| face.shape == shape).expect("the scheme has the mesh's faces")
    }

    /// The unknowns of the largest trace. Each side of an element has room for as many.
    pub fn side_size(&self) -> usize {
        self.variables() * self.faces.iter().map(|face| face.modes()).max().unwrap_or(0)
    }

    /// The modes of the largest element.
    pub(crate) fn most_modes(&self) -> usize {
        self.references.iter().map(Reference::modes).max().unwrap_or(0)
    }

    /// The points of the largest face.
    pub(crate) fn most_face_points(&self) -> usize {
        self.faces.iter().map(|face| face.points()).max().unwrap_or(0)
    }

    /// The change of frame between an element and the trace on one of its faces.
    #[inline]
    pub fn trace_frame(&self, face: Shape, across: Option<Across>) -> FrameChange<'_> {
        let foreign = across.filter(|across| !across.owns_trace);
        FrameChange {
            modes: foreign.and_then(|across| self.face(face).mode_map(across.orientation)),
            rotation: foreign.and_then(|across| self.rotation(across.rotation)),
            variables: self.variables(),
        }
    }

    /// The change of frame for a neighbour's modes, whose vectors alone turn.
    pub fn neighbour_frame(&self, across: Across) -> FrameChange<'_> {
        FrameChange { modes: None, rotation: self.rotation(across.rotation), variables: self.variables() }
    }

    /// Whether there is a gradient variable. Its samples then take the place of the reference gradient's.
    #[inline]
    pub fn has_gradient_variable(&self) -> bool {
        self.method == Method::MixedHdg && self.physics.is_diffusive
    }

    #[inline]
    pub(crate) fn rotation(&self, index: Option<u8>) -> Option<Rotation<'_>> {
        index.map(|index| Rotation {
            matrix: &self.rotations[usize::from(index)],
            vectors: &self.physics.description.vectors,
            dimension: self.dimension,
        })
    }

    /// The channels of an element's samples: the value, and the gradient if the fluxes need it.
    #[inline]
    pub(crate) fn sampled_channels(&self) -> usize {
        if self.physics.is_diffusive { 1 + self.dimension } else { 1 }
    }

    /// The channels that the loops fill on a face: those of the fluxes, and the gap if the gradient is lifted.
    #[inline]
    pub(crate) fn face_channels(&self) -> usize {
        self.sampled_channels() + usize::from(self.physics.lifts_gradient)
    }

    /// The channels that the loops fill anywhere.
    #[inline]
    pub(crate) fn flux_channels(&self) -> usize {
        self.face_channels().max(1 + self.dimension)
    }

    /// Whether BR2 lifts the jump between two shapes by the simplex's operator, and not point by point. Both
    /// sides of a face must lift alike.
    pub fn lifts_between(&self, shapes: [Shape; 2]) -> bool {
        self.physics.is_diffusive && shapes.iter().all(|shape| shape.is_simplex())
    }
}
