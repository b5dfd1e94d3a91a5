//! Marching in time and towards steady states, written once for all discretisations.

mod algebra;
mod anderson;
mod contraction;
mod control;
mod esdirk;
mod gram;
mod linearisation;
mod newton;
mod predictor;
mod refresh;
mod steady;
mod tableau;

pub(crate) use control::StepControl;
pub(crate) use esdirk::{Attempt, Esdirk, Step};
pub(crate) use linearisation::{Counters, Linearisation};
pub(crate) use newton::NewtonSettings;
pub(crate) use refresh::Costs;
pub(crate) use steady::{Continuation, SteadyIteration};
pub(crate) use tableau::Tableau;
