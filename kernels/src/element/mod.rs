//! The kernels that look at one element and all that it touches: HDG's residual, the Jacobians of all methods,
//! the mass matrix and the diagnostics.
//!
//! Each has the same three steps. A linear one *samples* the unknowns at the quadrature points, a pointwise one
//! turns the samples into fluxes, and another linear one integrates the fluxes.
//!
//! An element's unknowns are stored as `[mode][variable]`, and so are a trace's.

mod diagnostics;
mod fluxes;
mod gradient;
mod jacobian;
mod kernel;
mod lifted_source;
mod limiter;
mod neighbours;
mod sample;
mod traces;

pub use diagnostics::SurfaceLoad;
pub use jacobian::Trial;
pub use kernel::{Kernel, Outside};
pub use sample::Detail;
