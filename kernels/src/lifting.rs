//! The lifting of an element's jumps, which completes its gradient for a source.
//!
//! The *gap* on a face is `û − u`, where `û` is the mean of the sides for DG, the trace for HDG, and the condition's
//! state on a boundary. Its lifting `L` has `(τ, L) = ⟨τ·n, û − u⟩` for every `τ` of the solution's degree. A source
//! that takes `∇u + L` is dual consistent (Oliver and Darmofal, SIAM J. Numer. Anal. 47, 2009).

use std::ops::Range;

use crate::geometry::{Batch, record_at};
use crate::pool::Pool;
use crate::reference::{Reference, Terms};
use crate::samples::{Fields, Samples};
use crate::simd::{AnyLanes, Lanes};

/// The channel in which the loops on the faces leave the gap: the one after their fluxes.
pub(crate) const fn gap_channel(dimension: usize) -> usize {
    1 + dimension
}

/// The lifting of some variables' gaps on one batch.
pub(crate) struct Lifting<'a, L = Lanes> {
    dimension: usize,
    volume_points: usize,
    variables: usize,
    /// Each point has all axes and variables side by side.
    fields: Fields<'a, L>,
    modes: &'a mut [L],
}

impl<'a, L: AnyLanes> Lifting<'a, L> {
    pub fn new(pool: &mut Pool<'a>, reference: &Reference, variables: usize) -> Self {
        let dimension = reference.shape.dimension();
        Self {
            dimension,
            volume_points: reference.volume_points,
            variables,
            fields: Fields::new(pool, 1 + dimension, reference.points(), dimension * variables),
            modes: pool.take(reference.modes() * dimension * variables),
        }
    }

    /// Lifts some of the gaps that the loops on the faces have left among the fluxes.
    pub fn compute(
        &mut self,
        reference: &Reference,
        batch: &Batch,
        fluxes: &Fields<L>,
        variables: Range<usize>,
    ) {
        let gap_channel = gap_channel(self.dimension);
        let width = self.fields.width;
        self.values().fill(L::default());
        dispatch!(L, |_simd| for face in 0..reference.faces.len() {
            let gaps = fluxes.at(gap_channel, reference.face(face)).chunks_exact(fluxes.width);
            let integrands = self.fields.at_mut(0, reference.face(face)).chunks_exact_mut(width);
            for (point, (integrand, gaps)) in integrands.zip(gaps).enumerate() {
                let record = record_at(batch.sides(face), point);
                for (integrand, normal) in integrand.chunks_exact_mut(self.variables).zip(record.normal) {
                    let weight = L::narrow(normal * record.area);
                    for (integrand, &gap) in integrand.iter_mut().zip(&gaps[variables.clone()]) {
                        *integrand = weight * gap;
                    }
                }
            }
        });
        reference.integrate(&mut self.fields, Terms::VALUES, self.modes);
        // A polynomial over the determinant has the right moments on a curved element too.
        reference.evaluate_volume(self.modes, &mut self.fields);
        self.fields.scale(
            reference.volume_points,
            #[inline(always)]
            |point| L::narrow(batch.volume(point).determinant.map(f64::recip)),
        );
    }

    /// `[volume point][axis][variable]`.
    pub fn values(&mut self) -> &mut [L] {
        self.fields.at_mut(0, 0..self.volume_points)
    }

    /// The same, with a channel for each axis.
    pub fn samples(&self) -> Samples<'_, L> {
        let values = self.fields.at(0, 0..self.volume_points);
        Samples::by_point(values, self.dimension, self.variables)
    }
}
