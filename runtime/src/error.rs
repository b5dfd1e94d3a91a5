//! What can go wrong.

use std::{io, path::PathBuf};

/// A failure of the runtime or of a task. Its text is fit to show to a user.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A task failed or panicked, with this message.
    #[error("{0}")]
    Task(String),
    /// The graph cannot run as it stands.
    #[error("{0}")]
    Graph(String),
    /// The ranks or threads could not be started.
    #[error("{0}")]
    Launch(String),
    /// A setting or the description of a machine is unusable.
    #[error("{0}")]
    Setting(String),
    /// A trace could not be written.
    #[error("cannot write the trace {}: {cause}", path.display())]
    WriteTrace {
        /// The trace file.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
    /// A file is not a readable trace.
    #[error("cannot read the trace {}: {reason}", path.display())]
    ReadTrace {
        /// The trace file.
        path: PathBuf,
        /// What is wrong with it.
        reason: String,
    },
}
