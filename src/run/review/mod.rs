//! Holds a case against its mesh and against common slips, so that no wrong answer passes in silence.

mod advice;
mod balance;
mod extremes;
mod formulas;
mod heating;
mod inlets;
mod resumed;
mod scales;
mod sites;
mod sliding;
mod time_span;
mod units;

use schurflow_runtime::World;

pub(super) use advice::{SHOCK, advise};
pub(super) use formulas::first_fault;
pub(super) use heating::warn_of_heat_fluxes;
pub(super) use resumed::compare_with_earlier_launch;
pub(super) use scales::Scales;
pub(super) use sites::Sites;
pub(super) use time_span::TimeSpan;

use crate::mesh::Part;
use crate::{Case, Result};

/// Collective. Refuses what cannot be right, raises warnings about what is unlikely to be, and measures the mesh.
pub(super) fn review(world: &World, case: &Case, part: &Part) -> Result<Scales> {
    let sites = Sites::new(case, part);
    formulas::review(world, &sites)?;
    inlets::review(world, &sites)?;
    sliding::review(world, &sites);
    units::review(world, &sites);
    balance::review(world, &sites);
    let scales = Scales::measure(world, case, part);
    scales.review(case, &part.warnings);
    Ok(scales)
}
