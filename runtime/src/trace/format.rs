//! The trace file: Chrome's JSON trace format, with this crate's totals under `otherData`.
//!
//! A process is a rank. Its thread 0 holds the host's spans and replays, and thread `n + 1` the tasks of worker `n`.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

pub(super) const FORMAT: &str = "schurflow-trace";
pub(super) const VERSION: u64 = 1;

/// The value of `otherData`.
#[derive(Serialize, Deserialize)]
pub(super) struct Header {
    pub format: String,
    pub version: u64,
    pub ranks: Vec<RankTotals>,
}

/// What a rank did over the whole job, also after its timeline was full.
#[derive(Serialize, Deserialize)]
pub(super) struct RankTotals {
    pub workers: usize,
    pub running_seconds: f64,
    pub phases: Vec<PhaseTotals>,
    pub local_steals: u64,
    pub remote_steals: u64,
    pub nodes: u64,
    pub recorded_nodes: u64,
}

#[derive(Serialize, Deserialize)]
pub(super) struct PhaseTotals {
    pub name: String,
    pub host_seconds: f64,
    pub worker_seconds: Vec<f64>,
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Category {
    Task,
    Steal,
    Span,
    Replay,
    /// From the start of a send to the end of its receive, on the receiving rank; or a whole reduction.
    Message,
    #[default]
    #[serde(other)]
    Other,
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(super) enum Kind {
    #[serde(rename = "X")]
    Slice,
    #[serde(rename = "i")]
    Instant,
    #[serde(rename = "b")]
    Begin,
    #[serde(rename = "e")]
    End,
    #[default]
    #[serde(rename = "M", other)]
    Metadata,
}

/// One entry of `traceEvents`.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Event<'a, Details: Default> {
    pub name: Cow<'a, str>,
    #[serde(rename = "cat")]
    pub category: Category,
    #[serde(rename = "ph")]
    pub kind: Kind,
    #[serde(rename = "pid")]
    pub rank: usize,
    #[serde(rename = "tid")]
    pub track: usize,
    /// In microseconds, like the duration.
    #[serde(rename = "ts")]
    pub time: f64,
    #[serde(rename = "dur", skip_serializing_if = "Option::is_none")]
    pub duration: Option<f64>,
    /// Pairs a begin with its end.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub id: Option<String>,
    #[serde(rename = "args")]
    pub details: Details,
}

/// The arguments of tasks and messages.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Details {
    /// Of a task: its replay, and its position in that one's graph.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub run: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub node: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub home: Option<u32>,
    /// Whether the task lies on the longest chain of its run.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub critical: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub from_rank: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bytes: Option<u64>,
}

/// The arguments of the host's spans and of metadata, under a key that cannot clash with [`Details`].
#[derive(Default, Serialize)]
pub(super) struct Labels {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    #[serde(skip_serializing_if = "serde_json::Map::is_empty")]
    pub fields: serde_json::Map<String, serde_json::Value>,
}
