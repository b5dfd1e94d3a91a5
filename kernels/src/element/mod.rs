//! The element kernels of DG and of both forms of HDG.
//!
//! Every method has the same three steps. A linear one *samples* the unknowns at the quadrature points, a
//! pointwise one turns the samples into fluxes, and another linear one integrates the fluxes. The residual,
//! its exact directional derivative and the Jacobian differ only in what passes through these steps.
//!
//! An element's unknowns are stored as `[mode][variable]`, and so are a trace's.

mod batch;
mod jacobian;
mod kernel;
mod pointwise;
mod pool;
mod sample;

pub use batch::{Across, Batch, Beyond, Cell};
pub use jacobian::Trial;
pub use kernel::{Kernel, Outside, SurfaceLoad};

use crate::lagrange::Matrix;
use crate::physics::Gas;
use crate::reference::{Reference, Terms, Turn};
use crate::shape::{Orientation, Shape};

/// A discretisation in space.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// Discontinuous Galerkin, with Roe's flux and BR2.
    Dg,
    /// HDG with the gradient of the state, and a symmetry term.
    PrimalHdg,
    /// HDG with a gradient variable. Its block is a mass matrix, so it is eliminated while sampling.
    MixedHdg,
}

/// The orders of a discretisation.
#[derive(Clone, Copy, Debug)]
pub struct Orders {
    /// The polynomial degree of the solution.
    pub solution: usize,
    /// The polynomial degree of the elements' maps.
    pub geometry: usize,
    /// The number of Gauss points per axis, or the rule of that accuracy on a simplex.
    pub points: usize,
}

/// Everything that the kernels need besides an element's own geometry.
#[derive(Debug)]
pub struct Scheme {
    /// The discretisation.
    pub method: Method,
    /// The fluid.
    pub gas: Gas,
    /// Its orders.
    pub orders: Orders,
    /// 2 or 3.
    pub dimension: usize,
    references: Vec<Reference>,
    rotations: Vec<Matrix>,
}

impl Orders {
    /// The fewest points that integrate the mass matrix of a straight element exactly, and keep a uniform flow
    /// uniform on a curved or a deforming one.
    pub fn least_points(solution: usize, geometry: usize, dimension: usize, deforming: bool) -> usize {
        let metric_degree = geometry * (dimension - usize::from(!deforming));
        (solution + 1).max((solution + metric_degree).div_ceil(2))
    }
}

impl Scheme {
    /// A scheme for meshes of the given shapes. [`Across::rotation`] refers to `rotations`.
    pub fn new(method: Method, gas: Gas, orders: Orders, shapes: &[Shape], rotations: Vec<Matrix>) -> Self {
        let reference = |&shape| Reference::new(shape, orders.solution, orders.geometry, orders.points);
        Self {
            method,
            gas,
            orders,
            dimension: shapes[0].dimension(),
            references: shapes.iter().map(reference).collect(),
            rotations,
        }
    }

    /// The number of conserved variables.
    pub fn variables(&self) -> usize {
        self.dimension + 2
    }

    /// The tables of one of the scheme's shapes.
    pub fn reference(&self, shape: Shape) -> &Reference {
        self.references
            .iter()
            .find(|reference| reference.shape == shape)
            .expect("the scheme has the mesh's shapes")
    }

    /// How many numbers lie beyond a face: the neighbour's samples for DG, or the trace's unknowns.
    pub fn face_size(&self) -> usize {
        let reference = &self.references[0];
        self.variables()
            * match self.method {
                Method::Dg => reference.face_points() * self.inside_channels(),
                _ => reference.trace_modes(),
            }
    }

    /// The change of frame for what lies beyond a face.
    #[inline]
    pub fn turn(&self, beyond: Beyond) -> Turn<'_> {
        let foreign = beyond.across().filter(|across| self.method == Method::Dg || !across.owns_trace);
        let orientation =
            foreign.map(|across| across.orientation).filter(|&turned| turned != Orientation::ALIGNED);
        Turn {
            table: orientation.map(|turned| {
                &self.references[0].turns[usize::from(turned.0)][usize::from(self.method != Method::Dg)]
            }),
            rotation: foreign.and_then(|across| self.rotation(across)),
            dimension: self.dimension,
        }
    }

    /// The change of frame for a neighbour's modes, whose vectors alone turn.
    pub fn neighbour_turn(&self, across: Across) -> Turn<'_> {
        Turn { table: None, rotation: self.rotation(across), dimension: self.dimension }
    }

    fn rotation(&self, across: Across) -> Option<&Matrix> {
        across.rotation.map(|index| &self.rotations[usize::from(index)])
    }

    /// The channels that hold an element's own samples: the value, and the gradient if the flux needs it.
    fn inside_channels(&self) -> usize {
        if self.gas.is_viscous() { 1 + self.dimension } else { 1 }
    }

    /// The first channel of what lies beyond the faces.
    fn outside_channel(&self) -> usize {
        1 + self.dimension
    }

    fn outside_channels(&self) -> usize {
        if self.method == Method::Dg { self.inside_channels() } else { 1 }
    }

    /// The channel of the lifted jump, which only simplices use.
    fn lifted_channel(&self) -> usize {
        self.outside_channel() + self.outside_channels()
    }

    fn flux_terms(&self) -> Terms {
        Terms { face_gradients: self.gas.is_viscous(), ..Terms::ALL }
    }

    /// Whether there is a gradient variable. Its samples then take the place of the reference gradient's.
    pub fn has_gradient_variable(&self) -> bool {
        self.method == Method::MixedHdg && self.gas.is_viscous()
    }
}
