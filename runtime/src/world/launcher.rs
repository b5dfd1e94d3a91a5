//! Recognises a launcher by what it leaves in the environment, without starting MPI.

use std::env;

/// Where Open MPI, MPICH and its relatives, MVAPICH and `srun` put the number of ranks.
const SIZE_VARIABLES: [&str; 4] =
    ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS"];

/// The number of ranks that a launcher says it started.
pub(crate) fn announced_ranks() -> Option<usize> {
    SIZE_VARIABLES.iter().find_map(|name| env::var(name).ok()?.parse().ok())
}

/// Whether there may be other ranks. A bare PMIx launcher does not say how many.
#[cfg(feature = "cluster")]
pub(super) fn may_have_peers() -> bool {
    announced_ranks().map_or_else(|| env::var_os("PMIX_RANK").is_some(), |ranks| ranks > 1)
}
