//! What becomes of a batch's integrals.

use std::ops::Range;

use crate::dense::add_multiples;
use crate::geometry::Batch;
use crate::pool::Pool;
use crate::reference::{Reference, Terms};
use crate::samples::Fields;
use crate::simd::{AnyLanes, Lanes, gather};

/// Where the integrals `F(u)` go. All slices hold a whole patch.
pub enum Output<'a> {
    /// `result = F(u) − offset`.
    Residual {
        /// The result.
        result: &'a mut [f64],
        /// What is subtracted.
        offset: Option<&'a [f64]>,
    },
    /// They advance the state, which the other patches no longer read by then.
    Explicit(ExplicitStage<'a>),
}

/// One stage of a Runge–Kutta scheme in Williamson's form: `w ← a w + Δt M⁻¹ (source − F(u))`, then `u ← u + b w`.
pub struct ExplicitStage<'a> {
    /// `u`.
    pub state: &'a mut [f64],
    /// `w`.
    pub increment: &'a mut [f64],
    /// The integrals of the source against the basis.
    pub source: Option<&'a [f64]>,
    /// `Δt`.
    pub step: f64,
    /// `a`.
    pub increment_factor: f64,
    /// `b`.
    pub state_factor: f64,
}

/// Scratch for one batch.
pub(super) struct OutputScratch<'a, L> {
    modes: &'a mut [L],
    source: &'a mut [Lanes],
    determinants: Fields<'a, L>,
    elements: &'a mut [f64],
}

impl<'a, L: AnyLanes> OutputScratch<'a, L> {
    pub fn new(pool: &mut Pool<'a>, reference: &Reference, unknowns: usize) -> Self {
        Self {
            modes: pool.take(unknowns),
            source: pool.take(unknowns),
            determinants: Fields::new(pool, 1, reference.volume_points, 1),
            elements: bytemuck::cast_slice_mut(pool.take::<Lanes>(unknowns)),
        }
    }
}

impl Output<'_> {
    /// Integrates the fluxes of the batch that holds these entries of the patch.
    pub(super) fn integrate<L: AnyLanes>(
        &mut self,
        reference: &Reference,
        batch: &Batch,
        entries: Range<usize>,
        fluxes: &mut Fields<L>,
        terms: Terms,
        scratch: &mut OutputScratch<L>,
    ) {
        match self {
            Self::Residual { result, offset } => {
                let result = &mut result[entries.clone()];
                reference.integrate_into(fluxes, terms, scratch.modes, result, batch.count);
                if let Some(offset) = offset {
                    add_multiples(result, &[(-1.0, &offset[entries])]);
                }
            }
            Self::Explicit(stage) => {
                let source = stage.source.map(|source| &source[entries.clone()]);
                divide_by_mass(reference, batch, fluxes, terms, source, scratch);
                stage.advance(entries, scratch.elements);
            }
        }
    }
}

/// Sets `scratch.elements` to `M⁻¹ (F − source)`.
fn divide_by_mass<L: AnyLanes>(
    reference: &Reference,
    batch: &Batch,
    fluxes: &mut Fields<L>,
    terms: Terms,
    source: Option<&[f64]>,
    scratch: &mut OutputScratch<L>,
) {
    let points = reference.volume_points;
    if reference.is_collocated() && source.is_none() {
        // The mass matrix is diagonal on the points.
        reference.collect(fluxes, terms);
        fluxes.scale(
            points,
            #[inline(always)]
            |point| L::narrow(batch.volume(point).determinant.map(f64::recip)),
        );
        return reference.integrate_into(
            fluxes,
            Terms::VOLUME_VALUES,
            scratch.modes,
            scratch.elements,
            batch.count,
        );
    }

    reference.integrate(fluxes, terms, scratch.modes);
    if let Some(source) = source {
        let size = scratch.modes.len();
        gather(
            std::array::from_fn(|lane| &source[lane.min(batch.count - 1) * size..][..size]),
            scratch.source,
        );
        for (mode, &source) in scratch.modes.iter_mut().zip(&*scratch.source) {
            *mode = *mode - L::narrow(source);
        }
    }
    if let [record] = &batch.geometry.volume[..] {
        let factor = L::narrow(record.determinant.map(f64::recip));
        dispatch!(L, |_simd| scratch.modes.iter_mut().for_each(|mode| *mode = *mode * factor));
        return reference.store_modes(scratch.modes, scratch.elements, batch.count);
    }

    // The weight-adjusted inverse of Chan, Hewett and Warburton, SIAM J. Sci. Comput. 39 (2017), which is accurate
    // to the scheme's order. It conserves exactly when it divides by the determinant's projection.
    reference.evaluate_volume(scratch.modes, fluxes);
    let determinants = &mut scratch.determinants;
    for (point, determinant) in determinants.at_mut(0, 0..points).iter_mut().enumerate() {
        *determinant = L::narrow(batch.volume(point).determinant);
    }
    let projection = &mut scratch.modes[..reference.modes()];
    reference.integrate(determinants, Terms::VOLUME_VALUES, projection);
    reference.evaluate_volume(projection, determinants);
    let determinants = determinants.at(0, 0..points);
    fluxes.scale(
        points,
        #[inline(always)]
        |point| L::narrow(determinants[point].widen().map(f64::recip)),
    );
    reference.integrate_into(fluxes, Terms::VOLUME_VALUES, scratch.modes, scratch.elements, batch.count);
}

impl ExplicitStage<'_> {
    /// `residual` is `M⁻¹ (F − source)`.
    fn advance(&mut self, entries: Range<usize>, residual: &[f64]) {
        let Self { step, increment_factor, state_factor, .. } = *self;
        let unknowns = self.state[entries.clone()].iter_mut().zip(&mut self.increment[entries]);
        dispatch!(|_simd| for ((state, increment), residual) in unknowns.zip(residual) {
            // A first stage ignores the old increment, which may be NaN.
            let previous = if increment_factor == 0.0 { 0.0 } else { increment_factor * *increment };
            *increment = previous - step * residual;
            *state += state_factor * *increment;
        });
    }
}
