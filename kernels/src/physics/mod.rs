//! Conservation laws at one point: `∂u/∂t + ∇·(F(u) − K(u) ∇u) = S(u, ∇u)`.
//!
//! The rest of the solver knows a set of equations through [`Equations`] and its [`Description`] alone.

mod conditions;
pub mod navier_stokes;
pub mod shock_capturing;
pub mod spalart_allmaras;
mod state;

pub use conditions::{BoundaryData, Condition};
pub use navier_stokes::Gas;
pub use state::State;

use crate::real::{Real, dot};
use crate::shape::Point;

/// How many given fields, such as a body force or a wall distance, a source can read at its point.
pub const FIXED_FIELDS: usize = 4;

/// How many quantities a physical state keeps positive.
pub const POSITIVE_QUANTITIES: usize = 2;

/// Equations for `V` conserved variables in `D` dimensions.
///
/// The methods are written over [`Real`], so that one text gives the fluxes and their exact derivatives. They
/// run inside SIMD loops: mark them, and all that they call, `#[inline(always)]`.
pub trait Equations<const D: usize, const V: usize>: Copy + Send + Sync + 'static {
    /// A state together with what several fluxes derive from it.
    type Flow<T: Real>: Copy;
    /// `K(u) ∇u`, in whatever form is cheapest to take along several directions.
    type Diffusion<T: Real>: Copy;

    /// Whether the source takes the *lifted* gradient, which holds the jumps on the element's faces. A source that
    /// depends on the gradient needs that to be dual consistent. Such equations have no frozen derivative.
    const LIFTS_GRADIENT: bool = false;

    /// Whether `K` and `S` depend on the [`Resolution`]. If not, they are given zeros.
    const READS_RESOLUTION: bool = false;

    /// The variables and their scales.
    fn describe(&self) -> Description;

    /// Whether `K` is there. If so, gradients are sampled.
    fn is_diffusive(&self) -> bool;

    /// Whether `S` is there.
    fn has_source(&self) -> bool;

    /// Derives the flow from the conserved variables.
    fn flow<T: Real>(&self, state: State<T, V>) -> Self::Flow<T>;

    /// `F · direction − grid_speed · u`: the flux through a surface that moves.
    fn convective_flux<T: Real>(
        &self,
        flow: &Self::Flow<T>,
        direction: [T::Plain; D],
        grid_speed: T::Plain,
    ) -> State<T, V>;

    /// `|A·n| jump`, with the flux Jacobian `A` of a mean of two flows. DG's flux adds half of it to the mean flux.
    fn upwind_dissipation<T: Real>(
        &self,
        sides: [&Self::Flow<T>; 2],
        jump: State<T, V>,
        face: &FacePoint<T::Plain, D>,
    ) -> State<T, V>;

    /// `|A·n| jump`, with the flux Jacobian of a trace: HDG's stabilisation.
    fn trace_dissipation<T: Real>(
        &self,
        trace: &Self::Flow<T>,
        jump: State<T, V>,
        face: &FacePoint<T::Plain, D>,
    ) -> State<T, V>;

    /// `K(u) gradient`. It must be linear in the gradient.
    fn diffusion<T: Real>(
        &self,
        flow: &Self::Flow<T>,
        gradient: &[State<T, V>; D],
        resolution: &Resolution<T::Plain, D>,
    ) -> Self::Diffusion<T>;

    /// The same for the gradient `normal ⊗ jump`.
    fn jump_diffusion<T: Real>(
        &self,
        flow: &Self::Flow<T>,
        jump: State<T, V>,
        normal: [T::Plain; D],
        resolution: &Resolution<T::Plain, D>,
    ) -> Self::Diffusion<T>;

    /// `K ∇u · direction`. What diffusion carries along the direction is its negative.
    fn diffusive_flux<T: Real>(
        &self,
        diffusion: &Self::Diffusion<T>,
        direction: [T::Plain; D],
    ) -> State<T, V>;

    /// [`Self::jump_diffusion`] along its own unit normal, which often has a shorter form.
    #[inline(always)]
    fn penalty_flux<T: Real>(
        &self,
        flow: &Self::Flow<T>,
        jump: State<T, V>,
        normal: [T::Plain; D],
        resolution: &Resolution<T::Plain, D>,
    ) -> State<T, V> {
        self.diffusive_flux(&self.jump_diffusion(flow, jump, normal, resolution), normal)
    }

    /// `S`. The gradient is there only if the equations are diffusive.
    fn source<T: Real>(
        &self,
        flow: &Self::Flow<T>,
        gradient: &[State<T, V>; D],
        fixed_fields: [T::Plain; FIXED_FIELDS],
        resolution: &Resolution<T::Plain, D>,
    ) -> State<T, V>;

    /// The fluxes out of the domain.
    fn boundary_flux<T: Real>(
        &self,
        boundary: &BoundaryPoint<T, D, V>,
    ) -> BoundaryFlux<T, Self::Diffusion<T>, V>;

    /// What those fluxes carry, and what they do to the body behind the boundary.
    fn boundary_load(&self, boundary: &BoundaryPoint<f64, D, V>) -> BoundaryLoad;

    /// What must stay positive, each over its value in the free stream.
    fn positive_quantities<T: Real>(&self, flow: &Self::Flow<T>) -> [T; POSITIVE_QUANTITIES];

    /// The largest eigenvalue of [`Self::convective_flux`]'s Jacobian, by size.
    fn wave_speed<T: Real>(&self, flow: &Self::Flow<T>, direction: [T::Plain; D], grid_speed: T::Plain) -> T;

    /// The largest eigenvalue of `direction · K direction`.
    fn diffusivity<T: Real>(
        &self,
        flow: &Self::Flow<T>,
        direction: [T::Plain; D],
        resolution: &Resolution<T::Plain, D>,
    ) -> T;
}

