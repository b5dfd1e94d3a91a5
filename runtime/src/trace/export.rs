//! Writes the trace. Each rank renders its own events, and rank 0 holds only one rank's text at a time.

use std::{
    collections::{HashMap, HashSet},
    fs::File,
    io::{self, Write},
    path::Path,
};

use serde::Serialize;

use super::{
    MessageKind, MessageRecord, Recorder, TaskRecord,
    format::{Category, Details, Event, FORMAT, Header, Kind, Labels, PhaseTotals, RankTotals, VERSION},
    structure::{Replay, Structure},
    synchronise::{CommonClock, Reading},
};
use crate::{
    World,
    clock::{Nanoseconds, seconds},
    execute::Worker,
    graph::{Shape, Switch},
    ledger::Ledger,
    placement::Reach,
};

/// Everything that one rank recorded.
pub(crate) struct Sources<'a> {
    pub world: &'a World,
    pub recorder: &'a Recorder,
    pub ledger: &'a Ledger,
    pub workers: Vec<&'a Worker>,
    pub messages: &'a [MessageRecord],
}

/// One rank's events as JSON, each after a comma.
struct Timeline {
    rank: usize,
    clock: CommonClock,
    text: Vec<u8>,
}

fn microseconds(time: Nanoseconds) -> f64 {
    time as f64 / 1e3
}

fn write_json(text: &mut Vec<u8>, value: &impl Serialize) {
    serde_json::to_writer(text, value).expect("a trace holds only strings and numbers");
}

fn json(value: &impl Serialize) -> Vec<u8> {
    let mut text = Vec::new();
    write_json(&mut text, value);
    text
}

impl Timeline {
    fn add<D: Default + Serialize>(&mut self, event: Event<D>) {
        self.text.extend(b",\n");
        write_json(&mut self.text, &Event { rank: self.rank, ..event });
    }

    fn slice<D: Default + Serialize>(&mut self, start: Nanoseconds, end: Nanoseconds, event: Event<D>) {
        let start = self.clock.convert(start);
        let end = self.clock.convert(end);
        let duration = Some(microseconds(end.saturating_sub(start)));
        self.add(Event { kind: Kind::Slice, time: microseconds(start), duration, ..event });
    }

    fn label(&mut self, what: &str, track: usize, name: String) {
        let details = Labels { name: Some(name), ..Labels::default() };
        self.add(Event { name: what.into(), track, details, ..Event::default() });
    }
}

