//! The spans that the runtime opens for any `tracing` subscriber.

use tracing::{Dispatch, Span, debug_span, dispatcher, trace_span};

use crate::{Graph, graph::Operation};

pub(super) const TARGET: &str = "schurflow_runtime";

pub(crate) fn phase_span(name: &'static str) -> Span {
    debug_span!(target: TARGET, "phase", name)
}

/// One replay's spans, if anybody listens. Each task enters that of its phase, on the thread that runs it.
pub(crate) struct ReplaySpans {
    /// The caller's subscriber, which may be set for its own thread alone.
    dispatch: Dispatch,
    /// As [`crate::graph::Shape::phases`].
    phases: Vec<Span>,
}

impl ReplaySpans {
    /// The span of a whole replay.
    #[inline]
    pub fn replay(graph: &Graph) -> Span {
        debug_span!(
            target: TARGET,
            "replay",
            graph = graph.shape.number,
            tasks = graph.len() - graph.messages.len(),
            messages = graph.messages.len(),
        )
    }

    /// The caller has entered `replay`.
    #[inline]
    pub fn within(replay: &Span, graph: &Graph) -> Option<Self> {
        (!replay.is_disabled()).then(|| Self {
            dispatch: dispatcher::get_default(Dispatch::clone),
            phases: graph.shape.phases.iter().map(|name| phase_span(name)).collect(),
        })
    }

    /// Calls one task's `work` inside its spans.
    #[cold]
    pub fn around_task<R>(&self, graph: &Graph, node: usize, worker: usize, work: impl FnOnce() -> R) -> R {
        let home = graph.shape.nodes[node].home.map(|home| home.index());
        dispatcher::with_default(&self.dispatch, || {
            let _phase = self.phase(graph, node).enter();
            trace_span!(target: TARGET, "task", node, home, worker).in_scope(work)
        })
    }

    /// A span that should last while a message is under way.
    pub fn message(&self, graph: &Graph, message: usize, bytes: usize) -> Span {
        let node = graph.messages[message].node as usize;
        let (kind, peer) = match graph.messages[message].operation {
            Operation::Send(route) => ("send", Some(route.peer)),
            Operation::Receive(route) => ("receive", Some(route.peer)),
            Operation::Reduce => ("reduction", None),
        };
        trace_span!(target: TARGET, parent: self.phase(graph, node), "message", node, kind, peer, bytes)
    }

    fn phase(&self, graph: &Graph, node: usize) -> &Span {
        &self.phases[usize::from(graph.shape.nodes[node].phase)]
    }
}

/// The span of a phase whose pieces run on all workers, outside any graph.
pub(crate) struct LoopSpan {
    dispatch: Dispatch,
    phase: Span,
}

impl LoopSpan {
    pub fn new(phase: &'static str) -> Self {
        Self { dispatch: dispatcher::get_default(Dispatch::clone), phase: phase_span(phase) }
    }

    /// Calls one piece's `work` inside its spans.
    pub fn around_piece<R>(&self, node: usize, worker: usize, work: impl FnOnce() -> R) -> R {
        if self.phase.is_disabled() {
            return work();
        }
        dispatcher::with_default(&self.dispatch, || {
            let _phase = self.phase.enter();
            trace_span!(target: TARGET, "task", node, worker).in_scope(work)
        })
    }
}