/// What the solver needs to know of a set of equations, besides its fluxes.
#[derive(Clone, Debug)]
pub struct Description {
    /// The conserved variables, in the order in which they are stored.
    pub variables: Vec<Variable>,
    /// The first component of each vector among them. Rotational periodicity turns these.
    pub vectors: Vec<usize>,
    /// The fastest wave of the free stream.
    pub wave_speed: f64,
    /// The diffusivity of the free stream.
    pub diffusivity: f64,
}

/// One conserved variable.
#[derive(Clone, Copy, Debug)]
pub struct Variable {
    /// Its typical size, against which errors are measured.
    pub scale: f64,
    /// The factor under which its equation is comparable with the others.
    pub weight: f64,
}

/// How finely an element's polynomials resolve the flow at one point.
#[derive(Clone, Copy, Debug)]
pub struct Resolution<P, const D: usize> {
    /// The element's size over the order, as a symmetric tensor: its eigenvectors are the element's axes.
    pub spacing: [[P; D]; D],
    /// The norm of its inverse, which is about one over the finest spacing.
    pub wavenumber: P,
}

/// The geometry of one point of a face.
#[derive(Clone, Copy)]
pub struct FacePoint<P, const D: usize> {
    /// The outward unit normal.
    pub normal: [P; D],
    /// The velocity of the mesh.
    pub velocity: [P; D],
}

/// All that is known at one point of a boundary.
#[derive(Clone, Copy)]
pub struct BoundaryPoint<T: Real, const D: usize, const V: usize> {
    /// The kind of boundary.
    pub condition: Condition,
    /// What it prescribes.
    pub data: BoundaryData<T::Plain>,
    /// Its geometry.
    pub face: FacePoint<T::Plain, D>,
    /// The element's state.
    pub state: State<T, V>,
    /// Its gradient, if the equations are diffusive.
    pub gradient: [State<T, V>; D],
    /// BR2's factor η times the size of the lifting of a unit jump.
    pub penalty: T::Plain,
}

/// What a boundary gives to its element's equations.
#[derive(Clone, Copy)]
pub struct BoundaryFlux<T, Diffusion, const V: usize> {
    /// What convection carries out of the domain.
    pub convective: State<T, V>,
    /// `K ∇u · n`, which diffusion carries into it.
    pub diffusive: State<T, V>,
    /// `K (n ⊗ (u − û))`, which is tested with minus the basis's gradient; absent where it is zero.
    pub symmetry: Option<Diffusion>,
    /// `u − û`, or zero where the boundary holds no values.
    pub jump: State<T, V>,
}

/// What the fluid gives to a boundary, per area and time.
#[derive(Clone, Copy, Debug)]
pub struct BoundaryLoad {
    /// Above the free stream's.
    pub pressure: f64,
    /// The viscous force.
    pub friction: Point,
    /// The work of both on a wall that moves and slides.
    pub power: f64,
    /// Mass.
    pub mass_flux: f64,
    /// Heat, by conduction.
    pub heat_flux: f64,
    /// Total energy, in all its forms.
    pub energy_flux: f64,
    /// The friction velocity over the kinematic viscosity: how many wall units make a length of one.
    pub wall_units: f64,
}

impl<P: Real, const D: usize> FacePoint<P, D> {
    /// The face's speed along its normal.
    #[inline(always)]
    pub fn grid_speed(&self) -> P {
        dot(self.normal, self.velocity)
    }
}
