//! Where ranks, threads and memory go on a node.

mod machine;
mod plan;
#[cfg_attr(feature = "hwloc", path = "hwloc.rs")]
#[cfg_attr(not(feature = "hwloc"), path = "absent.rs")]
mod system;
#[cfg(test)]
mod tests;

use std::{collections::BTreeSet, fmt};

pub use machine::Machine;
use machine::{Cpu, counted, distinct};
use plan::{Launched, check_count, plan};
pub(crate) use system::SavedBinding;

use crate::{Error, Memory, Settings, World, world::Launch};

/// Whether two workers share a NUMA node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reach {
    Local,
    Remote,
}

/// A worker to steal from.
#[derive(Clone, Copy)]
pub(crate) struct Victim {
    pub worker: usize,
    pub reach: Reach,
}

/// The place of one worker.
#[derive(Clone, Debug)]
struct Seat {
    cpu: Cpu,
    /// The hardware threads that it may run on, if it is bound.
    binding: Option<BTreeSet<usize>>,
}

/// The places of one rank's workers.
#[derive(Clone, Debug)]
pub(crate) struct RankPlan {
    rank: usize,
    /// The hardware threads that it was launched on.
    allowed: BTreeSet<usize>,
    seats: Vec<Seat>,
    pub oversubscribed: bool,
}

impl RankPlan {
    pub fn threads(&self) -> usize {
        self.seats.len()
    }

    /// The other workers, nearest first.
    pub fn victims(&self, thief: usize) -> Vec<Victim> {
        let cpu = |worker: usize| self.seats[worker].cpu;
        let mut others: Vec<_> = (0..self.threads()).filter(|&worker| worker != thief).collect();
        others.sort_by_key(|&worker| (cpu(thief).distance(cpu(worker)), worker.abs_diff(thief)));
        let reach =
            |worker| if cpu(worker).numa_node == cpu(thief).numa_node { Reach::Local } else { Reach::Remote };
        others.into_iter().map(|worker| Victim { worker, reach: reach(worker) }).collect()
    }

    fn numa_nodes(&self) -> BTreeSet<usize> {
        distinct(self.seats.iter().map(|seat| &seat.cpu), |cpu| cpu.numa_node)
    }
}

/// Where the ranks, threads and memory of one node go. It displays as a table.
///
/// Ranks stay within the hardware threads that they were launched on, and those that were given the same ones
/// divide them. Each worker is bound to one, on a core of its own while there are enough. A lone rank that
/// leaves cores free binds its workers only to their NUMA nodes, so that other jobs can run beside it.
#[derive(Clone, Debug)]
pub struct Placement {
    machine: Machine,
    ranks: Vec<RankPlan>,
    memory: Memory,
    warnings: Vec<String>,
}

impl Placement {
    /// The plan for `ranks` unbound ranks on `machine`.
    ///
    /// # Errors
    /// If the number of ranks or threads is zero or absurd.
    pub fn plan(machine: &Machine, ranks: usize, settings: &Settings) -> Result<Self, Error> {
        check_count(ranks, "ranks on a node")?;
        check_count(settings.threads.unwrap_or(1), "threads")?;
        let launched = (0..ranks).map(|rank| Launched { rank, allowed: machine.allowance.cpus.clone() });
        Ok(plan(machine, &launched.collect::<Vec<_>>(), false, settings))
    }

    /// The plan for this node of a running job, with the bindings that its launcher made. Collective.
    ///
    /// # Errors
    /// If the number of threads is zero or absurd.
    pub fn of_job(world: &World, settings: &Settings) -> Result<Self, Error> {
        check_count(settings.threads.unwrap_or(1), "threads")?;
        let machine = Machine::detect();
        let own: Vec<_> = [world.node()].into_iter().chain(machine.allowance.cpus.iter().copied()).collect();
        let launched: Vec<_> = (world.all_gather(&own).iter().enumerate())
            .filter(|(_, theirs)| theirs[0] == world.node())
            .map(|(rank, theirs)| Launched { rank, allowed: theirs[1..].iter().copied().collect() })
            .collect();
        Ok(plan(&machine, &launched, Launch::of_this_process().is_ok_and(Launch::has_launcher), settings))
    }

    /// What is wasteful about the launch, each with its cure.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// How many threads a rank starts, if it is on this node.
    pub fn threads_of(&self, rank: usize) -> Option<usize> {
        self.ranks.iter().find(|plan| plan.rank == rank).map(RankPlan::threads)
    }

    pub(crate) fn of_rank(&self, rank: usize) -> &RankPlan {
        self.ranks.iter().find(|plan| plan.rank == rank).expect("a rank is on its own node")
    }

    /// Moves the calling thread to a worker's place, or says why it cannot.
    pub(crate) fn bind(&self, rank: usize, worker: usize) -> Result<(), String> {
        let plan = self.of_rank(rank);
        if self.machine.bindable {
            // An unbound worker would otherwise inherit the binding of another runtime on the same thread.
            let binding = plan.seats[worker].binding.as_ref().unwrap_or(&self.machine.allowance.cpus);
            system::bind_cpus(binding).map_err(|cause| format!("cannot pin threads: {cause}"))?;
        }
        match system::bind_memory(self.memory, &plan.numa_nodes()) {
            // Containers often forbid memory policies, which with one node are all the same anyway.
            Err(cause) if distinct(&self.machine.cpus, |cpu| cpu.numa_node).len() > 1 => {
                Err(format!("cannot set the memory policy: {cause}"))
            }
            _ => Ok(()),
        }
    }
}

/// Numbers in the form `0-3,8`.
fn ranges(numbers: &BTreeSet<usize>) -> String {
    let numbers: Vec<_> = numbers.iter().collect();
    let runs = numbers.chunk_by(|&left, &right| left + 1 == *right).map(|run| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    });
    runs.collect::<Vec<_>>().join(",")
}

impl fmt::Display for Placement {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(formatter, "machine: {}", self.machine)?;
        if !self.machine.bindable {
            let cause = match cfg!(feature = "hwloc") {
                true => "hwloc cannot bind threads on this system",
                false => "that needs the `hwloc` or the `cluster` feature",
            };
            writeln!(formatter, "nothing is pinned: {cause}")?;
        }
        for rank in &self.ranks {
            let memory = match self.memory {
                Memory::Local if self.machine.bindable => "beside the worker that first touches it".into(),
                Memory::Interleave if self.machine.bindable => {
                    format!("interleaved over NUMA nodes {}", ranges(&rank.numa_nodes()))
                }
                _ => "where the system puts it".into(),
            };
            writeln!(
                formatter,
                "\nrank {}: {}, memory {memory}",
                rank.rank,
                counted(rank.threads(), "thread")
            )?;
            if self.machine.bindable && rank.allowed.len() < self.machine.cpus.len() {
                writeln!(formatter, "  launched on hardware threads {}", ranges(&rank.allowed))?;
            }
            if rank.seats.iter().any(|seat| seat.binding.is_some()) {
                writeln!(formatter, "  worker  socket  NUMA node  hardware threads")?;
            }
            for (worker, Seat { cpu, binding }) in rank.seats.iter().enumerate() {
                if let Some(binding) = binding {
                    let socket = cpu.package;
                    let node = cpu.numa_node;
                    writeln!(formatter, "  {worker:>6}  {socket:>6}  {node:>9}  {}", ranges(binding))?;
                }
            }
        }
        self.warnings.iter().try_for_each(|warning| writeln!(formatter, "\nwarning: {warning}"))
    }
}
