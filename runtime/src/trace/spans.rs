//! Records the `tracing` spans of the host thread.

use std::{
    collections::HashMap,
    fmt,
    sync::{Arc, Mutex},
    thread::{self, ThreadId},
};

use serde_json::{Map, Value};
use tracing::{
    Event, Metadata, Subscriber,
    field::{Field, Visit},
    span::{Attributes, Id, Record},
    subscriber::DefaultGuard,
};

use crate::{
    clock::{self, Nanoseconds},
    runtime::lock,
};

/// One stay inside a span.
#[derive(Clone)]
pub(super) struct Span {
    pub name: &'static str,
    pub fields: Map<String, Value>,
    pub start: Nanoseconds,
    pub end: Nanoseconds,
}

impl Visit for Span {
    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        self.record_str(field, &format!("{value:?}"));
    }

    fn record_str(&mut self, field: &Field, value: &str) {
        self.fields.insert(field.name().into(), value.into());
    }
}

struct Live {
    span: Span,
    handles: usize,
    entered: bool,
}

#[derive(Default)]
struct Log {
    /// How many more spans may begin. Those begun are all kept, so no child lacks its parent.
    room: usize,
    last_id: u64,
    live: HashMap<u64, Live>,
    finished: Vec<Span>,
}

struct Collector(Arc<Mutex<Log>>);

impl Collector {
    fn with(&self, id: &Id, change: impl FnOnce(&mut Live)) {
        lock(&self.0).live.get_mut(&id.into_u64()).map(change);
    }
}

impl Subscriber for Collector {
    fn enabled(&self, metadata: &Metadata) -> bool {
        metadata.is_span()
    }

    fn new_span(&self, attributes: &Attributes) -> Id {
        let (id, has_room) = {
            let mut log = lock(&self.0);
            let has_room = log.room > 0;
            (log.last_id, log.room) = (log.last_id + 1, log.room.saturating_sub(1));
            (log.last_id, has_room)
        };
        if has_room {
            let mut span = Span { name: attributes.metadata().name(), fields: Map::new(), start: 0, end: 0 };
            attributes.record(&mut span);
            lock(&self.0).live.insert(id, Live { span, handles: 1, entered: false });
        }
        Id::from_u64(id)
    }

    fn record(&self, id: &Id, values: &Record) {
        self.with(id, |live| values.record(&mut live.span));
    }

    fn record_follows_from(&self, _: &Id, _: &Id) {}

    fn event(&self, _: &Event) {}

    fn enter(&self, id: &Id) {
        self.with(id, |live| (live.span.start, live.entered) = (clock::now(), true));
    }

    fn exit(&self, id: &Id) {
        let Log { live, finished, room, .. } = &mut *lock(&self.0);
        let Some(stay) = live.get_mut(&id.into_u64()) else { return };
        finished.push(Span { end: clock::now(), ..stay.span.clone() });
        stay.entered = false;
        // A span may be entered again and again, and each further stay takes room too.
        match room.checked_sub(1) {
            Some(rest) => *room = rest,
            None => _ = live.remove(&id.into_u64()),
        }
    }

    fn clone_span(&self, id: &Id) -> Id {
        self.with(id, |live| live.handles += 1);
        id.clone()
    }

    fn try_close(&self, id: Id) -> bool {
        let mut closed = false;
        self.with(&id, |live| {
            live.handles -= 1;
            closed = live.handles == 0;
        });
        closed && lock(&self.0).live.remove(&id.into_u64()).is_some()
    }
}

/// The calling thread's subscriber, for as long as this lives.
pub(super) struct Spans {
    log: Arc<Mutex<Log>>,
    thread: ThreadId,
    guard: Option<DefaultGuard>,
}

impl Spans {
    /// Keeps about the first `capacity` spans.
    pub fn capture(capacity: usize) -> Self {
        let log = Arc::new(Mutex::new(Log { room: 2 * capacity, ..Log::default() }));
        let guard = Some(tracing::subscriber::set_default(Collector(log.clone())));
        Self { log, thread: thread::current().id(), guard }
    }

    pub fn add(&self, name: &'static str, start: Nanoseconds, end: Nanoseconds) {
        let mut log = lock(&self.log);
        if log.room > 0 {
            log.room = log.room.saturating_sub(2);
            log.finished.push(Span { name, fields: Map::new(), start, end });
        }
    }

    /// The spans so far, outer ones first. Those still open end now.
    pub fn snapshot(&self) -> Vec<Span> {
        let (log, end) = (lock(&self.log), clock::now());
        let open =
            log.live.values().filter(|live| live.entered).map(|live| Span { end, ..live.span.clone() });
        let mut spans: Vec<_> = log.finished.iter().cloned().chain(open).collect();
        spans.sort_by_key(|span| span.start);
        spans
    }
}

impl Drop for Spans {
    fn drop(&mut self) {
        // The guard resets the subscriber of whichever thread drops it.
        if thread::current().id() != self.thread {
            std::mem::forget(self.guard.take());
        }
    }
}
