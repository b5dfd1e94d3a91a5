//! Dense linear algebra at the sizes of element blocks.

mod elimination;
mod matrix;
mod product;
mod store;
mod vector;

pub use elimination::Eliminator;
pub use matrix::{Matrix, MatrixBatch};
pub(crate) use product::{Columns, Update, multiply};
pub use store::{Extent, Precision, Store};
pub use vector::{add_multiples, weighted_dots};
