//! Carries the messages of a running graph. Worker 0 drives it between tasks.

use std::{collections::VecDeque, mem, ops::Range, ptr::NonNull, sync::Arc};

use tracing::Span;

use super::Run;
use crate::{
    Reduction,
    clock::{self, Nanoseconds},
    graph::Operation,
    trace::{MessageKind, MessageRecord},
    world::{Completion, Direction, Round, Tag, Transfer, Transport, deadlock},
};

/// While there are tasks to run, polls are spaced to take about one part in this many of the time...
const POLL_SPACING: Nanoseconds = 100;
/// ...but no further apart than this, since large messages advance only inside polls.
const LONGEST_POLL_GAP: Nanoseconds = 100_000;

/// A reduction under way. They run one at a time.
struct Reducing {
    message: usize,
    round: usize,
    unfinished_transfers: usize,
}

#[derive(Clone, Default)]
struct Progress {
    start: Nanoseconds,
    started: bool,
    finished: bool,
    span: Option<Span>,
}

/// Messages exchanged with one peer in earlier runs, which lets a trace pair sends with receives.
#[derive(Clone, Copy, Default)]
struct Traffic {
    sent: u64,
    received: u64,
}

pub(crate) struct Exchange {
    transport: Arc<dyn Transport>,
    pub latency: Nanoseconds,
    /// Sends that wait out the added latency: when each is due, its message and its peer.
    held: VecDeque<(Nanoseconds, usize, usize)>,
    posted: usize,
    next_poll: Nanoseconds,
    /// What a poll takes that finds nothing to do. It rises only slowly, because a poll that moves a message takes
    /// far longer, and that is no reason to notice the next message late.
    poll_cost: Nanoseconds,
    progress: Vec<Progress>,
    completions: Vec<Completion>,
    rounds: Vec<Round>,
    reducing: Option<Reducing>,
    /// The partner's values in a round of a reduction.
    operand: Vec<f64>,
    traffic: Vec<Traffic>,
    pub records: Vec<MessageRecord>,
}

impl Exchange {
    pub fn new(transport: Arc<dyn Transport>, latency: Nanoseconds, record_capacity: usize) -> Self {
        let membership = transport.membership();
        Self {
            transport,
            latency,
            held: VecDeque::new(),
            posted: 0,
            next_poll: 0,
            poll_cost: LONGEST_POLL_GAP / POLL_SPACING,
            progress: Vec::new(),
            completions: Vec::new(),
            rounds: Round::all(membership.rank, membership.size).collect(),
            reducing: None,
            operand: Vec::new(),
            traffic: vec![Traffic::default(); membership.size],
            records: Vec::with_capacity(record_capacity),
        }
    }

    /// Makes room for the worst case, so that the timing of a later run cannot cause an allocation.
    pub fn begin(&mut self, run: &Run) {
        let messages = run.graph.messages.len();
        self.progress.clear();
        self.progress.resize(messages, Progress::default());
        self.held.reserve(messages);
        self.completions.reserve(messages + 1);
        self.transport.reserve(messages + 1);
    }

    pub fn end(&mut self, run: &Run) {
        for message in &run.graph.messages {
            match message.operation {
                Operation::Send(route) => self.traffic[route.peer].sent += 1,
                Operation::Receive(route) => self.traffic[route.peer].received += 1,
                Operation::Reduce => {}
            }
        }
    }

    /// # Safety
    /// The message's predecessors must have finished, and its successors must wait until `poll` reports it.
    /// A run that fails before then must end the process.
    pub unsafe fn start(&mut self, run: &Run, message: usize) {
        if run.recording.is_some() {
            self.progress[message].start = clock::now();
        }
        let span = run.spans.as_ref().map(|spans| spans.message(run.graph, message, bytes(run, message)));
        let _entered = span.as_ref().map(Span::enter);
        self.progress[message].span.clone_from(&span);
        self.progress[message].started = true;
        match run.graph.messages[message].operation {
            Operation::Send(route) => self.send(run, message, route.peer),
            Operation::Receive(route) => self.post(run, message, Direction::Receive, route.peer),
            Operation::Reduce => {
                self.operand.resize(buffer(run, message, Direction::Send).len(), 0.0);
                self.start_round(run, message, 0);
            }
        }
    }

    /// Starts messages, and blocks until the sends have left and the `awaited` messages have finished.
    ///
    /// # Safety
    /// As for [`Self::start`].
    pub unsafe fn carry_out(
        &mut self,
        run: &Run,
        messages: Range<usize>,
        mut awaited: &[usize],
    ) -> Result<(), String> {
        // SAFETY: passed on to the caller.
        messages.for_each(|message| unsafe { self.start(run, message) });
        let start = clock::now();
        loop {
            self.poll(run, |_| ())?;
            let finished = awaited.iter().take_while(|&&message| self.progress[message].finished).count();
            awaited = &awaited[finished..];
            if self.held.is_empty() && awaited.is_empty() {
                return Ok(());
            }
            self.check_for_deadlock(run, clock::since(start))?;
            run.patience.pause(clock::since(start));
        }
    }

    /// For a rank that has `waited` with no task to run. If it would wait for ever, says for what.
    pub fn check_for_deadlock(&self, run: &Run, waited: Nanoseconds) -> Result<(), String> {
        if !(self.held.is_empty() && self.transport.is_deadlocked(waited)) {
            return Ok(());
        }
        let mut messages = run.graph.messages.iter().zip(&self.progress);
        let Some((message, _)) = messages.find(|(_, progress)| progress.started && !progress.finished) else {
            return Ok(());
        };
        let what = match message.operation {
            Operation::Send(route) => {
                format!("rank {} to receive its message {}", route.peer, route.ordinal + 1)
            }
            Operation::Receive(route) => format!("message {} from rank {}", route.ordinal + 1, route.peer),
            Operation::Reduce => "a reduction".into(),
        };
        let shape = &run.graph.shape;
        let phase = shape.phases[usize::from(shape.nodes[message.node as usize].phase)];
        Err(deadlock(&format!("{what} of a graph, in phase `{phase}`")))
    }

