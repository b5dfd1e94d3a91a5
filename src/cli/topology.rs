//! `schurflow topology`.

use std::num::NonZeroUsize;

use schurflow_runtime::{Machine, Placement, Settings, World};

use crate::Result;
use crate::case::{Memory, Pin};
use crate::output::team;

const EXAMPLES: &str = "\
Examples:
  mpirun -n 4 schurflow topology       the bindings that this launch really gets
  schurflow topology --machine 'package:2 numa:1 core:8 pu:2' --ranks 2 --threads 8";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    /// Plan for another machine: an hwloc synthetic string, or an XML file from lstopo
    #[arg(long, value_name = "DESCRIPTION")]
    machine: Option<String>,
    /// Plan for this many unbound ranks on the node [default: those of this launch]
    #[arg(long, value_name = "N")]
    ranks: Option<NonZeroUsize>,
    /// Threads on each rank [default: one for each core that the rank may use]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// As runtime.pin in a case
    #[arg(long, value_enum, ignore_case = true, default_value_t)]
    pin: Pin,
    /// As runtime.memory in a case
    #[arg(long, value_enum, ignore_case = true, default_value_t)]
    memory: Memory,
}

impl Arguments {
    /// Collective. Returns the plan of every node.
    pub fn execute(&self, world: &World) -> Result<String> {
        let plan = team::agree(world, self.plan(world))?.to_string();
        Ok(team::union(world, [plan.as_str()]).join("\n"))
    }

    fn plan(&self, world: &World) -> Result<Placement> {
        let mut settings = Settings::default();
        settings.threads = self.threads.map(NonZeroUsize::get);
        settings.pin = self.pin.into();
        settings.memory = self.memory.into();
        let machine = match (&self.machine, self.ranks) {
            (None, None) => return Ok(Placement::of_job(world, &settings)?),
            (None, Some(_)) => Machine::detect(),
            (Some(description), _) => Machine::described(description)?,
        };
        let ranks = self.ranks.map_or(world.ranks_on_node(), NonZeroUsize::get);
        Ok(Placement::plan(&machine, ranks, &settings)?)
    }
}
