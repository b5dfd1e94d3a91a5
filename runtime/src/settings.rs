//! The choices that shape a runtime. None of them changes a result.

use std::time::Duration;

/// How a [`Runtime`](crate::Runtime) runs. Start from the default and set fields.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Settings {
    /// Workers on each rank; by default one for each physical core of the rank's share of its node.
    pub threads: Option<usize>,
    /// How graphs are scheduled.
    pub executor: Executor,
    /// Where workers go.
    pub pin: Pin,
    /// Where memory goes.
    pub memory: Memory,
    /// Whether the first of a rank's threads only communicates while a graph has messages, so that none waits
    /// behind a long task. It has no effect on one rank, or with one thread.
    pub communication_thread: bool,
    /// A delay added to every message of a graph, for studies of overlap. It occupies no core.
    pub latency: Duration,
    /// Whether to record a timeline for [`Runtime::write_trace`](crate::Runtime::write_trace).
    pub trace: bool,
}

/// How graphs are scheduled.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Executor {
    /// Each task starts once its inputs are ready, and messages fly meanwhile.
    #[default]
    Graph,
    /// The bulk-synchronous baseline: parallel loops with barriers, and blocking exchanges.
    Loops,
}

/// Which of a rank's cores its workers take. Binding needs the `hwloc` feature.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Pin {
    /// Neighbouring cores, which share caches.
    #[default]
    Compact,
    /// Cores far apart, which have the most cache and memory bandwidth.
    Spread,
    /// Whichever the operating system picks.
    None,
}

/// Which NUMA nodes hold a rank's memory. Binding needs the `hwloc` feature.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Memory {
    /// Each page lies beside the worker that first touches it.
    #[default]
    Local,
    /// Pages alternate between the nodes of the rank's workers.
    Interleave,
    /// The policy that the process inherited, from `numactl` for instance.
    System,
}
