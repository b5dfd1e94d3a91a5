//! Block linear algebra as graph tasks. It knows blocks and their neighbours, not the equations in them.

mod assembly;
mod colouring;
mod factor;
mod gmres;
mod halo;
mod hessenberg;
mod iteration;
mod jacobi;
mod layout;
mod map;
mod matrix;
mod multigrid;
mod patience;
mod pattern;
mod settings;
mod solver;
mod stencil;
mod sums;
mod tasks;
mod tensor;
mod vector;

pub(crate) use assembly::{Sink, Targets};
pub(crate) use factor::Reach;
pub(crate) use iteration::Outcome;
pub(crate) use jacobi::BlockJacobi;
pub(crate) use layout::{Key, Layout, Section};
pub(crate) use map::LinearMap;
pub(crate) use patience::{Patience, Shortfall};
pub(crate) use pattern::{Dissection, Pattern, Rows};
pub(crate) use settings::{Level, LinearSettings, Preconditioning, Product};
pub(crate) use solver::{LinearSolver, Pieces, System};
pub(crate) use stencil::{Slot, Stencil};
pub(crate) use sums::Sums;
pub(crate) use tasks::{Phase, SET_UP, graph};
pub(crate) use tensor::{Flow, forms_lines};
pub(crate) use vector::{Buffer, Vector};
