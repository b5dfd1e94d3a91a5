//! An implicit, high-order solver for compressible flow.

mod error;

mod case;

mod mesh;

mod solver;

pub use error::{Error, Result};
