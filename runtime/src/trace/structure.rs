//! What a trace keeps of each graph, so that a model can replay its runs on other numbers of workers.

use serde::Serialize;

use super::{MessageKind, MessageRecord};
use crate::graph::Shape;

/// The arguments of a `graph` event. Tasks and messages are *nodes*, numbered as they were declared.
#[derive(Default, Serialize)]
pub(super) struct Structure<'a> {
    graph: u64,
    /// By node.
    predecessors: Vec<&'a [u32]>,
    /// By node, its piece and the number of pieces.
    homes: Vec<Option<[u32; 2]>>,
    urgent: Vec<usize>,
    messages: Vec<Message>,
}

#[derive(Serialize)]
struct Message {
    node: u32,
    kind: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    peer: Option<usize>,
    bytes: usize,
}

/// The arguments of a `replay` event.
#[derive(Default, Serialize)]
pub(super) struct Replay {
    pub run: usize,
    /// Absent for a parallel loop, whose tasks are independent.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub graph: Option<u64>,
}

impl<'a> Structure<'a> {
    /// `messages` are those of one run of the graph.
    pub fn new(shape: &'a Shape, messages: &[MessageRecord]) -> Self {
        let message = |record: &MessageRecord| {
            let (kind, peer) = match record.kind {
                MessageKind::Send { peer, .. } => ("send", Some(peer)),
                MessageKind::Receive { peer, .. } => ("receive", Some(peer)),
                MessageKind::Reduction => ("reduction", None),
            };
            Message { node: record.node, kind, peer, bytes: record.bytes }
        };
        let mut messages: Vec<_> = messages.iter().map(message).collect();
        messages.sort_by_key(|message| message.node);
        let nodes = 0..shape.nodes.len();
        Self {
            graph: shape.number,
            predecessors: nodes.clone().map(|node| &shape.predecessors[node]).collect(),
            homes: shape
                .nodes
                .iter()
                .map(|node| node.home.map(|home| [home.index(), home.count()]))
                .collect(),
            urgent: nodes.filter(|&node| shape.nodes[node].urgent).collect(),
            messages,
        }
    }
}
