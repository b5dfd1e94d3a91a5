//! What `schurflow tune`, `bench` and `overlap` share: they run a case's solver and write no files.

use std::fmt::Display;
use std::num::NonZeroUsize;

use schurflow_runtime::World;
use serde::Serialize;

use super::case::CaseArguments;
use super::console::Format;
use crate::{Case, Options, Result};

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    case: CaseArguments,
    /// Threads on each rank [default: one for each core that the rank may use]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    #[command(flatten)]
    format: Format,
}

impl Arguments {
    pub fn execute<T: Display + Serialize>(
        self,
        world: &World,
        measure: impl FnOnce(&Case, &Options) -> Result<T>,
    ) -> Result<()> {
        let options = Options { threads: self.threads.map(NonZeroUsize::get), ..Options::default() };
        let result = measure(&self.case.load(world)?, &options)?;
        super::answer(world, || self.format.render(&result))
    }
}
