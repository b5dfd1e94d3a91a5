//! Computes a profile from the totals and events of a trace.

use std::collections::{BTreeMap, HashMap};

use super::{
    Communication, CriticalPath, PhaseProfile, Profile,
    format::{Category, Details, Event, Header, Kind, RankTotals},
};
use crate::ledger::WAITING;

/// A task or a message, with times in seconds.
struct Interval<'a> {
    phase: &'a str,
    start: f64,
    end: f64,
    details: &'a Details,
}

impl Interval<'_> {
    fn length(&self) -> f64 {
        self.end - self.start
    }
}

/// One worker's tasks in order.
#[derive(Default)]
struct Track<'a> {
    tasks: Vec<Interval<'a>>,
    /// The task time before each of them.
    busy_before: Vec<f64>,
}

impl Track<'_> {
    fn busy_until(&self, time: f64) -> f64 {
        let Some(last) = self.tasks.partition_point(|task| task.start < time).checked_sub(1) else {
            return 0.0;
        };
        self.busy_before[last] + self.tasks[last].end.min(time) - self.tasks[last].start
    }
}

#[derive(Default)]
struct Timeline<'a> {
    workers: usize,
    tracks: BTreeMap<usize, Track<'a>>,
    /// In order of departure.
    messages: Vec<Interval<'a>>,
}

impl<'a> Timeline<'a> {
    fn tasks(&self) -> impl Iterator<Item = &Interval<'a>> {
        self.tracks.values().flat_map(|track| &track.tasks)
    }

    /// The time on the critical path, in one phase or in all.
    fn critical_seconds(&self, phase: Option<&str>) -> f64 {
        let counts =
            |task: &&Interval| task.details.critical && phase.is_none_or(|phase| phase == task.phase);
        self.tasks().filter(counts).fold(0.0, |sum, task| sum + task.length())
    }

    /// The time that the average worker spent in tasks between two moments.
    fn busy_between(&self, start: f64, end: f64) -> f64 {
        let busy = self.tracks.values().map(|track| track.busy_until(end) - track.busy_until(start));
        busy.sum::<f64>() / self.workers as f64
    }
}

fn timelines<'a>(ranks: &[RankTotals], events: &'a [Event<Details>]) -> Result<Vec<Timeline<'a>>, String> {
    let mut timelines: Vec<_> =
        ranks.iter().map(|rank| Timeline { workers: rank.workers, ..Timeline::default() }).collect();
    let mut departed = HashMap::new();
    for (index, event) in events.iter().enumerate() {
        let fault = |what: &str| format!("event {} {what}", index + 1);
        let timeline = timelines.get_mut(event.rank).ok_or_else(|| fault("is on an unknown rank"))?;
        let interval = |first: &'a Event<Details>, end: f64| {
            let phase = &*first.name;
            let details = &first.details;
            let interval = Interval { phase, start: first.time * 1e-6, end: end * 1e-6, details };
            if end >= first.time { Ok(interval) } else { Err(fault("ends before it starts")) }
        };
        match (event.category, event.kind) {
            (Category::Task, Kind::Slice) if (1..=timeline.workers).contains(&event.track) => {
                let task =
                    interval(event, event.time + event.duration.ok_or_else(|| fault("has no duration"))?)?;
                timeline.tracks.entry(event.track).or_default().tasks.push(task);
            }
            (Category::Task, _) => return Err(fault("is not a task of a known worker")),
            (Category::Message, Kind::Begin) => _ = departed.insert(&event.id, event),
            (Category::Message, Kind::End) => {
                let first =
                    departed.remove(&event.id).ok_or_else(|| fault("ends a message that never began"))?;
                timeline.messages.push(interval(first, event.time)?);
            }
            _ => {}
        }
    }
    for timeline in &mut timelines {
        timeline.messages.sort_by(|left, right| left.start.total_cmp(&right.start));
        for Track { tasks, busy_before } in timeline.tracks.values_mut() {
            tasks.sort_by(|left, right| left.start.total_cmp(&right.start));
            busy_before.extend(
                tasks.iter().scan(0.0, |sum, task| Some(std::mem::replace(sum, *sum + task.length()))),
            );
        }
    }
    Ok(timelines)
}

