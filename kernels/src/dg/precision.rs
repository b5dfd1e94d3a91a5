//! The two precisions of DG's kernels.

use bumpalo::Bump;

use super::residual::{ComputeFluxes, ExportSides, Integrate};
use super::routes::Route;
use crate::scheme::Scheme;
use crate::simd::{AnyLanes, Lanes, SingleLanes};

/// In [`Lanes`] the kernels give the residual or, with a base, its exact derivative. In [`SingleLanes`] they give
/// its derivative with frozen coefficients, and always need a base.
///
/// These entry points are not generic, so that the kernels are compiled in this crate, with its optimisation.
pub trait KernelLanes: AnyLanes {
    /// Runs the first phase.
    fn export_sides(work: ExportSides<Self>, arena: &Bump);
    /// Runs the second.
    fn compute_fluxes(work: ComputeFluxes<Self>, arena: &Bump);
    /// Runs the third.
    fn integrate(work: Integrate<Self>, arena: &Bump);
    /// Copies the sides that some routes name into `packed`, one route after another.
    fn pack(scheme: &Scheme, routes: &[Route], stores: &[&[Self]], packed: &mut [Self], arena: &Bump);
}

macro_rules! precision {
    ($($lanes:ty),*) => {$(
        impl KernelLanes for $lanes {
            #[inline(never)]
            fn export_sides(work: ExportSides<Self>, arena: &Bump) {
                work.run(arena);
            }

            #[inline(never)]
            fn compute_fluxes(work: ComputeFluxes<Self>, arena: &Bump) {
                work.run(arena);
            }

            #[inline(never)]
            fn integrate(work: Integrate<Self>, arena: &Bump) {
                work.run(arena);
            }

            #[inline(never)]
            fn pack(scheme: &Scheme, routes: &[Route], stores: &[&[Self]], packed: &mut [Self], arena: &Bump) {
                super::store::pack(scheme, routes, stores, packed, arena);
            }
        }
    )*};
}

precision!(Lanes, SingleLanes);
