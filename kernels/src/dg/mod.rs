//! DG's residual on a patch, and its derivatives along a direction. [`residual`] has the algorithm.

mod kernel_data;
mod output;
mod precision;
pub mod residual;
mod routes;
mod store;

pub use output::{ExplicitStage, Output};
pub use precision::KernelLanes;
pub use routes::{Connections, FaceBatch, Route, Source};
pub(crate) use store::record_channels;
pub use store::{Exports, record_width, zeros};
