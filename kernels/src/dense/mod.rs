//! Dense linear algebra at the sizes of element blocks.

mod batch;
mod elimination;
mod front;
mod library;
mod matrix;
mod precision;
mod product;
mod product_list;
mod run;
mod short;
mod store;
mod vector;

pub use batch::{MatrixBatch, MatrixBatchOf};
pub use elimination::Eliminator;
pub use front::{Front, FrontStore};
pub use library::{TileEntry, UpperTriangle};
pub use matrix::{Matrix, MatrixOf};
pub use precision::{Entry, Number, Precision};
pub use product::Update;
pub(crate) use product::{Columns, multiply};
pub use product_list::ProductList;
pub use run::Run;
pub use store::{Extent, Store};
pub use vector::{VectorStore, add_multiples, add_weighted_dots, combine};
