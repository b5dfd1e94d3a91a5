//! Replayable task graphs on pinned work-stealing threads, with MPI messages as tasks.
