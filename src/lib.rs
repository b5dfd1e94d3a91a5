//! An implicit, high-order solver for compressible flow.

mod error;
mod formula;
mod text;

mod case;

mod mesh;

mod solver;

pub use case::Case;
pub use error::{Error, Result};
