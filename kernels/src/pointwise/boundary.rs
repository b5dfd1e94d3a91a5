//! The fluxes through the edge of the domain, which all methods share.

use pulp::Simd;

use super::cursor::{Cursor, Input, result, test_directions};
use super::mode::Mode;
use crate::geometry::{Batch, Beyond, Face, Geometry, SideRecord, record_at};
use crate::lifting::gap_channel;
use crate::physics::{BoundaryLoad, BoundaryPoint, Equations, FacePoint, State};
use crate::real::array;
use crate::samples::{Samples, SamplesMut};
use crate::simd::{AnyLanes, Lanes};

/// Turns the samples on a batch's boundary faces into what is integrated there. Other lanes are left alone.
pub struct Boundary<'a, L> {
    pub faces: &'a [Face],
    pub geometry: &'a Geometry<L>,
    /// The mesh's, from the first point of the faces.
    pub velocities: &'a [[L; 3]],
    pub has_physical_gradient: bool,
    pub base: Samples<'a, L>,
    /// The operand, and then the result.
    pub work: SamplesMut<'a, L>,
}

/// One point of one element's boundary face.
pub struct BoundarySite<'a> {
    pub batch: &'a Batch,
    pub lane: usize,
    pub face: usize,
    /// Among the points of all faces.
    pub point: usize,
    pub velocities: &'a [[Lanes; 3]],
    pub has_physical_gradient: bool,
    pub samples: Samples<'a>,
}

impl<L: AnyLanes> Boundary<'_, L> {
    #[inline(always)]
    pub(super) fn run<S: Simd, M: Mode, E: Equations<D, V>, const D: usize, const V: usize>(
        mut self,
        simd: S,
        equations: E,
    ) {
        for (number, face) in self.faces.iter().enumerate() {
            let records =
                SideRecord::of_face(&self.geometry.sides, self.faces.len(), number, face.points.clone());
            for &(condition, mask) in &face.conditions {
                let mask = Some(L::narrow(mask));
                for at in Cursor::<S, L, M, D, V>::over(simd, face.points.clone()) {
                    let input = Input { base: self.base, operand: self.work.shared() };
                    let record = record_at(records, at.local_point());
                    let area = at.scalar(&record.area);
                    let inverse = at.inverse(&record.inverse);
                    let flux = equations.boundary_flux(&BoundaryPoint {
                        condition,
                        data: at.boundary_data(&self.geometry.boundary_data[at.point()]),
                        face: at.face_point(&record.normal, self.velocities),
                        state: at.state(input),
                        gradient: at.nonlinear_gradient(
                            input,
                            if self.has_physical_gradient { None } else { Some(&inverse) },
                        ),
                        penalty: at.scalar(&record.penalty),
                    });
                    let outward = result(flux.convective - flux.diffusive).scaled(area);
                    at.write_where(&mask, &mut self.work, 0, outward);
                    if E::LIFTS_GRADIENT {
                        at.write_where(&mask, &mut self.work, gap_channel(D), result(flux.jump) * -1.0);
                    }
                    if !equations.is_diffusive() {
                        continue;
                    }
                    let mut terms = [outward.zeroed(); D];
                    if let Some(symmetry) = &flux.symmetry {
                        let directions = test_directions(&inverse, -area);
                        terms = array!(a in D => result(equations.diffusive_flux(symmetry, directions[a])));
                    }
                    for a in 0..D {
                        at.write_where(&mask, &mut self.work, 1 + a, terms[a]);
                    }
                }
            }
        }
    }
}

impl BoundarySite<'_> {
    /// Boundary points are few, so they are taken one at a time.
    pub(super) fn load<const D: usize, const V: usize>(
        &self,
        equations: impl Equations<D, V>,
    ) -> BoundaryLoad {
        let Self { batch, lane, face, point, .. } = *self;
        let Beyond::Boundary(condition) = batch.faces[face].beyond[lane] else {
            unreachable!("a site lies on a boundary")
        };
        let record = record_at(batch.sides(face), point - batch.faces[face].points.start);
        let vector = |lanes: &[Lanes; 3]| array!(axis in D => lanes[axis].0[lane]);
        let channel =
            |channel| State(array!(variable in V => self.samples.at(channel, point, V)[variable].0[lane]));
        let mut gradient = array!(axis in D => channel(1 + axis));
        if !self.has_physical_gradient {
            gradient =
                array!(i in D => State::along(&gradient, array!(a in D => record.inverse[a][i].0[lane])));
        }
        let data = &batch.geometry.boundary_data[point];
        equations.boundary_load(&BoundaryPoint {
            condition,
            data: data.zip_with(data, |lanes, _| lanes.0[lane]),
            face: FacePoint {
                normal: vector(&record.normal),
                velocity: self.velocities.get(point).map_or([0.0; D], vector),
            },
            state: channel(0),
            gradient,
            penalty: record.penalty.0[lane],
        })
    }
}
