//! The geometry of up to eight faces between elements, which DG computes a flux through.

use super::metric::{SideMetric, is_affine, write_vector};
use super::placement::Cell;
use super::records::{SurfaceGeometry, SurfaceRecord};
use crate::physics::Resolution;
use crate::scheme::{Across, Scheme};
use crate::shape::{Point, Shape};
use crate::simd::{LANES, SingleLanes};

/// Where the two elements of one face are.
#[derive(Clone, Copy, Debug)]
pub struct FaceCell<'a> {
    /// The shape of the element whose frame the face takes.
    pub shape: Shape,
    /// Its number for the face.
    pub face: usize,
    /// Where it is.
    pub cell: Cell<'a>,
    /// The other element.
    pub across: Across,
    /// Its nodes.
    pub nodes_across: &'a [Point],
}

/// A batch of faces of one shape. Spare lanes repeat the last.
#[derive(Debug, Default)]
pub struct Surface {
    pub(crate) geometry: SurfaceGeometry,
    /// A copy, once [`Self::keep_single_precision`] has asked for it.
    pub(crate) single: Option<SurfaceGeometry<SingleLanes>>,
}

impl Surface {
    /// Computes the geometry.
    pub fn move_to(&mut self, scheme: &Scheme, faces: &[FaceCell]) {
        let points = scheme.reference(faces[0].shape).face_points(faces[0].face).len();
        let is_straight = faces.iter().all(|face| face.is_straight(scheme));
        let SurfaceGeometry { records, velocities, resolutions: [inside_resolutions, outside_resolutions] } =
            &mut self.geometry;
        records.resize(if is_straight { 1 } else { points }, SurfaceRecord::default());
        if scheme.physics.reads_resolution {
            inside_resolutions.resize(records.len(), Default::default());
            outside_resolutions.resize(records.len(), Default::default());
        }
        for lane in 0..LANES {
            let FaceCell { shape, face, cell, across, nodes_across } = faces[lane.min(faces.len() - 1)];
            let reference = scheme.reference(shape);
            for (point, record) in records.iter_mut().enumerate() {
                let inside = SideMetric::new(reference, face, point, cell.nodes);
                write_vector(&inside.normal, &mut record.normal, lane);
                record.area.0[lane] = inside.area;
                if scheme.physics.is_diffusive {
                    let outside = SideMetric::across(scheme, across, point, nodes_across);
                    write_vector(&[inside.penalty, outside.penalty], &mut record.penalties, lane);
                }
            }
            for (point, (inside, outside)) in
                inside_resolutions.iter_mut().zip(&mut *outside_resolutions).enumerate()
            {
                Resolution::at(reference, reference.face(face).start + point, cell.nodes).write(inside, lane);
                Resolution::across(scheme, across, point, nodes_across).write(outside, lane);
            }
            if let Some(nodal_velocities) = cell.velocities {
                velocities.resize(points, Default::default());
                for (point, record) in reference.face(face).zip(velocities.iter_mut()) {
                    write_vector(&reference.position(point, nodal_velocities), record, lane);
                }
            }
        }
        if let Some(single) = &mut self.single {
            self.geometry.narrow_into(single);
        }
    }

    /// From now on, keeps a copy of the geometry in single precision.
    pub fn keep_single_precision(&mut self) {
        self.geometry.narrow_into(self.single.get_or_insert_default());
    }
}

impl FaceCell<'_> {
    fn is_straight(&self, scheme: &Scheme) -> bool {
        self.cell.velocities.is_none()
            && is_affine(scheme.reference(self.shape), self.cell.nodes)
            && is_affine(scheme.reference(self.across.shape), self.nodes_across)
    }
}
