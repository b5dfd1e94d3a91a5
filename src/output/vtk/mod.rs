//! The flow as ParaView reads it.

mod cells;
pub(crate) mod flow;
mod frame;
pub(crate) mod models;
pub(crate) mod series;
mod share;
pub(crate) mod vtu;
