//! What a launch costs in time and memory.

use std::collections::BTreeMap;
use std::time::Instant;

use schurflow_runtime::{Runtime, World};

use crate::linear::SET_UP;
use crate::output::team;

/// This rank's wall time, divided into set-up, solve and output.
pub(super) struct Stopwatch {
    started: Instant,
    setup: f64,
    solve: f64,
    /// The runtime's phases, counting only time within the solve.
    phases: BTreeMap<&'static str, f64>,
}

impl Stopwatch {
    /// Ends the set-up of a launch that started earlier.
    pub fn after_setup(started: Instant) -> Self {
        Self { started, setup: started.elapsed().as_secs_f64(), solve: 0.0, phases: BTreeMap::new() }
    }

    pub fn solve<T>(&mut self, runtime: &Runtime, work: impl FnOnce() -> T) -> T {
        self.add_phase_totals(runtime, -1.0);
        let started = Instant::now();
        let outcome = work();
        self.solve += started.elapsed().as_secs_f64();
        self.add_phase_totals(runtime, 1.0);
        outcome
    }

    /// The runtime keeps running totals, so they are subtracted before some work and added after it.
    fn add_phase_totals(&mut self, runtime: &Runtime, sign: f64) {
        for (phase, seconds) in runtime.phase_seconds() {
            match phase {
                // The set-up of a new linear solver is part of the solve, and counts as `other`.
                SET_UP => {}
                // A step may inspect the flow, and that time is not part of the solve.
                "output" => self.solve -= sign * seconds,
                _ => *self.phases.entry(phase).or_default() += sign * seconds,
            }
        }
    }

    /// Collective. Means over the ranks.
    pub fn seconds(&self, world: &World) -> BTreeMap<String, f64> {
        let total = self.started.elapsed().as_secs_f64();
        let other = (self.solve - self.phases.values().sum::<f64>()).max(0.0);
        let mut own: BTreeMap<&str, f64> =
            self.phases.iter().map(|(&phase, &seconds)| (phase, seconds)).collect();
        own.retain(|_, seconds| *seconds > 1e-9);
        own.extend([("total", total), ("setup", self.setup), ("solve", self.solve), ("other", other)]);
        own.insert("output", total - self.setup - self.solve);
        let names = team::union(world, own.keys().copied());
        let share =
            |name: &String| own.get(name.as_str()).map_or(0.0, |seconds| seconds / world.size() as f64);
        let means = team::sum(world, names.iter().map(share).collect::<Vec<_>>());
        names.into_iter().zip(means).collect()
    }
}

/// Collective. The sum of each rank's peak resident memory, where Linux tells it.
pub(super) fn peak_memory_bytes(world: &World) -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:")?.trim_end_matches("kB").trim().parse::<f64>().ok());
    team::sum(world, 1024.0 * peak.unwrap_or(0.0)) as u64
}
