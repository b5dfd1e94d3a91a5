//! A machine as placement sees it: a list of hardware threads, and what they share.

use std::{collections::BTreeSet, fmt, path::Path};

use super::system;
use crate::Error;

/// A hardware thread, with the numbers of the parts that it belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Cpu {
    /// The operating system's number for it.
    pub number: usize,
    pub core: usize,
    /// The last-level cache.
    pub cache: usize,
    pub numa_node: usize,
    pub package: usize,
}

impl Cpu {
    /// Orders pairs by how much they share, nearest first.
    pub fn distance(self, other: Self) -> impl Ord {
        [
            self.package != other.package,
            self.numa_node != other.numa_node,
            self.cache != other.cache,
            self.core != other.core,
        ]
    }
}

/// The distinct values of one property among `cpus`.
pub(super) fn distinct<'a>(
    cpus: impl IntoIterator<Item = &'a Cpu>,
    part: fn(&Cpu) -> usize,
) -> BTreeSet<usize> {
    cpus.into_iter().map(part).collect()
}

/// What a process may use of its machine.
#[derive(Clone, Debug)]
pub(super) struct Allowance {
    /// Hardware threads, by number.
    pub cpus: BTreeSet<usize>,
    /// A control group's limit on processor time, in cores.
    pub quota: Option<usize>,
}

/// One node of a cluster, real or described.
#[derive(Clone, Debug)]
pub struct Machine {
    /// In topological order: those that share a part are adjacent.
    pub(super) cpus: Vec<Cpu>,
    pub(super) allowance: Allowance,
    /// Whether threads can be bound, which takes hwloc and a system that lets it.
    pub(super) bindable: bool,
}

impl Machine {
    /// This machine, within the calling thread's binding and control group.
    ///
    /// Without the `cluster` feature only the number of hardware threads is known.
    pub fn detect() -> Self {
        system::detect().unwrap_or_else(|| {
            let count = std::thread::available_parallelism().map_or(1, usize::from);
            let cpu = |number| Cpu { number, core: number, cache: 0, numa_node: 0, package: 0 };
            Self { bindable: false, ..Self::whole((0..count).map(cpu).collect()) }
        })
    }

    /// The machine in an XML file from `lstopo`, or in an hwloc synthetic string such as
    /// `"package:2 numa:1 core:8 pu:2"`.
    ///
    /// # Errors
    /// If `description` is neither, or the build lacks the `cluster` feature.
    pub fn described(description: &str) -> Result<Self, Error> {
        let path = Path::new(description);
        let is_file = path.is_file() || path.extension().is_some_and(|extension| extension == "xml");
        let cpus = if is_file { system::read_xml(path) } else { system::read_synthetic(description) };
        cpus.map(Self::whole)
            .map_err(|reason| Error::Setting(format!("cannot read the machine `{description}`: {reason}")))
    }

    pub(super) fn whole(cpus: Vec<Cpu>) -> Self {
        let allowance = Allowance { cpus: distinct(&cpus, |cpu| cpu.number), quota: None };
        Self { cpus, allowance, bindable: true }
    }
}

/// A count with its noun, as in "1 core" and "2 cores".
pub(super) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

impl fmt::Display for Machine {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let count = |part, noun| counted(distinct(&self.cpus, part).len(), noun);
        // Without hwloc, nothing is known but a count.
        if self.bindable || cfg!(feature = "hwloc") {
            let packages = count(|cpu| cpu.package, "socket");
            let nodes = count(|cpu| cpu.numa_node, "NUMA node");
            let caches = count(|cpu| cpu.cache, "last-level cache");
            let cores = count(|cpu| cpu.core, "core");
            write!(formatter, "{packages}, {nodes}, {caches}, {cores}, ")?;
        }
        write!(formatter, "{}", counted(self.cpus.len(), "hardware thread"))
    }
}
