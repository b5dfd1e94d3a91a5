//! The state of one batch, and the scratch that the operations on it share.

use bumpalo::Bump;

use super::jacobian::JacobianScratch;
use super::neighbours::NeighbourSides;
use super::sample::{Detail, SampledElement};
use crate::geometry::Batch;
use crate::lifting::Lifting;
use crate::pool::Pool;
use crate::reference::{Reference, Terms};
use crate::scheme::Scheme;
use crate::shape::Shape;
use crate::simd::{LANES, Lanes};

/// Given a face, the unknowns beyond it for each lane, in their owner's frame. Spare lanes repeat the last
/// element's, and those on a boundary are not read.
pub type Outside<'a, 'data> = &'a dyn Fn(usize) -> [&'data [f64]; LANES];

/// The kernels for batches of one shape. First [`Self::load`] a batch, then ask for results.
///
/// Slices of elements hold the batch's elements one after another.
pub struct Kernel<'a> {
    pub(super) scheme: &'a Scheme,
    pub(super) reference: &'a Reference,
    pub(super) pool: Pool<'a>,
    pub(super) state: SampledElement<'a>,
    /// The element's equations, then for HDG its outward fluxes against each face's trace modes.
    pub(super) equations: &'a mut [Lanes],
    /// Room for one trace in each lane.
    pub(super) trace_room: &'a mut [f64],
    /// The state's, if the equations lift the gradient.
    pub(super) lifting: Option<Lifting<'a>>,
    pub(super) neighbours: Option<NeighbourSides<'a>>,
    pub(super) jacobian_scratch: Option<JacobianScratch<'a>>,
}

impl Kernel<'_> {
    /// Calls `work` with the kernels for a shape, which take part of their scratch from `arena`.
    pub fn with<R>(scheme: &Scheme, shape: Shape, arena: &Bump, work: impl FnOnce(&mut Kernel) -> R) -> R {
        Pool::lend(arena, |pool| work(&mut Kernel::new(scheme, shape, pool)))
    }

    fn new<'a>(scheme: &'a Scheme, shape: Shape, mut pool: Pool<'a>) -> Kernel<'a> {
        let reference = scheme.reference(shape);
        let state = SampledElement::new(scheme, reference, scheme.variables(), &mut pool);
        Kernel {
            equations: pool.take(reference.modes() * scheme.variables() + state.traces.len()),
            trace_room: bytemuck::cast_slice_mut(pool.take::<Lanes>(scheme.side_size())),
            lifting: scheme
                .physics
                .lifts_gradient
                .then(|| Lifting::new(&mut pool, reference, scheme.variables())),
            neighbours: None,
            jacobian_scratch: None,
            scheme,
            reference,
            pool,
            state,
        }
    }

    /// Samples the elements' own state, and for HDG the traces.
    pub fn load(&mut self, batch: &Batch, elements: &[f64], traces: Option<Outside>, detail: Detail) {
        self.reference.load(elements, batch.count, self.state.coefficients);
        self.state.evaluate_inside(detail);
        let Some(traces) = traces else { return };
        self.gather_traces(batch, traces);
        self.state.evaluate_traces();
        if detail == Detail::Fluxes {
            self.state.evaluate_jumps(batch);
        }
    }

    /// Sets `result` to `factor · M u`. This needs nothing loaded.
    pub fn apply_mass(&mut self, batch: &Batch, factor: Lanes, elements: &[f64], result: &mut [f64]) {
        if let [record] = &batch.geometry.volume[..] {
            // The basis is orthonormal, so a straight element's mass matrix is a multiple of the identity.
            let size = result.len() / batch.count;
            let elements = result.chunks_exact_mut(size).zip(elements.chunks_exact(size));
            return dispatch!(
                |_simd| for ((result, element), factor) in elements.zip((factor * record.mass).0) {
                    result.iter_mut().zip(element).for_each(|(result, value)| *result = factor * value);
                }
            );
        }
        let SampledElement { coefficients, fields, .. } = &mut self.state;
        self.reference.load(elements, batch.count, coefficients);
        self.reference.evaluate(coefficients, Terms::VOLUME_VALUES, fields);
        fields.scale(
            self.reference.volume_points,
            #[inline(always)]
            |point| factor * batch.volume(point).mass,
        );
        let modes = &mut self.equations[..self.reference.modes() * fields.width];
        self.reference.integrate_into(fields, Terms::VOLUME_VALUES, modes, result, batch.count);
    }
}
