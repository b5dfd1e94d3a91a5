//! What the runtime needs from a message-passing library.
#![cfg_attr(not(feature = "cluster"), allow(dead_code, reason = "only MPI implements the transport"))]

use std::ptr::NonNull;

use crate::clock::Nanoseconds;

/// Where a rank stands in its job.
#[derive(Clone, Copy)]
pub(crate) struct Membership {
    pub rank: usize,
    pub size: usize,
    /// The lowest rank on the same node.
    pub node: usize,
    pub ranks_on_node: usize,
    /// How many messages one graph may send to one peer.
    pub message_limit: u32,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Direction {
    Send,
    Receive,
}

/// Keeps streams of messages apart. Within a stream they arrive in order, which separates successive runs.
#[derive(Clone, Copy)]
pub(crate) enum Tag {
    Blocking,
    Failure,
    Reduction,
    Message(u32),
}

pub(crate) struct Transfer {
    pub direction: Direction,
    pub peer: usize,
    pub tag: Tag,
    pub values: NonNull<[f64]>,
}

pub(crate) struct Completion {
    pub token: usize,
    /// The complaint, if the two ends disagreed about the length.
    pub mismatch: Option<String>,
}

/// A connection to the other ranks, for use by the thread that opened it.
pub(crate) trait Transport: Send + Sync {
    fn membership(&self) -> Membership;

    /// Whether the calling thread may communicate.
    fn usable(&self) -> bool;

    /// Makes room for this many transfers at once.
    fn reserve(&self, transfers: usize);

    /// Starts a transfer.
    ///
    /// # Safety
    /// The values must stay valid and unchanged until `poll` returns `token`; those of a receive, unread too.
    unsafe fn post(&self, transfer: Transfer, token: usize);

    /// Appends the transfers that have finished.
    fn poll(&self, completions: &mut Vec<Completion>);

    /// Sends to one rank while receiving from another, and blocks. An empty side is left out.
    fn send_receive(&self, outgoing: (usize, &[u8]), incoming: (usize, &mut [u8]));

    fn broadcast(&self, root: usize, bytes: &mut [u8]);

    /// Collects equally long contributions from all ranks.
    fn all_gather(&self, own: &[u8], all: &mut [u8]);

    /// Sends one number to each rank, and receives one from each.
    fn all_to_all(&self, outgoing: &[u64], incoming: &mut [u64]);

    /// For a rank that has `waited` for a transfer, and has nothing else to do: whether it would wait for ever.
    fn is_deadlocked(&self, waited: Nanoseconds) -> bool;

    /// How many more transfers this rank has posted as sends than as receives.
    fn surplus(&self) -> i64;

    /// Tells the other ranks that this one has failed.
    fn announce_failure(&self);

    /// The lowest rank that has announced a failure since the last call.
    fn announced_failure(&self) -> Option<usize>;

    fn finish(&self);

    /// Ends all ranks. Any thread may call it.
    fn abort(&self, status: i32) -> !;
}
