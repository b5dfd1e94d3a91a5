//! What each worker owns: its arena, its neighbours and its accounts.

use std::sync::atomic::Ordering;

use crossbeam::utils::CachePadded;

use super::Run;
use crate::{
    clock::{self, Nanoseconds},
    graph::{Scratch, Switch},
    placement::{Reach, Victim},
    trace::TaskRecord,
};

/// Time that is booked with a task's own phase, and belongs to one that it switched to.
pub(crate) struct Transfer {
    pub from: u16,
    pub to: &'static str,
    pub time: Nanoseconds,
}

pub(crate) struct Worker {
    pub index: usize,
    /// The other workers, nearest first.
    pub victims: Vec<Victim>,
    /// Time in tasks, by phase.
    pub busy: Vec<CachePadded<Nanoseconds>>,
    pub local_steals: u64,
    pub remote_steals: u64,
    pub records: Vec<TaskRecord>,
    /// Those within the recorded tasks, in order.
    pub switches: Vec<Switch>,
    /// What the host has yet to move between the accounts, since only it can open one.
    pub transfers: Vec<Transfer>,
    /// When the time that is not yet booked began. The end of one task is the start of the next, which
    /// halves the readings of the clock and books the scheduler's few nanoseconds with the task.
    pub mark: Nanoseconds,
    /// The node last started, to name it if it panics.
    pub current: Option<usize>,
    scratch: Scratch,
}

impl Worker {
    pub fn new(index: usize, victims: Vec<Victim>, record_capacity: usize) -> Self {
        // A page fault can take longer than a task, and would be booked to one. So the worker touches its even share.
        let mut records = Vec::with_capacity(record_capacity);
        let blank = || TaskRecord { run: u32::MAX, node: 0, phase: 0, stolen: None, start: 0, end: 0 };
        records.resize_with(record_capacity / (victims.len() + 1), blank);
        std::hint::black_box(&mut records).clear();
        Self {
            index,
            victims,
            busy: Vec::new(),
            local_steals: 0,
            remote_steals: 0,
            records,
            switches: Vec::with_capacity(record_capacity / 4),
            transfers: Vec::with_capacity(16),
            mark: 0,
            current: None,
            scratch: Scratch::new(),
        }
    }

    /// Runs a task without booking its time.
    ///
    /// # Safety
    /// The node's predecessors must have finished, and its successors must wait for it.
    #[inline]
    pub unsafe fn perform(&mut self, run: &Run, node: usize) -> Result<(), String> {
        self.current = Some(node);
        self.scratch.clear();
        // SAFETY: a `Run` holds the graph's claim, and the caller vouches for the order.
        let mut work = || unsafe { run.graph.perform(node, &mut self.scratch) };
        let result = match &run.spans {
            None => work(),
            Some(spans) => spans.around_task(run.graph, node, self.index, work),
        };
        if result.is_ok() && !self.scratch.switches.get_mut().is_empty() {
            self.note_switches(run, node);
        }
        result
    }

    fn note_switches(&mut self, run: &Run, node: usize) {
        let switches = self.scratch.switches.get_mut();
        let from = run.phase(node);
        for pair in switches.windows(2) {
            let to = pair[0].phase;
            let time = pair[1].time.saturating_sub(pair[0].time);
            match self.transfers.iter_mut().find(|known| (known.from, known.to) == (from, to)) {
                Some(known) => known.time += time,
                None => self.transfers.push(Transfer { from, to, time }),
            }
        }
        run.switched.store(true, Ordering::Relaxed);
        if run.recording.is_some() && switches.len() <= self.switches.capacity() - self.switches.len() {
            self.switches.extend_from_slice(switches);
        }
    }

    /// Books the time since the mark to a piece of work, in the run that the trace numbers `recording`.
    #[inline]
    pub fn book(&mut self, recording: Option<u32>, phase: u16, node: usize, stolen: Option<Reach>) {
        let start = self.mark;
        let end = clock::now().max(self.mark);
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
