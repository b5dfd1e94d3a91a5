//! The pointwise step: from samples, through the equations, to what is integrated against the basis.
//!
//! Only these loops are compiled for each set of equations. [`Physics`] hides them behind a trait object, so
//! everything else is compiled once and takes the number of variables as data.

mod boundary;
mod cursor;
mod extremes;
mod hybrid;
mod mode;
mod models;
mod responses;
mod two_sided;
mod volume;

use std::fmt;

pub(crate) use self::boundary::{Boundary, BoundarySite};
pub(crate) use self::cursor::Input;
pub use self::extremes::Rates;
pub(crate) use self::hybrid::Hybrid;
use self::mode::{Exact, Frozen, Mode, Value};
pub use self::models::Models;
pub(crate) use self::responses::{Superposition, Term};
pub(crate) use self::two_sided::{Export, Import, Interface};
pub(crate) use self::volume::Volume;
use crate::geometry::Geometry;
use crate::physics::{BoundaryLoad, Description, Equations, POSITIVE_QUANTITIES};
use crate::samples::Samples;
use crate::shape::Point;
use crate::simd::{AnyLanes, Lanes, SingleLanes};

/// A set of equations, with its loops.
pub struct Physics {
    /// The variables and their scales.
    pub description: Description,
    /// [`Equations::is_diffusive`].
    pub is_diffusive: bool,
    /// [`Equations::has_source`].
    pub has_source: bool,
    /// [`Equations::LIFTS_GRADIENT`].
    pub lifts_gradient: bool,
    /// [`Equations::READS_RESOLUTION`].
    pub reads_resolution: bool,
    pub(crate) loops: Box<dyn Loops>,
}

/// The loops that DG needs in both precisions.
#[expect(clippy::large_enum_variant, reason = "it lives on the stack for one call, and a box would allocate")]
pub(crate) enum Loop<'a, L> {
    Volume(Volume<'a, L>),
    Boundary(Boundary<'a, L>),
    Export(Export<'a, L>),
    Interface(Interface<'a, L>),
    Import(Import<'a, L>),
}

pub(crate) trait Loops: Send + Sync {
    /// Gives the fluxes or, if the loop has a base, their exact derivative.
    fn run(&self, work: Loop<Lanes>);
    /// Gives their frozen derivative.
    fn run_frozen(&self, work: Loop<SingleLanes>);
    fn run_hybrid(&self, work: Hybrid);
    fn superpose(&self, work: Superposition);
    fn minima(&self, samples: Samples, points: usize) -> [Lanes; POSITIVE_QUANTITIES];
    fn rates(&self, geometry: &Geometry, directions: &[Point], samples: Samples, points: usize) -> Rates;
    fn boundary_load(&self, site: &BoundarySite) -> BoundaryLoad;
}

struct Compiled<E, const D: usize, const V: usize>(E);

impl Physics {
    /// Compiles the loops for a set of equations.
    pub fn new<E: Equations<D, V>, const D: usize, const V: usize>(equations: E) -> Self {
        let description = equations.describe();
        assert_eq!(description.variables.len(), V, "the description must list every variable");
        Self {
            description,
            is_diffusive: equations.is_diffusive(),
            has_source: equations.has_source(),
            lifts_gradient: E::LIFTS_GRADIENT,
            reads_resolution: E::READS_RESOLUTION,
            loops: Box::new(Compiled(equations)),
        }
    }

    /// The number of conserved variables.
    #[inline]
    pub fn variables(&self) -> usize {
        self.description.variables.len()
    }

    /// Each variable's [`scale`](crate::physics::Variable::scale).
    pub fn scales(&self) -> Vec<f64> {
        self.description.variables.iter().map(|variable| variable.scale).collect()
    }

    /// Each variable's [`weight`](crate::physics::Variable::weight).
    pub fn weights(&self) -> Vec<f64> {
        self.description.variables.iter().map(|variable| variable.weight).collect()
    }
}

impl fmt::Debug for Physics {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.description.fmt(out)
    }
}

impl<L: AnyLanes> Loop<'_, L> {
    fn has_base(&self) -> bool {
        let base = match self {
            Self::Volume(work) => work.base,
            Self::Boundary(work) => work.base,
            Self::Export(work) => work.input.base,
            Self::Interface(work) => work.inside.base,
            Self::Import(work) => work.sides.base,
        };
        !base.is_empty()
    }

    #[inline(always)]
    fn run<M: Mode, const D: usize, const V: usize>(self, equations: impl Equations<D, V>) {
        match self {
            Self::Volume(work) => dispatch!(L, |simd| work.run::<_, M, _, D, V>(simd, equations)),
            Self::Boundary(work) => dispatch!(L, |simd| work.run::<_, M, _, D, V>(simd, equations)),
            Self::Export(work) => dispatch!(L, |simd| work.run::<_, M, _, D, V>(simd, equations)),
            Self::Interface(work) => dispatch!(L, |simd| work.run::<_, M, _, D, V>(simd, equations)),
            Self::Import(work) => dispatch!(L, |simd| work.run::<_, M, _, D, V>(simd, equations)),
        }
    }
}

impl<E: Equations<D, V>, const D: usize, const V: usize> Loops for Compiled<E, D, V> {
    fn run(&self, work: Loop<Lanes>) {
        if work.has_base() { work.run::<Exact, D, V>(self.0) } else { work.run::<Value, D, V>(self.0) }
    }

    fn run_frozen(&self, work: Loop<SingleLanes>) {
        if const { E::LIFTS_GRADIENT } {
            unreachable!("a frozen base has no gradient to lift");
        } else {
            work.run::<Frozen, D, V>(self.0);
        }
    }

    fn run_hybrid(&self, work: Hybrid) {
        let equations = self.0;
        if work.base.is_empty() {
            dispatch!(|simd| work.run::<_, Value, _, D, V>(simd, equations));
        } else {
            dispatch!(|simd| work.run::<_, Exact, _, D, V>(simd, equations));
        }
    }

    fn superpose(&self, work: Superposition) {
        dispatch!(|simd| work.run::<_, V>(simd));
    }

    fn minima(&self, samples: Samples, points: usize) -> [Lanes; POSITIVE_QUANTITIES] {
        dispatch!(|simd| extremes::minima(simd, self.0, samples, points))
    }

    fn rates(&self, geometry: &Geometry, directions: &[Point], samples: Samples, points: usize) -> Rates {
        dispatch!(|simd| extremes::rates(simd, self.0, geometry, directions, samples, points))
    }

    fn boundary_load(&self, site: &BoundarySite) -> BoundaryLoad {
        site.load(self.0)
    }
}
