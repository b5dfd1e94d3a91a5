//! The arguments that name a case and change it.

use std::path::{Path, PathBuf};

use clap::ValueHint;
use schurflow_runtime::World;

use crate::output::team;
use crate::{Case, Result};

#[derive(clap::Args)]
pub(super) struct CaseArguments {
    /// The case file
    #[arg(value_hint = ValueHint::FilePath)]
    case: PathBuf,
    #[command(flatten)]
    overrides: Overrides,
}

#[derive(clap::Args)]
pub(super) struct Overrides {
    /// Change a key of the case: VALUE is TOML or a bare word, and an empty one removes the key
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
}

impl CaseArguments {
    /// Collective, since one node may be unable to read what the others can.
    pub fn load(&self, world: &World) -> Result<Case> {
        team::agree(world, self.overrides.load(&self.case))
    }

    /// The same, with the folder of `--output` in place of the case's own.
    pub fn load_with_output(&self, world: &World, output: Option<PathBuf>) -> Result<Case> {
        let case = self.load(world)?;
        match output {
            Some(folder) => team::agree(world, case.with_output(folder)),
            None => Ok(case),
        }
    }
}

impl Overrides {
    pub fn load(&self, path: &Path) -> Result<Case> {
        let case = Case::load(path, &Vec::from_iter(self.set.iter().map(String::as_str)))?;
        case.require_mesh()?;
        Ok(case)
    }
}
