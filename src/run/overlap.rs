//! `schurflow overlap`: the two executors in turns on the same graphs, so that a machine's drift cancels.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use schurflow_runtime::{Executor, Graph, Runtime, World};
use serde::Serialize;

use super::Options;
use super::bench::{initialised_solver, seconds_per_call};
use super::setup::Setup;
use crate::{Case, Result};

const SAMPLE_SECONDS: f64 = 0.005;
const FEWEST_TURNS: usize = 3;

#[derive(Debug, Serialize)]
pub(crate) struct Overlap {
    operations: Vec<TimedOperation>,
}

#[derive(Debug, Serialize)]
struct TimedOperation {
    name: &'static str,
    /// In each turn, a sample without latency and then one for each latency.
    turns: Vec<Vec<ExecutorTimes>>,
}

/// In seconds.
#[derive(Debug, Serialize)]
struct ExecutorTimes {
    latency: f64,
    graph: f64,
    loops: f64,
}

/// Collective. Each latency is in percent of the graph's time without one, and the case's own comes last, if it has
/// one. Each operation gets about `seconds`.
pub(crate) fn overlap(
    world: &World,
    case: &Case,
    options: &Options,
    latencies: &[u16],
    seconds: f64,
) -> Result<Overlap> {
    let Setup { plan, part, .. } = Setup::new(world, case, options)?;
    let (runtime, mut solver) = initialised_solver(world, case, options, &plan, &Arc::new(part))?;
    let all = solver.operations()?;
    let graphs = [
        ("residual", &all.residual),
        ("assembly", &all.assembly),
        ("factorisation", &all.linear.factorisation),
        ("product", &all.linear.product),
        ("preconditioner", &all.linear.preconditioner),
    ];
    let latencies = |without_latency: f64| {
        let shares = latencies.iter().map(|&percent| f64::from(percent) / 100.0 * without_latency);
        shares.chain(Some(case.runtime.latency).filter(|&latency| latency > 0.0)).collect()
    };
    let operation =
        |(name, graph)| Ok(TimedOperation { name, turns: take_turns(&runtime, graph, &latencies, seconds)? });
    Ok(Overlap { operations: graphs.into_iter().map(operation).collect::<Result<_>>()? })
}

/// `latencies` follow from the graph's time without one.
fn take_turns(
    runtime: &Runtime,
    graph: &Graph,
    latencies: &dyn Fn(f64) -> Vec<f64>,
    seconds: f64,
) -> Result<Vec<Vec<ExecutorTimes>>> {
    let time = |executor, latency, calls| {
        // The first run lays the graph out for its executor.
        runtime.reschedule(executor, Duration::ZERO);
        runtime.run(graph)?;
        runtime.reschedule(executor, Duration::from_secs_f64(latency));
        seconds_per_call(runtime.world(), calls, || Ok(runtime.run(graph)?))
    };
    let calls = (SAMPLE_SECONDS / time(Executor::Graph, 0.0, 1)?).ceil().min(1e4) as usize;
    let mut turns = Vec::new();
    let mut spent = 0.0;
    while turns.len() < FEWEST_TURNS || spent < seconds {
        let sample = |latency| -> Result<ExecutorTimes> {
            // The executors take turns to go first.
            if turns.len() % 2 == 0 {
                let graph = time(Executor::Graph, latency, calls)?;
                let loops = time(Executor::Loops, latency, calls)?;
                Ok(ExecutorTimes { latency, graph, loops })
            } else {
                let loops = time(Executor::Loops, latency, calls)?;
                let graph = time(Executor::Graph, latency, calls)?;
                Ok(ExecutorTimes { latency, graph, loops })
            }
        };
        let mut turn = vec![sample(0.0)?];
        for latency in latencies(turn[0].graph) {
            turn.push(sample(latency)?);
        }
        // No sample counts for less than its nominal length, which bounds the turns of an empty graph.
        let length =
            |sample: &ExecutorTimes| ((calls + 1) as f64 * (sample.graph + sample.loops)).max(SAMPLE_SECONDS);
        spent += turn.iter().map(length).sum::<f64>();
        turns.push(turn);
    }
    Ok(turns)
}

impl fmt::Display for Overlap {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        writeln!(out, "{:<16}{:>12}{:>12}{:>12}", "mean ms", "latency", "graph", "loops")?;
        for TimedOperation { name, turns } in &self.operations {
            for index in 0..turns[0].len() {
                let mean = |time: fn(&ExecutorTimes) -> f64| {
                    1e3 * turns.iter().map(|turn| time(&turn[index])).sum::<f64>() / turns.len() as f64
                };
                let times =
                    [mean(|sample| sample.latency), mean(|sample| sample.graph), mean(|sample| sample.loops)];
                writeln!(out, "{name:<16}{}", times.map(|time| format!("{time:>12.3}")).concat())?;
            }
        }
        Ok(())
    }
}
