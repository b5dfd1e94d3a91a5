//! Up to eight elements of one shape, and what lies beyond their faces.

use std::ops::Range;

use super::records::Geometry;
use crate::physics::{Condition, Description};
use crate::scheme::{Across, Scheme};
use crate::shape::{Orientation, Shape};
use crate::simd::{LANES, Lanes, SingleLanes};

/// What lies beyond a face.
#[derive(Clone, Copy, Debug)]
pub enum Beyond {
    /// The edge of the domain.
    Boundary(Condition),
    /// Another element.
    Element(Across),
}

/// The elements that one call of a kernel works on. Spare lanes repeat the last element.
#[derive(Debug)]
pub struct Batch {
    /// Their shape.
    pub shape: Shape,
    /// Their number.
    pub count: usize,
    /// An element that [`Self::move_to`] found inside out.
    pub tangled: Option<usize>,
    /// How large they are.
    pub sizes: Sizes,
    pub(crate) faces: Vec<Face>,
    pub(crate) geometry: Geometry,
    /// A copy of the geometry, once [`Self::keep_single_precision`] has asked for it.
    pub(crate) single: Option<Geometry<SingleLanes>>,
    /// On a moving mesh, by point: the determinant when the step began, then its rate at each stage.
    pub(super) determinant_history: Vec<Lanes>,
}

/// Measures of each element, from one point of its volume and of each face.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sizes {
    /// The volume over the surface.
    pub length: Lanes,
    /// The mean area of a face.
    pub face_area: Lanes,
}

/// The factor of the mass matrix in a stage's equations.
#[derive(Clone, Copy, Debug, Default)]
pub struct Shift {
    /// The part that all elements share.
    pub uniform: f64,
    /// One over the Courant number of a pseudo-time step that is each element's own.
    pub inverse_courant: f64,
}

/// The same face of each element.
#[derive(Debug)]
pub struct Face {
    pub beyond: [Beyond; LANES],
    /// Among the points of all faces.
    pub points: Range<usize>,
    /// 1 in the lanes that have a neighbour.
    pub interior: Lanes,
    /// 1 where the jump is lifted by the simplex's operator, and not point by point.
    pub lifted: Lanes,
    /// Whether every lane has a neighbour, whose frame is its own.
    pub is_aligned: bool,
    /// The boundary conditions present, each with a mask of its lanes.
    pub conditions: Vec<(Condition, Lanes)>,
}

impl Beyond {
    /// The neighbour, if there is one.
    #[inline]
    pub fn across(self) -> Option<Across> {
        if let Self::Element(across) = self { Some(across) } else { None }
    }

    fn condition(self) -> Option<Condition> {
        if let Self::Boundary(condition) = self { Some(condition) } else { None }
    }
}

impl Face {
    fn new(scheme: &Scheme, shape: Shape, number: usize, beyond: [Beyond; LANES]) -> Self {
        let mask = |test: &dyn Fn(Beyond) -> bool| Lanes(beyond.map(|beyond| f64::from(test(beyond))));
        let mut conditions: Vec<(Condition, Lanes)> = Vec::new();
        for condition in beyond.iter().filter_map(|beyond| beyond.condition()) {
            if conditions.iter().all(|known| known.0 != condition) {
                conditions.push((condition, mask(&|beyond| beyond.condition() == Some(condition))));
            }
        }
        let is_aligned =
            |across: Across| across.orientation == Orientation::ALIGNED && across.rotation.is_none();
        let is_lifted = |across: Across| scheme.lifts_between([shape, across.shape]);
        Self {
            beyond,
            points: scheme.reference(shape).face_points(number),
            interior: mask(&|beyond| beyond.across().is_some()),
            lifted: mask(&|beyond| beyond.across().is_some_and(is_lifted)),
            is_aligned: beyond.iter().all(|beyond| beyond.across().is_some_and(is_aligned)),
            conditions,
        }
    }

    /// The lanes that have a neighbour, unless all do.
    #[inline(always)]
    pub fn interior_mask(&self) -> Option<&Lanes> {
        if self.conditions.is_empty() { None } else { Some(&self.interior) }
    }

    /// Whether any lane has a neighbour.
    #[inline(always)]
    pub fn has_neighbours(&self) -> bool {
        self.conditions.is_empty() || self.interior != Lanes::ZERO
    }
}

impl Batch {
    /// A batch with no geometry yet. `beyond` takes a lane and a face.
    pub fn new(scheme: &Scheme, shape: Shape, count: usize, beyond: impl Fn(usize, usize) -> Beyond) -> Self {
        let face = |face| {
            Face::new(scheme, shape, face, std::array::from_fn(|lane| beyond(lane.min(count - 1), face)))
        };
        Self {
            shape,
            count,
            tangled: None,
            sizes: Sizes::default(),
            faces: (0..shape.faces().len()).map(face).collect(),
            geometry: Geometry::default(),
            single: None,
            determinant_history: Vec::new(),
        }
    }

    /// The element across one face of one element.
    #[inline]
    pub fn across(&self, lane: usize, face: usize) -> Option<Across> {
        self.faces[face].beyond[lane].across()
    }

    /// Whether any of its faces lies on a boundary.
    #[inline]
    pub fn touches_boundary(&self) -> bool {
        self.faces.iter().any(|face| !face.conditions.is_empty())
    }

    /// Whether it has a geometry.
    pub fn is_placed(&self) -> bool {
        !self.geometry.volume.is_empty()
    }

    /// From now on, keeps a copy of the geometry in single precision.
    pub fn keep_single_precision(&mut self) {
        self.geometry.narrow_into(self.single.get_or_insert_default());
    }
}

impl Shift {
    /// Its value on each element of a batch.
    #[inline]
    pub fn on(self, batch: &Batch, equations: &Description) -> Lanes {
        if self.inverse_courant == 0.0 {
            return Lanes::splat(self.uniform);
        }
        let rate = |length: f64| (equations.wave_speed + equations.diffusivity / length) / length;
        batch.sizes.length.map(|length| self.uniform + self.inverse_courant * rate(length))
    }
}
