//! Marching in time and towards steady states, written once for all discretisations.
//!
//! `esdirk` and `explicit` are time steps, `newton` solves a stage of `esdirk`, and `steady` is a step in pseudo-time.
//! The implicit ones do their vector arithmetic through `algebra` and their linear solves through `linearisation`.

mod algebra;
mod anderson;
mod control;
mod esdirk;
mod explicit;
mod history;
mod linearisation;
mod low_storage;
mod newton;
mod predictor;
mod refresh;
mod settings;
mod steady;
mod step;
mod tableau;
mod true_residual;

pub(crate) use algebra::VectorCounts;
pub(crate) use control::StepControl;
pub(crate) use esdirk::{Attempt, Esdirk, Failure};
pub(crate) use explicit::{Explicit, ExplicitStep};
pub(crate) use linearisation::{Counters, Linearisation};
pub(crate) use refresh::Costs;
pub(crate) use settings::NewtonSettings;
pub(crate) use steady::{Continuation, Goal, Invariants, SteadyIteration};
pub(crate) use step::Step;
pub(crate) use tableau::Tableau;
