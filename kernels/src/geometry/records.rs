//! What the pointwise loops read of the geometry, in either precision.
//!
//! Entries past the dimension are never read. Straight elements have one record for all their points.

use std::ops::Range;

use super::resolution::ResolutionRecord;
use crate::physics::{BoundaryData, FIXED_FIELDS};
use crate::simd::{AnyLanes, Lanes, SingleLanes};

/// The geometry and the given data of a batch of elements.
#[derive(Debug, Default)]
pub struct Geometry<L = Lanes> {
    /// By point.
    pub(crate) volume: Vec<VolumeRecord<L>>,
    /// By point of all faces, or by face.
    pub(crate) sides: Vec<SideRecord<L>>,
    /// On a moving mesh, by point of the volume and of all faces.
    pub(crate) velocities: Vec<[L; 3]>,
    /// If the equations have a source, by volume point.
    pub(crate) fixed_fields: Vec<[L; FIXED_FIELDS]>,
    /// If the batch touches a boundary, by point of all faces.
    pub(crate) boundary_data: Vec<BoundaryData<L>>,
    /// If the equations read them, by point of the volume and of all faces. Frozen derivatives never do.
    pub(crate) resolutions: Vec<ResolutionRecord>,
}

/// The geometry of a batch of faces between elements.
#[derive(Debug, Default)]
pub struct SurfaceGeometry<L = Lanes> {
    /// By point.
    pub(crate) records: Vec<SurfaceRecord<L>>,
    /// On a moving mesh, by point.
    pub(crate) velocities: Vec<[L; 3]>,
    /// If the equations read them, each element's by point.
    pub(crate) resolutions: [Vec<ResolutionRecord>; 2],
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct VolumeRecord<L = Lanes> {
    /// `∂ξ/∂x`: the rows are the gradients of the reference coordinates.
    pub inverse: [[L; 3]; 3],
    pub determinant: L,
    /// What weighs the mass term. It differs from the determinant only on a moving mesh.
    pub mass: L,
}

/// One element's geometry at a point of its face.
#[derive(Clone, Copy, Debug, Default)]
pub struct SideRecord<L = Lanes> {
    pub inverse: [[L; 3]; 3],
    /// Outward, and of unit length.
    pub normal: [L; 3],
    /// The face's Jacobian.
    pub area: L,
    /// BR2's factor η times the size of the lifting of a unit jump.
    pub penalty: L,
}

/// What both elements share at a point of a face.
#[derive(Clone, Copy, Debug, Default)]
pub struct SurfaceRecord<L = Lanes> {
    /// Out of the first element.
    pub normal: [L; 3],
    pub area: L,
    /// Of each element.
    pub penalties: [L; 2],
}

/// Numbers that can be rounded to single precision.
pub(crate) trait Record {
    type Single;

    fn narrow(&self) -> Self::Single;
}

/// The record of a point, where one may stand for all.
#[inline(always)]
pub(crate) fn record_at<R>(records: &[R], point: usize) -> &R {
    &records[if records.len() == 1 { 0 } else { point }]
}

/// The records of some points, where one may stand for all or there may be none.
#[inline(always)]
pub(crate) fn records_at<R>(records: &[R], points: Range<usize>) -> &[R] {
    if records.len() <= 1 { records } else { &records[points] }
}

impl<L> SideRecord<L> {
    /// One face's records among those of an element that has `faces`.
    #[inline(always)]
    pub(crate) fn of_face(records: &[Self], faces: usize, face: usize, points: Range<usize>) -> &[Self] {
        if records.len() == faces { &records[face..=face] } else { &records[points] }
    }
}

impl<L> Geometry<L> {
    /// The mesh's velocities from the first point of the faces on, or none if it is at rest.
    #[inline]
    pub(crate) fn face_velocities(&self, volume_points: usize) -> &[[L; 3]] {
        self.velocities.get(volume_points..).unwrap_or_default()
    }

    /// The resolutions from the first point of the faces on, for [`record_at`].
    #[inline]
    pub(crate) fn face_resolutions(&self, volume_points: usize) -> &[ResolutionRecord] {
        records_at(&self.resolutions, volume_points..self.resolutions.len())
    }
}

impl Geometry {
    pub(crate) fn narrow_into(&self, single: &mut Geometry<SingleLanes>) {
        narrow_all(&self.volume, &mut single.volume);
        narrow_all(&self.sides, &mut single.sides);
        narrow_all(&self.velocities, &mut single.velocities);
        narrow_all(&self.fixed_fields, &mut single.fixed_fields);
        narrow_all(&self.boundary_data, &mut single.boundary_data);
    }
}

impl SurfaceGeometry {
    pub(crate) fn narrow_into(&self, single: &mut SurfaceGeometry<SingleLanes>) {
        narrow_all(&self.records, &mut single.records);
        narrow_all(&self.velocities, &mut single.velocities);
    }
}

fn narrow_all<R: Record>(double: &[R], single: &mut Vec<R::Single>) {
    single.clear();
    single.extend(double.iter().map(R::narrow));
}

impl Record for Lanes {
    type Single = SingleLanes;

    #[inline(always)]
    fn narrow(&self) -> SingleLanes {
        AnyLanes::narrow(*self)
    }
}

impl<R: Record, const N: usize> Record for [R; N] {
    type Single = [R::Single; N];

    fn narrow(&self) -> Self::Single {
        self.each_ref().map(R::narrow)
    }
}

impl Record for BoundaryData<Lanes> {
    type Single = BoundaryData<SingleLanes>;

    fn narrow(&self) -> Self::Single {
        self.zip_with(self, |lanes, _| lanes.narrow())
    }
}

macro_rules! record {
    ($name:ident: $($field:ident),*) => {
        impl Record for $name {
            type Single = $name<SingleLanes>;

            fn narrow(&self) -> Self::Single {
                $name { $($field: Record::narrow(&self.$field)),* }
            }
        }
    };
}

record!(VolumeRecord: inverse, determinant, mass);
record!(SideRecord: inverse, normal, area, penalty);
record!(SurfaceRecord: normal, area, penalties);
