//! Stands in for hwloc in a build without it: nothing is detected, described or bound.

use std::{collections::BTreeSet, path::Path};

use super::{Machine, machine::Cpu};
use crate::Memory;

const MISSING: &str = "this build has no hwloc; rebuild with `--features hwloc` or `--features cluster`";

pub(super) fn detect() -> Option<Machine> {
    None
}

pub(super) fn read_xml(_: &Path) -> Result<Vec<Cpu>, String> {
    Err(MISSING.into())
}

pub(super) fn read_synthetic(_: &str) -> Result<Vec<Cpu>, String> {
    Err(MISSING.into())
}

pub(super) fn bind_cpus(_: &BTreeSet<usize>) -> Result<(), String> {
    Err(MISSING.into())
}

pub(super) fn bind_memory(_: Memory, _: &BTreeSet<usize>) -> Result<(), String> {
    Err(MISSING.into())
}

pub(crate) struct SavedBinding;

impl SavedBinding {
    pub fn new() -> Self {
        Self
    }
}
