//! What each worker owns: its arena, its neighbours and its accounts.

use bumpalo::Bump;
use crossbeam::utils::CachePadded;

use super::Run;
use crate::{
    clock::{self, Nanoseconds},
    placement::{Reach, Victim},
    trace::TaskRecord,
};

/// Enough for most kernels from the start. Pages that are never touched cost nothing.
const ARENA_BYTES: usize = 1 << 20;

pub(crate) struct Worker {
    pub index: usize,
    /// The other workers, nearest first.
    pub victims: Vec<Victim>,
    /// Time in tasks, by phase.
    pub busy: Vec<CachePadded<Nanoseconds>>,
    pub local_steals: u64,
    pub remote_steals: u64,
    pub records: Vec<TaskRecord>,
    /// When the time that is not yet booked began. The end of one task is the start of the next, which
    /// halves the readings of the clock and books the scheduler's few nanoseconds with the task.
    pub mark: Nanoseconds,
    /// The node last started, to name it if it panics.
    pub current: Option<usize>,
    arena: Bump,
}

impl Worker {
    pub fn new(index: usize, victims: Vec<Victim>, record_capacity: usize) -> Self {
        Self {
            index,
            victims,
            busy: Vec::new(),
            local_steals: 0,
            remote_steals: 0,
            records: Vec::with_capacity(record_capacity),
            mark: 0,
            current: None,
            arena: Bump::with_capacity(ARENA_BYTES),
        }
    }

    /// Runs a task without booking its time.
    ///
    /// # Safety
    /// The node's predecessors must have finished, and its successors must wait for it.
    #[inline]
    pub unsafe fn perform(&mut self, run: &Run, node: usize) -> Result<(), String> {
        self.current = Some(node);
        // SAFETY: a `Run` holds the graph's claim, and the caller vouches for the order.
        unsafe { run.graph.perform(node, &mut self.arena) }
    }

    /// Books the time since the mark to a piece of work, in the run that the trace numbers `recording`.
    #[inline]
    pub fn book(&mut self, recording: Option<u32>, phase: u16, node: usize, stolen: Option<Reach>) {
        let (start, end) = (self.mark, clock::now().max(self.mark));
        self.mark = end;
        *self.busy[usize::from(phase)] += end - start;
        match stolen {
            Some(Reach::Local) => self.local_steals += 1,
            Some(Reach::Remote) => self.remote_steals += 1,
            None => {}
        }
        if let Some(run) = recording {
            self.records.push(TaskRecord { run, node: node as u32, phase, stolen, start, end });
        }
    }

    /// Runs tasks one after another. Unless traced, it reads the clock only where the phase changes.
    ///
    /// # Safety
    /// As for [`Self::perform`], for each node in its turn.
    pub unsafe fn perform_all(
        &mut self,
        run: &Run,
        nodes: impl Iterator<Item = usize>,
    ) -> Result<(), String> {
        let mut nodes = nodes.peekable();
        self.mark = clock::now();
        while let Some(node) = nodes.next() {
            // SAFETY: passed on to the caller.
            unsafe { self.perform(run, node)? };
            let phase = run.phase(node);
            if run.recording.is_some() || nodes.peek().is_none_or(|&next| run.phase(next) != phase) {
                self.book(run.recording, phase, node, None);
            }
        }
        Ok(())
    }
}
