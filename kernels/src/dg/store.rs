//! What a patch keeps between the phases of a residual.

use std::ops::Range;

use bumpalo::Bump;

use super::routes::Route;
use crate::geometry::{Batch, Record};
use crate::pool::Pool;
use crate::samples::Fields;
use crate::scheme::Scheme;
use crate::simd::{AnyLanes, Lanes, SingleLanes};

/// What the first phase leaves of a patch's elements, batch after batch.
#[derive(Debug, Default)]
pub struct Exports<L> {
    /// `[point][channel][variable]` on all faces. Other patches read these.
    pub sides: Vec<L>,
    /// So that no element is sampled twice.
    pub(super) coefficients: Vec<L>,
    /// What is integrated on the faces that touch a boundary: `[face][channel][point][variable]`.
    pub(super) boundary_terms: Vec<L>,
}

/// The channels at one point of a side, or of a face's result.
pub(crate) fn record_channels(scheme: &Scheme) -> usize {
    1 + usize::from(scheme.physics.is_diffusive)
}

/// The numbers at one point of a side, or of a face's result.
pub fn record_width(scheme: &Scheme) -> usize {
    record_channels(scheme) * scheme.variables()
}

/// Zeros that the calling thread has really written, so that their pages lie near it.
pub fn zeros<L: AnyLanes>(length: usize) -> Vec<L> {
    let mut values = vec![L::narrow(Lanes::splat(std::hint::black_box(1.0))); length];
    std::hint::black_box(&mut values).fill(L::default());
    values
}

impl<L: AnyLanes> Exports<L> {
    /// Room for a patch's batches.
    pub fn new(scheme: &Scheme, batches: &[Batch]) -> Self {
        let total = |count: &dyn Fn(&Batch) -> usize| batches.iter().map(count).sum::<usize>();
        let face_points = total(&|batch| scheme.reference(batch.shape).all_face_points());
        let coefficients = total(&|batch| scheme.reference(batch.shape).coefficients());
        let boundary_points = total(&|batch| boundary_faces(batch).map(|points| points.len()).sum());
        Self {
            sides: zeros(face_points * record_width(scheme)),
            coefficients: zeros(coefficients * scheme.variables()),
            boundary_terms: zeros(boundary_points * scheme.face_channels() * scheme.variables()),
        }
    }

    /// Room for sides that another rank sends.
    pub fn of_sides(length: usize) -> Self {
        Self { sides: zeros(length), ..Self::default() }
    }

    /// The memory that it takes.
    pub fn bytes(&self) -> usize {
        (self.sides.len() + self.coefficients.len() + self.boundary_terms.len()) * size_of::<L>()
    }
}

impl Exports<SingleLanes> {
    /// Becomes the base of frozen derivatives at a state. Those read only its values.
    pub fn freeze(&mut self, scheme: &Scheme, state: &Exports<Lanes>) {
        let variables = scheme.variables();
        let width = record_width(scheme);
        dispatch!(|_simd| {
            for (single, double) in self.coefficients.iter_mut().zip(&state.coefficients) {
                *single = double.narrow();
            }
            for (single, double) in self.sides.chunks_exact_mut(width).zip(state.sides.chunks_exact(width)) {
                for (single, double) in single[..variables].iter_mut().zip(double) {
                    *single = double.narrow();
                }
            }
        });
    }
}

/// The points of each face that touches a boundary, among those of all faces.
fn boundary_faces(batch: &Batch) -> impl Iterator<Item = Range<usize>> {
    batch.faces.iter().filter(|face| !face.conditions.is_empty()).map(|face| face.points.clone())
}

/// Calls `copy` with each run of fields that [`Exports::boundary_terms`] keeps of a batch.
pub(super) fn for_boundary_terms<L: AnyLanes>(
    scheme: &Scheme,
    batch: &Batch,
    fields: &mut Fields<L>,
    mut copy: impl FnMut(&mut [L]),
) {
    let first = scheme.reference(batch.shape).volume_points;
    for points in boundary_faces(batch) {
        for channel in 0..scheme.face_channels() {
            copy(fields.at_mut(channel, first + points.start..first + points.end));
        }
    }
}

pub(super) fn pack<L: AnyLanes>(
    scheme: &Scheme,
    routes: &[Route],
    stores: &[&[L]],
    mut packed: &mut [L],
    arena: &Bump,
) {
    Pool::lend(arena, |mut pool| {
        let width = record_width(scheme);
        let room = pool.take(scheme.most_face_points() * width);
        for route in routes {
            let sides = route.fetch(scheme, stores, width, room);
            packed
                .split_off_mut(..sides.len())
                .expect("there is room for every route")
                .copy_from_slice(sides);
        }
    });
}
