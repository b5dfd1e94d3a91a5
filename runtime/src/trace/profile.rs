//! Where the time of a traced job went.

use std::{fmt, fs::File, io::BufReader, path::Path};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{
    analysis::analyse,
    format::{Details, Event, FORMAT, VERSION},
};
use crate::Error;

/// The analysis of a trace. It displays as a report and serialises as JSON. Shares are fractions of 1.
///
/// Phases, idle time, imbalance and steals cover the whole job. Communication and the critical path cover the
/// part that is in the timeline.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Profile {
    /// The number of ranks.
    pub ranks: usize,
    /// The number of workers on all ranks together.
    pub workers: usize,
    /// The wall time in runs and timed work, averaged over workers. The phases sum to it.
    pub seconds: f64,
    /// The phases in order of first use, then `waiting`.
    pub phases: Vec<PhaseProfile>,
    /// The time inside runs that the average worker had no task.
    pub idle_seconds: f64,
    /// By how much the busiest worker's task time exceeds the average.
    pub imbalance: f64,
    /// Tasks taken from a worker on the same NUMA node.
    pub local_steals: u64,
    /// Tasks taken from a worker on another NUMA node.
    pub remote_steals: u64,
    /// Absent if no message travelled.
    pub communication: Option<Communication>,
    /// What limits the use of more threads.
    pub critical_path: CriticalPath,
    /// The share of all tasks and messages that the timeline holds.
    pub timeline_share: f64,
}

/// One phase of a [`Profile`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct PhaseProfile {
    /// As given to its tasks.
    pub name: String,
    /// Task time averaged over workers, plus timed work.
    pub seconds: f64,
    /// By how much the busiest worker's task time exceeds the average; absent without tasks.
    pub imbalance: Option<f64>,
    /// The phase's part of the critical path.
    pub critical_seconds: f64,
    /// The messages that the phase waits for, and the reductions that it feeds.
    pub communication: Option<Communication>,
}

/// How well messages overlapped with work.
///
/// A message is in flight from the start of its send until the receiving rank sees it arrive.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Communication {
    /// Messages received, and reductions on each rank.
    pub messages: u64,
    /// Their total size.
    pub bytes: u64,
    /// The time with at least one in flight to a rank, averaged over ranks.
    pub seconds: f64,
    /// The share of that time in which the rank's workers were running tasks.
    pub hidden: f64,
}

/// The longest chain of dependent tasks in each run, summed over runs, on the rank where that is longest.
/// Messages count as instant.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct CriticalPath {
    /// That rank.
    pub rank: usize,
    /// The time that its runs would take with unlimited workers.
    pub seconds: f64,
    /// The time of all its tasks over that: the most workers that it could keep busy on average.
    pub parallelism: f64,
}

#[derive(Deserialize)]
struct Document {
    #[serde(rename = "otherData", default)]
    header: Value,
    #[serde(rename = "traceEvents", default)]
    events: Option<Vec<Event<'static, Details>>>,
}

impl Profile {
    /// Analyses a file from [`Runtime::write_trace`](crate::Runtime::write_trace).
    ///
    /// # Errors
    /// If the file is missing, cut short, damaged, from a later version, or not such a trace.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        Self::parse(path).map_err(|reason| Error::ReadTrace { path: path.into(), reason })
    }

    fn parse(path: &Path) -> Result<Self, String> {
        const FOREIGN: &str = "it is not a trace written by `--trace`";
        let file = BufReader::new(File::open(path).map_err(|error| error.to_string())?);
        let Document { header, events } = serde_json::from_reader(file).map_err(|error| match error {
            _ if error.is_io() => error.to_string(),
            _ if error.is_eof() => format!("it is cut short at line {}; trace the run again", error.line()),
            _ => format!("{FOREIGN}, or is damaged: {error}"),
        })?;
        let Some(events) = events.filter(|_| header["format"] == FORMAT) else { return Err(FOREIGN.into()) };
        if header["version"] != VERSION {
            return Err(format!(
                "its format has version {}, and this program reads {VERSION}",
                header["version"]
            ));
        }
        let header = serde_json::from_value(header).map_err(|error| error.to_string());
        header.and_then(|header| analyse(&header, &events)).map_err(|fault| format!("it is damaged: {fault}"))
    }
}

fn percent(share: Option<f64>) -> String {
    share.map_or("-".into(), |share| format!("{:.1}%", 100.0 * share))
}

impl fmt::Display for Profile {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let share = |part: f64, whole: f64| percent((whole > 0.0).then(|| part / whole));
        let path = self.critical_path;
        writeln!(
            out,
            "ranks: {}, workers in all: {}, time: {:.4} s, as a mean over the workers\n",
            self.ranks, self.workers, self.seconds
        )?;
        let width = self.phases.iter().map(|phase| phase.name.chars().count()).fold(5, usize::max);
        let mut row = |name: &str, cells: [String; 5]| {
            write!(out, "{name:width$}")?;
            cells.iter().try_for_each(|cell| write!(out, "{cell:>15}"))?;
            writeln!(out)
        };
        row("phase", ["seconds", "share", "imbalance", "critical path", "comm. hidden"].map(String::from))?;
        let mut longest_first: Vec<_> = self.phases.iter().collect();
        longest_first.sort_by(|left, right| right.seconds.total_cmp(&left.seconds));
        for phase in longest_first {
            let cells = [
                format!("{:.4}", phase.seconds),
                share(phase.seconds, self.seconds),
                percent(phase.imbalance),
                phase.imbalance.map_or("-".into(), |_| share(phase.critical_seconds, path.seconds)),
                percent(phase.communication.map(|communication| communication.hidden)),
            ];
            row(&phase.name, cells)?;
        }
        writeln!(
            out,
            "\nidle time       {:.4} s, {}",
            self.idle_seconds,
            share(self.idle_seconds, self.seconds)
        )?;
        writeln!(
            out,
            "load imbalance  {} (the busiest worker over the average)",
            percent(Some(self.imbalance))
        )?;
        writeln!(out, "steals          {} local, {} remote", self.local_steals, self.remote_steals)?;
        match self.communication {
            Some(Communication { messages, bytes, seconds, hidden }) => writeln!(
                out,
                "communication   {} hidden, of {seconds:.4} s in flight ({messages} messages, {bytes} bytes)",
                percent(Some(hidden))
            )?,
            None => writeln!(out, "communication   none")?,
        }
        let CriticalPath { rank, seconds, parallelism } = path;
        writeln!(
            out,
            "critical path   {seconds:.4} s on rank {rank}, with work for {parallelism:.1} workers"
        )?;
        if self.timeline_share < 1.0 {
            let recorded = percent(Some(self.timeline_share));
            writeln!(out, "\nCommunication and the critical path cover the first {recorded} of the tasks.")?;
        }
        Ok(())
    }
}
