//! The geometry and the loops that belong to each precision.

use crate::geometry::{Batch, Geometry, Surface, SurfaceGeometry};
use crate::pointwise::Loop;
use crate::scheme::Scheme;
use crate::simd::{AnyLanes, Lanes, SingleLanes};

/// What the kernels read in one precision.
pub(super) trait KernelData: AnyLanes {
    fn geometry(batch: &Batch) -> &Geometry<Self>;
    fn surface(surface: &Surface) -> &SurfaceGeometry<Self>;
    fn run(scheme: &Scheme, work: Loop<Self>);
}

impl KernelData for Lanes {
    fn geometry(batch: &Batch) -> &Geometry {
        &batch.geometry
    }

    fn surface(surface: &Surface) -> &SurfaceGeometry {
        &surface.geometry
    }

    fn run(scheme: &Scheme, work: Loop<Self>) {
        scheme.physics.loops.run(work);
    }
}

impl KernelData for SingleLanes {
    fn geometry(batch: &Batch) -> &Geometry<Self> {
        batch.single.as_ref().expect("the batches keep their geometry in single precision")
    }

    fn surface(surface: &Surface) -> &SurfaceGeometry<Self> {
        surface.single.as_ref().expect("the faces keep their geometry in single precision")
    }

    fn run(scheme: &Scheme, work: Loop<Self>) {
        scheme.physics.loops.run_frozen(work);
    }
}