impl Sources<'_> {
    /// Collective. Rank 0 goes on receiving after a failure, and then tells the others of it.
    pub fn write(&self, path: &Path) -> io::Result<()> {
        let world = self.world;
        let clock = CommonClock::new(self.recorder.first_reading, Reading::take(world));
        let mut timeline = Timeline { rank: world.rank(), clock, text: Vec::new() };
        self.add_spans(&mut timeline);
        self.add_runs(&mut timeline);
        self.add_tasks(&mut timeline);
        self.add_messages(&mut timeline);

        let totals = world.gather(0, &json(&self.totals()));
        let mut file = (world.rank() == 0).then(|| start_file(path, &totals));
        let mut append = |text: &[u8]| {
            file = file.take().map(|file| file.and_then(|mut file| file.write_all(text).map(|()| file)));
        };
        // The very first event takes no comma.
        append(&timeline.text[1..]);
        for rank in 1..world.size() {
            let own = if rank == world.rank() { &timeline.text[..] } else { &[] };
            world.gather(0, own).iter().for_each(|text| append(text));
        }
        append(b"\n]}\n");

        let failure = file.and_then(Result::err);
        let mut complaint = failure.as_ref().map_or(Vec::new(), |error| error.to_string().into_bytes());
        world.broadcast(0, &mut complaint);
        match failure {
            Some(error) => Err(error),
            None if complaint.is_empty() => Ok(()),
            None => Err(io::Error::other(String::from_utf8_lossy(&complaint))),
        }
    }

    fn totals(&self) -> RankTotals {
        let phase = |(phase, name): (usize, &&str)| {
            let busy = |worker: &&Worker| worker.busy.get(phase).map_or(0.0, |time| seconds(**time));
            let worker_seconds = self.workers.iter().map(busy).collect();
            PhaseTotals {
                name: name.to_string(),
                host_seconds: seconds(self.ledger.host[phase]),
                worker_seconds,
            }
        };
        RankTotals {
            workers: self.workers.len(),
            running_seconds: seconds(self.ledger.running),
            phases: self.ledger.phases.iter().enumerate().map(phase).collect(),
            local_steals: self.workers.iter().map(|worker| worker.local_steals).sum(),
            remote_steals: self.workers.iter().map(|worker| worker.remote_steals).sum(),
            nodes: self.recorder.seen as u64,
            recorded_nodes: self.recorder.recorded as u64,
        }
    }

    fn add_spans(&self, timeline: &mut Timeline) {
        timeline.label("process_name", 0, format!("rank {}", timeline.rank));
        timeline.label("thread_name", 0, "host".into());
        for span in self.recorder.spans.snapshot() {
            let details = Labels { name: None, fields: span.fields.0 };
            let event =
                Event { name: span.name.into(), category: Category::Span, details, ..Event::default() };
            timeline.slice(span.start, span.end, event);
        }
    }

    /// A slice for each run, and each graph's structure before its first.
    fn add_runs(&self, timeline: &mut Timeline) {
        let mut described = HashSet::new();
        for (run, record) in self.recorder.runs.iter().enumerate() {
            if let Some(shape) = record.shape.as_deref().filter(|shape| described.insert(shape.number)) {
                let [first, end] = [run, run + 1]
                    .map(|run| self.messages.partition_point(|message| (message.run as usize) < run));
                let details = Structure::new(shape, &self.messages[first..end]);
                timeline.add(Event { name: "graph".into(), details, ..Event::default() });
            }
            let details = Replay { run, graph: record.shape.as_ref().map(|shape| shape.number) };
            let event =
                Event { name: "replay".into(), category: Category::Replay, details, ..Event::default() };
            timeline.slice(record.start, record.end, event);
        }
    }

    fn add_tasks(&self, timeline: &mut Timeline) {
        let mut tasks: Vec<(usize, &TaskRecord)> = Vec::new();
        for worker in &self.workers {
            timeline.label("thread_name", worker.index + 1, format!("worker {}", worker.index));
            tasks.extend(worker.records.iter().map(|record| (worker.index + 1, record)));
        }
        tasks.sort_by_key(|(_, task)| task.run);
        for run in tasks.chunk_by(|left, right| left.1.run == right.1.run) {
            let shape = self.recorder.runs[run[0].1.run as usize].shape.as_deref();
            let critical = longest_chain(shape, run.iter().map(|(_, task)| *task));
            for &(track, task) in run {
                let node = task.node as usize;
                let home =
                    shape.map_or(Some(task.node), |shape| shape.nodes[node].home.map(|home| home.index()));
                // A task that switches phases is one slice for each stretch.
                let switches = &self.workers[track - 1].switches;
                let [first, last] =
                    [task.start, task.end].map(|time| switches.partition_point(|switch| switch.time <= time));
                let mut from =
                    Switch { time: task.start, phase: self.ledger.phases[usize::from(task.phase)] };
                for &to in switches[first..last].iter().chain([&Switch { time: task.end, ..from }]) {
                    let details = Details {
                        run: Some(task.run),
                        node: Some(task.node),
                        home,
                        critical: critical[node],
                        ..Details::default()
                    };
                    let name = from.phase.into();
                    let event = Event { name, category: Category::Task, track, details, ..Event::default() };
                    timeline.slice(from.time, to.time, event);
                    from = to;
                }
                if let Some(reach) = task.stolen {
                    let name = if reach == Reach::Local { "local steal" } else { "remote steal" }.into();
                    let kind = Kind::Instant;
                    let time = microseconds(timeline.clock.convert(task.start));
                    let category = Category::Steal;
                    timeline.add::<Details>(Event { name, category, kind, track, time, ..Event::default() });
                }
            }
        }
    }

    /// Collective: receivers learn when their messages left.
    fn add_messages(&self, timeline: &mut Timeline) {
        let mut departures = vec![Vec::new(); self.world.size()];
        for message in self.messages {
            if let MessageKind::Send { peer, sequence } = message.kind {
                departures[peer].push([sequence, timeline.clock.convert(message.start)]);
            }
        }
        let by_sequence = |list: Vec<[u64; 2]>| list.into_iter().map(<(u64, Nanoseconds)>::from).collect();
        let departures: Vec<HashMap<_, _>> =
            self.world.all_to_all(&departures).into_iter().map(by_sequence).collect();
        for (index, message) in self.messages.iter().enumerate() {
            let (start, from_rank) = match message.kind {
                MessageKind::Send { .. } => continue,
                MessageKind::Receive { peer, sequence } => {
                    (departures[peer].get(&sequence).copied(), Some(peer))
                }
                MessageKind::Reduction => (Some(timeline.clock.convert(message.start)), None),
            };
            // The sender's timeline may have been full.
            let Some(start) = start else { continue };
            let end = timeline.clock.convert(message.end);
            let details = Details { from_rank, bytes: Some(message.bytes as u64), ..Details::default() };
            for (kind, time, details) in
                [(Kind::Begin, start.min(end), details), (Kind::End, end, Details::default())]
            {
                let name = self.ledger.phases[usize::from(message.phase)].into();
                let time = microseconds(time);
                let id = Some(format!("{}.{index}", timeline.rank));
                timeline.add(Event {
                    name,
                    category: Category::Message,
                    kind,
                    time,
                    id,
                    details,
                    ..Event::default()
                });
            }
        }
    }
}

fn start_file(path: &Path, totals: &[Vec<u8>]) -> io::Result<File> {
    let ranks = totals.iter().map(|text| serde_json::from_slice(text)).collect::<Result<_, _>>()?;
    let header = json(&Header { format: FORMAT.into(), version: VERSION, ranks });
    let mut file = File::create(path)?;
    file.write_all(&[b"{\"otherData\":", &header[..], b",\n\"traceEvents\":["].concat())?;
    Ok(file)
}

/// Marks the nodes on the chain of dependencies whose tasks took longest. Without a shape there are no edges.
fn longest_chain<'a>(
    shape: Option<&Shape>,
    tasks: impl Iterator<Item = &'a TaskRecord> + Clone,
) -> Vec<bool> {
    let count = tasks.clone().map(|task| task.node as usize + 1).max().unwrap_or(0);
    let mut lengths = vec![0; count];
    tasks.for_each(|task| lengths[task.node as usize] = task.end - task.start);
    let mut previous = vec![None; count];
    for node in 0..count {
        let predecessors = shape.map_or(&[][..], |shape| &shape.predecessors[node]);
        previous[node] =
            predecessors.iter().map(|&earlier| earlier as usize).max_by_key(|&earlier| lengths[earlier]);
        lengths[node] += previous[node].map_or(0, |earlier| lengths[earlier]);
    }
    let mut critical = vec![false; count];
    let last = (0..count).max_by_key(|&node| lengths[node]);
    std::iter::successors(last, |&node| previous[node]).for_each(|node| critical[node] = true);
    critical
}