    #[inline]
    pub fn wants_poll(&self, now: Nanoseconds, idle: bool) -> bool {
        (self.posted > 0 && (idle || now >= self.next_poll))
            || self.held.front().is_some_and(|held| held.0 <= now)
    }

    /// Advances the messages under way, and reports those that finish.
    pub fn poll(&mut self, run: &Run, mut finished: impl FnMut(usize)) -> Result<(), String> {
        let start = clock::now();
        while let Some((_, message, peer)) = self.held.pop_front_if(|held| held.0 <= start) {
            self.post(run, message, Direction::Send, peer);
        }
        let mut completions = mem::take(&mut self.completions);
        self.transport.poll(&mut completions);
        self.posted -= completions.len();
        for Completion { token: message, mismatch } in completions.drain(..) {
            if let Some(mismatch) = mismatch {
                return Err(mismatch);
            }
            let operation = run.graph.messages[message].operation;
            if matches!(operation, Operation::Reduce) && !self.advance_reduction(run) {
                continue;
            }
            self.progress[message].finished = true;
            self.progress[message].span = None;
            if let Some(recording) = run.recording {
                self.record(run, recording, message);
            }
            finished(message);
        }
        self.completions = completions;
        self.poll_cost = clock::since(start).min(self.poll_cost + self.poll_cost / 8 + 1);
        self.next_poll = start + (self.poll_cost * POLL_SPACING).min(LONGEST_POLL_GAP);
        Ok(())
    }

    fn send(&mut self, run: &Run, message: usize, peer: usize) {
        if self.latency == 0 {
            self.post(run, message, Direction::Send, peer);
        } else {
            self.held.push_back((clock::now().saturating_add(self.latency), message, peer));
        }
    }

    fn post(&mut self, run: &Run, message: usize, direction: Direction, peer: usize) {
        let own = buffer(run, message, direction);
        let (tag, values) = match (run.graph.messages[message].operation, direction) {
            (Operation::Send(route) | Operation::Receive(route), _) => (Tag::Message(route.ordinal), own),
            (Operation::Reduce, Direction::Send) => (Tag::Reduction, own),
            (Operation::Reduce, Direction::Receive) => (Tag::Reduction, NonNull::from(&mut self.operand[..])),
        };
        self.posted += 1;
        // SAFETY: the buffer is this message's until it is reported, by the contract of `start`, and the
        // operand is left alone until the round's transfers have finished.
        unsafe { self.transport.post(Transfer { direction, peer, tag, values }, message) };
    }

    fn start_round(&mut self, run: &Run, message: usize, round: usize) {
        let Round { peer, sends, receives, .. } = self.rounds[round];
        let unfinished_transfers = usize::from(sends) + usize::from(receives);
        self.reducing = Some(Reducing { message, round, unfinished_transfers });
        if receives {
            self.post(run, message, Direction::Receive, peer);
        }
        if sends {
            self.send(run, message, peer);
        }
    }

    /// Notes that a transfer of the reduction finished, and says whether the whole reduction has.
    fn advance_reduction(&mut self, run: &Run) -> bool {
        let reducing = self.reducing.as_mut().expect("a reduction is under way");
        reducing.unfinished_transfers -= 1;
        let &mut Reducing { message, round, unfinished_transfers: 0 } = reducing else { return false };
        // SAFETY: the buffer is still this message's, and no transfer is using it.
        let values = unsafe { buffer(run, message, Direction::Receive).as_mut() };
        self.rounds[round].absorb(Reduction::Sum, values, &self.operand);
        let last = round + 1 == self.rounds.len();
        if !last {
            self.start_round(run, message, round + 1);
        }
        last
    }

    fn record(&mut self, run: &Run, recording: u32, message: usize) {
        let kind = match run.graph.messages[message].operation {
            Operation::Send(route) => {
                let sequence = self.traffic[route.peer].sent + u64::from(route.ordinal);
                MessageKind::Send { peer: route.peer, sequence }
            }
            Operation::Receive(route) => {
                let sequence = self.traffic[route.peer].received + u64::from(route.ordinal);
                MessageKind::Receive { peer: route.peer, sequence }
            }
            Operation::Reduce => MessageKind::Reduction,
        };
        let node = run.graph.messages[message].node;
        self.records.push(MessageRecord {
            run: recording,
            node,
            kind,
            phase: run.phase(node as usize),
            bytes: bytes(run, message),
            start: self.progress[message].start,
            end: clock::now(),
        });
    }
}

fn bytes(run: &Run, message: usize) -> usize {
    buffer(run, message, Direction::Send).len() * size_of::<f64>()
}

/// The values of a message that has started and is not yet reported. Only receives and reductions may ask
/// for them in the receiving direction, which can write.
fn buffer(run: &Run, message: usize, direction: Direction) -> NonNull<[f64]> {
    let mut vector = run.graph.messages[message].buffer.pointer();
    // SAFETY: by the contract of `Exchange::start`, the message has the access that it declared.
    unsafe {
        match direction {
            Direction::Send => NonNull::from(vector.as_ref().as_slice()),
            Direction::Receive => NonNull::from(vector.as_mut().as_mut_slice()),
        }
    }
}
