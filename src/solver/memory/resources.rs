//! How much memory there is.

use std::fs;

use schurflow_runtime::{Reduction, World};

/// An automatic choice may take this share of the machine's memory.
const SHARE_OF_CAPACITY: f64 = 0.6;

/// The job as a whole.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Resources {
    pub ranks: usize,
    /// The threads of a rank, on average.
    pub(super) workers: usize,
    /// The bytes that the nodes have for all ranks between them, if each takes the same.
    pub capacity: f64,
    /// Those of them that were free at the launch. No first choice depends on this.
    pub free: f64,
}

impl Resources {
    /// Collective. This rank starts `threads` threads.
    pub fn measure(world: &World, threads: usize) -> Self {
        let mut per_rank =
            ["MemTotal:", "MemAvailable:"].map(|entry| on_node(entry) / world.ranks_on_node() as f64);
        world.all_reduce(&mut per_rank, Reduction::Min);
        let [capacity, free] = per_rank.map(|bytes| bytes * world.size() as f64);
        let mut all_threads = [threads as f64];
        world.all_reduce(&mut all_threads, Reduction::Sum);
        Self {
            ranks: world.size(),
            workers: (all_threads[0] as usize).div_ceil(world.size()),
            capacity,
            free,
        }
    }

    /// Whether a run may begin with a solver for which it takes so many bytes.
    pub fn can_hold(&self, bytes: f64) -> bool {
        bytes <= SHARE_OF_CAPACITY * self.capacity
    }

    /// Whether it may change to one, which must not get it killed.
    pub fn can_spare(&self, bytes: f64) -> bool {
        self.can_hold(bytes) && bytes <= self.free
    }
}

/// The least of an entry of the system's table of memory and the limits of the job's control groups. Where none of them
/// can be read, there is no limit.
fn on_node(entry: &str) -> f64 {
    let read = |path: &str| fs::read_to_string(path).unwrap_or_default();
    let available = read("/proc/meminfo")
        .lines()
        .find_map(|line| line.strip_prefix(entry)?.split_whitespace().next()?.parse::<f64>().ok());
    let mut least = available.map_or(f64::INFINITY, |kibibytes| 1024.0 * kibibytes);
    for line in read("/proc/self/cgroup").lines() {
        let (root, file) = match line.split(':').nth(1) {
            Some("") => ("/sys/fs/cgroup", "memory.max"),
            Some("memory") => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes"),
            _ => continue,
        };
        for group in std::path::Path::new(line.splitn(3, ':').nth(2).unwrap_or("/")).ancestors() {
            least = read(&format!("{root}{}/{file}", group.display()))
                .trim()
                .parse()
                .map_or(least, |limit: f64| least.min(limit));
        }
    }
    least
}
