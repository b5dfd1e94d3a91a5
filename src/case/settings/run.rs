//! What a run writes, and how it uses the machine.

use std::path::PathBuf;

use crate::case::Vector;

section! {
    /// What the run writes.
    #[serde(default)]
    pub(crate) struct Output {
        /// The folder for the results.
        pub directory: PathBuf,
        /// Points at which the state is recorded.
        pub probes: Vec<Vector<f64>>,
        /// Steps between field files. The last state is always written.
        #[schemars(range(min = 1))]
        pub fields_every: Option<u64>,
        /// Steps between checkpoints. The last state is always written.
        #[schemars(range(min = 1))]
        pub checkpoint_every: Option<u64>,
        /// The start time of mean forces, the Strouhal number and mean fields.
        #[schemars(range(min = 0))]
        pub average_from: Option<f64>,
        /// Adds kinetic energy and enstrophy to the history.
        pub integrals: bool,
    }

    /// How the run uses the machine.
    #[derive(Default)]
    #[serde(default)]
    pub(crate) struct Runtime {
        pub executor: Executor,
        pub pin: Pin,
        pub memory: Memory,
        /// Keeps the first of each rank's threads for messages, so that none waits behind a long task.
        pub communication_thread: bool,
        /// Elements per task; chosen from the mesh and order when absent.
        #[schemars(range(min = 1, max = 1_000_000))]
        pub patch_size: Option<usize>,
        /// Seconds added to every message, for overlap studies.
        #[schemars(range(min = 0, max = 60))]
        pub latency: f64,
        /// Seconds after which the run writes a checkpoint and stops.
        #[schemars(range(max = 1e9), extend("exclusiveMinimum" = 0))]
        pub wall_limit: Option<f64>,
    }
}

choice! {
    /// "loops" is the bulk-synchronous baseline, on the same kernels as the task graph.
    #[derive(Default)]
    pub(crate) enum Executor { #[default] Graph, Loops }

    /// How threads are bound to cores.
    #[derive(Default, clap::ValueEnum)]
    pub(crate) enum Pin { #[default] Compact, Spread, None }

    /// Which NUMA nodes hold the memory.
    #[derive(Default, clap::ValueEnum)]
    pub(crate) enum Memory { #[default] Local, Interleave, System }
}

same_variants!(Executor => schurflow_runtime::Executor: Graph, Loops);
same_variants!(Pin => schurflow_runtime::Pin: Compact, Spread, None);
same_variants!(Memory => schurflow_runtime::Memory: Local, Interleave, System);

impl Default for Output {
    fn default() -> Self {
        Self {
            directory: "out".into(),
            probes: Vec::new(),
            fields_every: None,
            checkpoint_every: None,
            average_from: None,
            integrals: false,
        }
    }
}
