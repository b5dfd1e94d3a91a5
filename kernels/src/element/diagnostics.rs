//! What the loaded state implies: whether it is physical, how fast it changes, and what it does to boundaries.

use super::kernel::Kernel;
use crate::geometry::{Batch, SideRecord, record_at};
use crate::physics::{BoundaryLoad, POSITIVE_QUANTITIES};
use crate::pointwise::{BoundarySite, Rates};
use crate::scheme::Method;
use crate::shape::Point;
use crate::simd::{LANES, Lanes, scatter};

/// The numerical flux at one point of a boundary, as the load on the body.
#[derive(Clone, Copy, Debug)]
pub struct SurfaceLoad {
    /// The element.
    pub lane: usize,
    /// Its face.
    pub face: usize,
    /// The point's number in the [`Reference`](crate::reference::Reference).
    pub point: usize,
    /// The area that the point stands for.
    pub area: f64,
    /// Out of the fluid.
    pub normal: Point,
    /// The element's height above the point.
    pub height: f64,
    /// The load.
    pub per_area: BoundaryLoad,
}

impl Kernel<'_> {
    /// The least of each positive quantity over each element's points and its traces. What is not a number counts
    /// as minus infinity.
    pub fn minima(&self, batch: &Batch) -> [Lanes; POSITIVE_QUANTITIES] {
        let loops = &self.scheme.physics.loops;
        let fields = &self.state.fields;
        let mut minima = loops.minima(fields.view(0, 0), self.reference.points());
        if self.scheme.method == Method::Dg {
            return minima;
        }
        for (number, face) in batch.faces.iter().enumerate() {
            let points = self.reference.face(number);
            let on_trace =
                loops.minima(fields.view(self.state.channels.outside.start, points.start), points.len());
            for (least, on_trace) in minima.iter_mut().zip(on_trace) {
                for lane in (0..LANES).filter(|&lane| face.interior.0[lane] > 0.0) {
                    least.0[lane] = least.0[lane].min(on_trace.0[lane]);
                }
            }
        }
        minima
    }

    /// The rates that bound an explicit step.
    pub fn rates(&self, batch: &Batch, directions: &[Point]) -> Rates {
        self.scheme.physics.loops.rates(
            &batch.geometry,
            directions,
            self.state.fields.view(0, 0),
            self.reference.volume_points,
        )
    }

    /// Writes mixed HDG's gradient variable, `[element][axis][mode][variable]`.
    pub fn gradient(&self, batch: &Batch, gradients: &mut [f64]) {
        scatter(self.state.gradient, gradients, self.state.gradient.len(), batch.count);
    }

    /// Reports the load at every point of the batch's boundary faces.
    pub fn surface_loads(&self, batch: &Batch, report: &mut dyn FnMut(SurfaceLoad)) {
        let first = self.reference.volume_points;
        for (face, side) in self.reference.faces.iter().enumerate() {
            for lane in (0..batch.count).filter(|&lane| batch.across(lane, face).is_none()) {
                for (local, point) in side.points.clone().enumerate() {
                    let record = record_at(batch.sides(face), local);
                    let per_area = self.scheme.physics.loops.boundary_load(&BoundarySite {
                        batch,
                        lane,
                        face,
                        point,
                        velocities: batch.geometry.face_velocities(first),
                        has_physical_gradient: self.scheme.has_gradient_variable(),
                        samples: self.state.fields.view(0, first),
                    });
                    report(SurfaceLoad {
                        lane,
                        face,
                        point: first + point,
                        area: record.area.0[lane] * side.reference.rule.weights[local],
                        normal: record.normal.map(|component| component.0[lane]),
                        height: height(record, batch.shape.face_normal(face), lane),
                        per_area,
                    });
                }
            }
        }
    }
}

/// The reference coordinate along a face's normal changes by one from the face to the far end of the element.
fn height(record: &SideRecord, normal: Point, lane: usize) -> f64 {
    let slope = |i: usize| (0..3).map(|a| normal[a] * record.inverse[a][i].0[lane]).sum::<f64>();
    (0..3).map(|i| slope(i).powi(2)).sum::<f64>().sqrt().recip()
}