/// The overlap of one phase's messages, or of all.
fn communication(timelines: &[Timeline], phase: Option<&str>) -> Option<Communication> {
    let mut messages = 0;
    let mut bytes = 0_u64;
    let mut flying = 0.0;
    let mut hidden = 0.0;
    for timeline in timelines {
        // Time in which several messages fly counts once.
        let mut covered = f64::NEG_INFINITY;
        for message in
            timeline.messages.iter().filter(|message| phase.is_none_or(|phase| phase == message.phase))
        {
            messages += 1;
            bytes = bytes.saturating_add(message.details.bytes.unwrap_or(0));
            let start = message.start.max(covered);
            covered = message.end.max(covered);
            flying += covered - start;
            hidden += timeline.busy_between(start, covered);
        }
    }
    let hidden = if flying > 0.0 { (hidden / flying).clamp(0.0, 1.0) } else { 1.0 };
    (messages > 0).then_some(Communication {
        messages,
        bytes,
        seconds: flying / timelines.len() as f64,
        hidden,
    })
}

/// Each worker's task time, in one phase or in all.
fn loads(ranks: &[RankTotals], phase: Option<&str>) -> Vec<f64> {
    let load = |rank: &RankTotals, worker: usize| {
        let phases = rank.phases.iter().filter(|totals| phase.is_none_or(|phase| phase == totals.name));
        phases.fold(0.0, |sum, totals| sum + totals.worker_seconds[worker])
    };
    ranks.iter().flat_map(|rank| (0..rank.workers).map(move |worker| load(rank, worker))).collect()
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn imbalance(loads: &[f64]) -> Option<f64> {
    (mean(loads) > 0.0).then(|| loads.iter().copied().fold(0.0, f64::max) / mean(loads) - 1.0)
}

pub(super) fn analyse(header: &Header, events: &[Event<Details>]) -> Result<Profile, String> {
    let ranks = &header.ranks[..];
    let consistent = |rank: &RankTotals| {
        (1..=usize::from(u16::MAX)).contains(&rank.workers)
            && rank.phases.iter().all(|phase| phase.worker_seconds.len() == rank.workers)
    };
    if ranks.is_empty() || !ranks.iter().all(consistent) {
        return Err("its totals do not match its ranks and workers".into());
    }
    let timelines = timelines(ranks, events)?;
    let workers: usize = ranks.iter().map(|rank| rank.workers).sum();
    let average = |of_rank: &dyn Fn(&RankTotals) -> f64| {
        ranks.iter().map(|rank| of_rank(rank) * rank.workers as f64).sum::<f64>() / workers as f64
    };
    let total = |of_rank: fn(&RankTotals) -> u64| ranks.iter().map(of_rank).fold(0, u64::saturating_add);

    let path = |(rank, timeline): (usize, &Timeline)| {
        let seconds = timeline.critical_seconds(None);
        let work = timeline.tasks().map(Interval::length).sum::<f64>();
        CriticalPath { rank, seconds, parallelism: if seconds > 0.0 { work / seconds } else { 0.0 } }
    };
    let paths = timelines.iter().enumerate().map(path);
    let critical_path =
        paths.max_by(|left, right| left.seconds.total_cmp(&right.seconds)).unwrap_or_default();

    let all_loads = loads(ranks, None);
    let idle_seconds = (average(&|rank| rank.running_seconds) - mean(&all_loads)).max(0.0);
    let mut names = Vec::new();
    for phase in ranks.iter().flat_map(|rank| &rank.phases) {
        if phase.name != WAITING && !names.contains(&&*phase.name) {
            names.push(&*phase.name);
        }
    }
    let phase = |name: &str| {
        let loads = loads(ranks, Some(name));
        let host = average(&|rank| {
            rank.phases.iter().find(|phase| phase.name == name).map_or(0.0, |phase| phase.host_seconds)
        });
        PhaseProfile {
            name: name.into(),
            seconds: mean(&loads) + host + if name == WAITING { idle_seconds } else { 0.0 },
            imbalance: imbalance(&loads),
            critical_seconds: timelines[critical_path.rank].critical_seconds(Some(name)),
            communication: communication(&timelines, Some(name)),
        }
    };
    let used = |phase: &PhaseProfile| phase.seconds > 0.0 || phase.communication.is_some();
    let phases: Vec<_> = names.into_iter().map(phase).filter(used).chain([phase(WAITING)]).collect();
    let nodes = total(|rank| rank.nodes);
    Ok(Profile {
        ranks: ranks.len(),
        workers,
        seconds: phases.iter().map(|phase| phase.seconds).sum(),
        phases,
        idle_seconds,
        imbalance: imbalance(&all_loads).unwrap_or(0.0),
        local_steals: total(|rank| rank.local_steals),
        remote_steals: total(|rank| rank.remote_steals),
        communication: communication(&timelines, None),
        critical_path,
        timeline_share: if nodes == 0 {
            1.0
        } else {
            total(|rank| rank.recorded_nodes) as f64 / nodes as f64
        },
    })
}
