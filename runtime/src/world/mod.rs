//! The ranks of a job, and blocking communication between them.

mod failure;
mod launcher;
#[cfg(feature = "cluster")]
mod mpi;
mod reduction;
mod transport;
#[cfg(feature = "cluster")]
mod watchdog;

use std::{
    fmt,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
};

use bytemuck::{Pod, cast_slice, cast_slice_mut};

pub(crate) use failure::{catch, deadlock};
pub(crate) use launcher::Launch;
pub use reduction::Reduction;
pub(crate) use reduction::Round;
use transport::Membership;
pub(crate) use transport::{Completion, Direction, Tag, Transfer, Transport};

use crate::{Error, graph::Route};

/// The ranks of a job. Clones are cheap.
///
/// The methods that communicate are collective: every rank calls them in the same order, from the thread that
/// started the world.
#[derive(Clone)]
pub struct World {
    membership: Membership,
    transport: Option<Arc<dyn Transport>>,
}

impl World {
    /// Joins the job that a launcher such as `mpirun` started; without one, MPI is never started. In the
    /// environment, `SCHURFLOW_MPI=1` starts it under a launcher that is not recognised, and `0` never does.
    ///
    /// On several ranks it sets a panic hook, so that a panic on one ends them all; one rank keeps its own.
    /// Call [`finish`](Self::finish) before the process exits.
    ///
    /// # Errors
    /// On a second call, or if the launcher started ranks that this build cannot reach.
    pub fn start() -> Result<Self, Error> {
        static STARTED: AtomicBool = AtomicBool::new(false);
        if STARTED.swap(true, Ordering::Relaxed) {
            return Err(Error::Launch("the world can be started only once in a process".into()));
        }
        let launch = Launch::of_this_process()?;
        let world = Self::connect(launch)?;
        if world.size() == 1 {
            launch.check_alone()?;
        } else {
            failure::install_hook(world.clone());
        }
        Ok(world)
    }

    /// The ranks of one of the caller's communicators, for a program that has started MPI itself. Collective.
    ///
    /// The world uses a duplicate, which [`finish`](Self::finish) frees, and leaves MPI running. It sets no panic
    /// hook.
    ///
    /// # Errors
    /// If it joins two groups of ranks, or MPI's level of threading does not let this thread call it beside others.
    #[cfg(feature = "cluster")]
    pub fn on(communicator: &impl ::mpi::traits::Communicator) -> Result<Self, Error> {
        Ok(Self::over(mpi::Mpi::on(communicator)?))
    }

    #[cfg(feature = "cluster")]
    fn over(transport: mpi::Mpi) -> Self {
        if transport.membership().size > 1 {
            return Self { membership: transport.membership(), transport: Some(Arc::new(transport)) };
        }
        transport.finish();
        Self::alone()
    }

    /// The rank that a launcher gave this process, if there is one. It does not start MPI, so a program with
    /// nothing to communicate can leave its work to the first rank.
    pub fn launched_rank() -> Option<usize> {
        Launch::of_this_process().ok()?.rank
    }

    #[cfg_attr(not(feature = "cluster"), expect(unused_variables))]
    fn connect(launch: Launch) -> Result<Self, Error> {
        #[cfg(feature = "cluster")]
        if launch.may_have_peers() {
            return Ok(Self::over(mpi::Mpi::start()?));
        }
        Ok(Self::alone())
    }

    /// A job of one rank, whatever launched the process.
    pub fn alone() -> Self {
        Self {
            membership: Membership { rank: 0, size: 1, node: 0, ranks_on_node: 1, message_limit: 0 },
            transport: None,
        }
    }

    /// Waits for all ranks and shuts MPI down, if this world started it. No clone may communicate afterwards.
    /// If a graph's message was never received, it ends the job with an error.
    ///
    /// Dropping a world does not do this, since a rank that left early would wait for ever for the others.
    pub fn finish(&self) {
        if let Some(transport) = self.transport.as_deref().filter(|transport| transport.usable()) {
            let mut surplus = [transport.surplus() as f64];
            self.all_reduce(&mut surplus, Reduction::Sum);
            if surplus[0] > 0.0 {
                let cure = "every send of a graph needs a receive in its peer's";
                self.fail(1, &format!("{} of the job's messages were never received; {cure}", surplus[0]));
            }
            transport.finish();
        }
    }

    /// This rank's number, from 0.
    pub fn rank(&self) -> usize {
        self.membership.rank
    }

    /// The number of ranks.
    pub fn size(&self) -> usize {
        self.membership.size
    }

    /// The number of ranks that share this one's memory, itself included.
    pub fn ranks_on_node(&self) -> usize {
        self.membership.ranks_on_node
    }

    /// The lowest rank on this node, which names it.
    pub fn node(&self) -> usize {
        self.membership.node
    }

    /// Waits until every rank is here.
    pub fn barrier(&self) {
        self.all_reduce(&mut [0.0], Reduction::Sum);
    }

    /// Combines `values` over all ranks in place, with the same bits on each. It does not allocate.
    pub fn all_reduce(&self, values: &mut [f64], reduction: Reduction) {
        const CHUNK: usize = 1024;
        let Some(transport) = &self.transport else { return };
        let mut operand = [0.0; CHUNK];
        for values in values.chunks_mut(CHUNK) {
            for round in Round::all(self.rank(), self.size()) {
                let outgoing = if round.sends { &*values } else { &[] };
                let incoming = &mut operand[..if round.receives { values.len() } else { 0 }];
                transport
                    .send_receive((round.peer, cast_slice(outgoing)), (round.peer, cast_slice_mut(incoming)));
                round.absorb(reduction, values, incoming);
            }
        }
    }

