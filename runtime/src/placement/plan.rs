//! Decides which hardware threads each rank's workers get. It binds nothing.

use std::collections::{BTreeMap, BTreeSet};

use super::{
    Machine, Placement, RankPlan, Seat,
    machine::{Cpu, counted, distinct},
};
use crate::{Error, Pin, Settings};

/// More ranks or threads on one node than this is surely a slip.
pub(super) const LIMIT: usize = 4096;

/// A rank on the node, and the hardware threads that it was launched on.
pub(super) struct Launched {
    pub rank: usize,
    pub allowed: BTreeSet<usize>,
}

pub(super) fn check_count(count: usize, what: &str) -> Result<(), Error> {
    if (1..=LIMIT).contains(&count) {
        return Ok(());
    }
    Err(Error::Setting(format!("the number of {what} must be from 1 to {LIMIT}, not {count}")))
}

fn cores(cpus: &[Cpu]) -> Vec<&[Cpu]> {
    cpus.chunk_by(|left, right| left.core == right.core).collect()
}

/// The part of `cpus` for one of `sharers` ranks. Parts are equal, since the slowest rank sets the pace, and
/// are whole cores unless those would not seat `threads`.
fn share(cpus: &[Cpu], position: usize, sharers: usize, threads: usize) -> Vec<Cpu> {
    let whole_cores = cores(cpus);
    let seats = whole_cores.len() / sharers * (cpus.len() / whole_cores.len());
    let units = if seats >= threads { whole_cores } else { cpus.chunks(1).collect() };
    if sharers > units.len() {
        return cpus.to_vec();
    }
    units[position * units.len() / sharers..][..units.len() / sharers].concat()
}

/// A hardware thread for each worker. No core gets a second worker until all have one.
fn choose(share: &[Cpu], threads: usize, pin: Pin) -> Vec<Cpu> {
    let cores = cores(share);
    let mut chosen = Vec::new();
    for sibling in (0..cores.iter().map(|core| core.len()).max().unwrap_or(0)).cycle() {
        let layer: Vec<_> = cores.iter().filter_map(|core| core.get(sibling)).collect();
        let wanted = layer.len().min(threads - chosen.len());
        let stride = if pin == Pin::Spread { layer.len() } else { wanted };
        chosen.extend((0..wanted).map(|index| *layer[index * stride / wanted]));
        if chosen.len() == threads {
            break;
        }
    }
    // Neighbouring workers hold neighbouring data, so they should share caches.
    chosen.sort_by_key(|cpu| share.iter().position(|other| other == cpu));
    chosen
}

/// Places the ranks of one node. `by_launcher` says that their bindings are a launcher's and not the user's.
pub(super) fn plan(
    machine: &Machine,
    launched: &[Launched],
    by_launcher: bool,
    settings: &Settings,
) -> Placement {
    let quota = machine.allowance.quota;
    let mut shares = Vec::new();
    let mut ranks = Vec::new();
    let mut groups = BTreeMap::<_, Vec<usize>>::new();
    launched.iter().for_each(|rank| groups.entry(&rank.allowed).or_default().push(rank.rank));
    for Launched { rank, allowed } in launched {
        let cpus: Vec<_> = machine.cpus.iter().filter(|cpu| allowed.contains(&cpu.number)).copied().collect();
        // Another rank's control group may hold hardware threads that this one cannot see.
        let cpus = if cpus.is_empty() { &machine.cpus } else { &cpus };
        let sharers = &groups[allowed];
        let position = sharers.partition_point(|other| other < rank);
        let share = share(cpus, position, sharers.len(), settings.threads.unwrap_or(1));
        let affordable = quota.map_or(usize::MAX, |quota| quota / launched.len());
        let natural = if sharers.len() > cpus.len() { 1 } else { cores(&share).len().min(affordable).max(1) };
        let chosen = choose(&share, settings.threads.unwrap_or(natural), settings.pin);
        let seats = chosen.into_iter().map(|cpu| Seat { cpu, binding: None }).collect();
        ranks.push(RankPlan { rank: *rank, allowed: allowed.clone(), seats, oversubscribed: false });
        shares.push(share);
    }

    let mut load = BTreeMap::<_, usize>::new();
    let seats = || ranks.iter().flat_map(|rank: &RankPlan| &rank.seats);
    seats().for_each(|seat| *load.entry(seat.cpu.number).or_default() += 1);
    let threads = seats().count();
    let reachable =
        |cpu: &&Cpu| by_launcher || launched.iter().any(|rank| rank.allowed.contains(&cpu.number));
    let available = distinct(machine.cpus.iter().filter(reachable), |cpu| cpu.core).len();
    // A process that takes part of the machine may have others like it, which would all pick the same cores.
    let leaves_room = launched.len() == 1 && threads < cores(&shares[0]).len();

    for (rank, share) in ranks.iter_mut().zip(&shares) {
        rank.oversubscribed = rank.seats.iter().any(|seat| load[&seat.cpu.number] > 1);
        for seat in rank.seats.iter_mut().filter(|_| machine.bindable && settings.pin != Pin::None) {
            let within = |cpu: &&Cpu| {
                rank.oversubscribed
                    || **cpu == seat.cpu
                    || (leaves_room && cpu.numa_node == seat.cpu.numa_node)
            };
            seat.binding = Some(distinct(share.iter().filter(within), |cpu| cpu.number));
        }
    }

    let mut warnings = Vec::new();
    let all_threads = counted(threads, "thread");
    let loosen = "give each rank more cores (with mpirun, `--map-by slot:PE=THREADS` or `--bind-to none`)";
    let confined = by_launcher && distinct(shares.iter().flatten(), |cpu| cpu.core).len() < available;
    if ranks.iter().any(|rank| rank.oversubscribed) {
        let cpus = counted(distinct(shares.iter().flatten(), |cpu| cpu.number).len(), "hardware thread");
        let cure = if confined { loosen } else { "use fewer ranks or threads" };
        warnings.push(format!("oversubscribed: {all_threads} on {cpus}; {cure}"));
    } else if let Some(quota) = quota.filter(|&quota| threads > quota) {
        let quota = counted(quota, "core");
        warnings.push(format!("oversubscribed: {all_threads} with the control group's time for {quota}"));
    } else if threads < available.min(quota.unwrap_or(usize::MAX)) {
        let cure = match settings.threads {
            _ if confined && groups.keys().any(|allowed| allowed.len() < machine.cpus.len()) => loosen,
            Some(_) => "use more ranks or threads",
            None => "use a number of ranks that divides the cores",
        };
        warnings.push(format!("idle cores: {all_threads} on a node of {available} cores; {cure}"));
    }
    Placement { machine: machine.clone(), ranks, memory: settings.memory, warnings }
}
