//! What a run writes, and the commands that read it back.

pub(crate) mod checkpoint;
mod diff;
pub(crate) mod field;
pub(crate) mod files;
pub(crate) mod folder;
mod forces;
pub(crate) mod gas;
mod integrals;
pub(crate) mod ledger;
mod means;
mod periods;
pub(crate) mod phases;
pub(crate) mod probes;
pub(crate) mod recorder;
mod report;
pub(crate) mod sampler;
mod series;
pub(crate) mod summary;
mod table;
pub(crate) mod team;
mod vtk_cells;
mod vtu;

pub(crate) use diff::diff;
pub(crate) use report::report;

use crate::mesh::{Element, Part};

/// A rank's own elements, without its ghosts.
pub(crate) fn owned(part: &Part) -> &[Element] {
    &part.elements[..part.patches.last().map_or(0, |patch| patch.elements.end)]
}