    /// Replaces `values` by those of rank `root`.
    pub fn broadcast<T: Pod>(&self, root: usize, values: &mut Vec<T>) {
        self.check_root(root);
        let Some(transport) = &self.transport else { return };
        let mut length = [values.len() as u64];
        transport.broadcast(root, cast_slice_mut(&mut length));
        values.resize(length[0] as usize, T::zeroed());
        transport.broadcast(root, cast_slice_mut(values));
    }

    /// Every rank's `values`, by rank. Their lengths may differ.
    pub fn all_gather<T: Pod>(&self, values: &[T]) -> Vec<Vec<T>> {
        let Some(transport) = &self.transport else { return vec![values.to_vec()] };
        let lengths = self.lengths(transport.as_ref(), values);
        let longest = lengths.iter().copied().fold(1, usize::max);
        let mut own = values.to_vec();
        own.resize(longest, T::zeroed());
        let mut all = vec![T::zeroed(); longest * self.size()];
        transport.all_gather(cast_slice(&own), cast_slice_mut(&mut all));
        all.chunks(longest).zip(lengths).map(|(padded, length)| padded[..length].to_vec()).collect()
    }

    /// On rank `root`, every rank's `values`, by rank. On the others, no lists at all.
    pub fn gather<T: Pod>(&self, root: usize, values: &[T]) -> Vec<Vec<T>> {
        self.check_root(root);
        let Some(transport) = &self.transport else { return vec![values.to_vec()] };
        let lengths = self.lengths(transport.as_ref(), values);
        if self.rank() != root {
            transport.send_receive((root, cast_slice(values)), (root, &mut []));
            return Vec::new();
        }
        let receive = |(peer, length)| {
            if peer == root {
                return values.to_vec();
            }
            let mut incoming = vec![T::zeroed(); length];
            transport.send_receive((peer, &[]), (peer, cast_slice_mut(&mut incoming)));
            incoming
        };
        lengths.into_iter().enumerate().map(receive).collect()
    }

    /// This rank's share. Rank `root` alone calls `share`, for each other rank in turn and then for itself, and so
    /// holds only one share at a time.
    pub fn scatter<T: Pod>(&self, root: usize, mut share: impl FnMut(usize) -> Vec<T>) -> Vec<T> {
        self.check_root(root);
        let Some(transport) = &self.transport else { return share(root) };
        if self.rank() != root {
            let mut length = [0_usize];
            transport.send_receive((root, &[]), (root, cast_slice_mut(&mut length)));
            let mut values = vec![T::zeroed(); length[0]];
            transport.send_receive((root, &[]), (root, cast_slice_mut(&mut values)));
            return values;
        }
        for peer in (0..self.size()).filter(|&peer| peer != root) {
            let values = share(peer);
            transport.send_receive((peer, cast_slice(&[values.len()])), (peer, &mut []));
            transport.send_receive((peer, cast_slice(&values)), (peer, &mut []));
        }
        share(root)
    }

    /// Sends `outgoing[peer]` to each rank, and returns what each sent here.
    ///
    /// # Panics
    /// Unless there is one list for each rank.
    pub fn all_to_all<T: Pod>(&self, outgoing: &[Vec<T>]) -> Vec<Vec<T>> {
        let rank = self.rank();
        let size = self.size();
        assert_eq!(outgoing.len(), size, "all_to_all takes one list for each rank");
        let Some(transport) = &self.transport else { return outgoing.to_vec() };
        let mut lengths = vec![0; size];
        transport
            .all_to_all(&outgoing.iter().map(|list| list.len() as u64).collect::<Vec<_>>(), &mut lengths);
        let mut incoming: Vec<_> = lengths.iter().map(|&length| vec![T::zeroed(); length as usize]).collect();
        incoming[rank].copy_from_slice(&outgoing[rank]);
        for shift in 1..size {
            let to = (rank + shift) % size;
            let from = (rank + size - shift) % size;
            transport
                .send_receive((to, cast_slice(&outgoing[to])), (from, cast_slice_mut(&mut incoming[from])));
        }
        incoming
    }

    fn lengths<T>(&self, transport: &dyn Transport, values: &[T]) -> Vec<usize> {
        let mut lengths = vec![0; self.size()];
        transport.all_gather(cast_slice(&[values.len()]), cast_slice_mut(&mut lengths));
        lengths
    }

    fn check_root(&self, root: usize) {
        assert!(root < self.size(), "there is no rank {root} among {}", self.size());
    }

    pub(crate) fn check_route(&self, Route { peer, ordinal }: Route) -> Result<(), Error> {
        let Membership { rank, size, message_limit, .. } = self.membership;
        if peer == rank || peer >= size {
            Err(Error::Graph(format!("rank {rank} of {size} cannot exchange messages with rank {peer}")))
        } else if ordinal >= message_limit {
            Err(Error::Graph(format!("this MPI allows a graph only {message_limit} messages to one rank")))
        } else {
            Ok(())
        }
    }

    pub(crate) fn transport(&self) -> Option<&Arc<dyn Transport>> {
        self.transport.as_ref()
    }
}

impl fmt::Debug for World {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "World(rank {} of {})", self.rank(), self.size())
    }
}
