//! What a run writes, and the commands that read it back.

pub(crate) mod checkpoint;
pub(crate) mod disk;
pub(crate) mod field;
pub(crate) mod ledger;
pub(crate) mod monitors;
pub(crate) mod phases;
mod report;
pub(crate) mod scan;
pub(crate) mod summary;
pub(crate) mod team;
pub(crate) mod vtk;

pub(crate) use field::diff::diff;
pub(crate) use report::report;

use crate::mesh::{Element, Part};

/// A rank's own elements, without its ghosts.
pub(crate) fn owned(part: &Part) -> &[Element] {
    &part.elements[..part.patches.last().map_or(0, |patch| patch.elements.end)]
}

#[cfg(test)]
fn one_thread() -> schurflow_runtime::Runtime {
    use schurflow_runtime::{Pin, Runtime, Settings, World};
    let mut settings = Settings::default();
    settings.threads = Some(1);
    settings.pin = Pin::None;
    Runtime::new(World::alone(), &settings).unwrap()
}
