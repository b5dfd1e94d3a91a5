//! Brings the `tracing` spans of a runtime's own thread into its trace.

use std::{
    cell::RefCell,
    fmt,
    sync::{Arc, Mutex, Weak},
    thread::{self, ThreadId},
};

use serde_json::{Map, Value};
use tracing::{
    Subscriber, dispatcher,
    field::{Field, Visit},
    span::{Attributes, Id, Record},
    subscriber::{self, DefaultGuard, NoSubscriber},
};
use tracing_subscriber::{
    Layer, Registry,
    filter::filter_fn,
    layer::{Context, SubscriberExt},
    registry::LookupSpan,
};

use super::instrument::TARGET;
use crate::{
    clock::{self, Nanoseconds},
    runtime::lock,
};

thread_local! {
    /// Those of the traced runtimes that this thread has made.
    static LOGS: RefCell<Vec<Weak<Mutex<Log>>>> = const { RefCell::new(Vec::new()) };
}

/// The layer that adds a program's spans to the timeline of [`Runtime::write_trace`](crate::Runtime::write_trace).
///
/// It takes the spans that are entered on the thread that made a runtime with [`Settings::trace`](crate::Settings),
/// and does nothing otherwise. Add it to your subscriber, if you have one. If you have none, such a runtime sets one
/// with this layer for its own thread, until it is dropped.
///
/// ```
/// use tracing_subscriber::prelude::*;
///
/// let log = tracing_subscriber::fmt::layer();
/// tracing_subscriber::registry().with(log).with(schurflow_runtime::trace_layer()).init();
/// ```
pub fn trace_layer<S: Subscriber + for<'a> LookupSpan<'a>>() -> impl Layer<S> {
    // The timeline has replays and tasks anyway, at a hundredth of the cost.
    Collector.with_filter(filter_fn(|metadata| metadata.is_span() && metadata.target() != TARGET))
}

#[derive(Clone, Default)]
pub(super) struct Fields(pub Map<String, Value>);

impl Visit for Fields {
    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        self.record_str(field, &format!("{value:?}"));
    }

    fn record_str(&mut self, field: &Field, value: &str) {
        self.0.insert(field.name().into(), value.into());
    }
}

/// One stay inside a span.
#[derive(Clone)]
pub(super) struct Stay {
    pub name: &'static str,
    pub fields: Fields,
    pub start: Nanoseconds,
    pub end: Nanoseconds,
}

#[derive(Default)]
struct Log {
    /// How many more stays may begin. Those begun are all kept, so no child lacks its parent.
    room: usize,
    open: Vec<(Id, Stay)>,
    finished: Vec<Stay>,
}

impl Log {
    fn take_room(&mut self) -> bool {
        let has_room = self.room > 0;
        self.room -= usize::from(has_room);
        has_room
    }
}

fn for_each_log(mut change: impl FnMut(&mut Log)) {
    // A span may close while its thread's locals are being dropped.
    _ = LOGS.try_with(|logs| {
        logs.borrow().iter().filter_map(Weak::upgrade).for_each(|log| change(&mut lock(&log)));
    });
}

struct Collector;

impl<S: Subscriber + for<'a> LookupSpan<'a>> Layer<S> for Collector {
    fn on_new_span(&self, attributes: &Attributes, id: &Id, context: Context<S>) {
        let mut is_wanted = false;
        for_each_log(|log| is_wanted |= log.room > 0);
        if let Some(span) = context.span(id).filter(|_| is_wanted) {
            let mut fields = Fields::default();
            attributes.record(&mut fields);
            span.extensions_mut().replace(fields);
        }
    }

    fn on_record(&self, id: &Id, values: &Record, context: Context<S>) {
        let Some(span) = context.span(id) else { return };
        let mut extensions = span.extensions_mut();
        let Some(fields) = extensions.get_mut::<Fields>() else { return };
        values.record(fields);
        for_each_log(|log| {
            let stays = log.open.iter_mut().filter(|(open, _)| open == id);
            stays.for_each(|(_, stay)| stay.fields = fields.clone());
        });
    }

    fn on_enter(&self, id: &Id, context: Context<S>) {
        let Some(span) = context.span(id) else { return };
        for_each_log(|log| {
            if log.take_room() {
                let fields = span.extensions().get::<Fields>().cloned().unwrap_or_default();
                log.open.push((id.clone(), Stay { name: span.name(), fields, start: clock::now(), end: 0 }));
            }
        });
    }

    fn on_exit(&self, id: &Id, _: Context<S>) {
        for_each_log(|log| {
            if let Some(position) = log.open.iter().rposition(|(open, _)| open == id) {
                let (_, stay) = log.open.remove(position);
                log.finished.push(Stay { end: clock::now(), ..stay });
            }
        });
    }
}

/// What [`trace_layer`] collects on the calling thread, for as long as this lives.
pub(super) struct Spans {
    log: Arc<Mutex<Log>>,
    thread: ThreadId,
    /// Present if the thread had no subscriber.
    guard: Option<DefaultGuard>,
}

impl Spans {
    /// Keeps the first `capacity` stays.
    pub fn capture(capacity: usize) -> Self {
        let log = Arc::new(Mutex::new(Log { room: capacity, ..Log::default() }));
        LOGS.with_borrow_mut(|logs| {
            logs.retain(|log| log.strong_count() > 0);
            logs.push(Arc::downgrade(&log));
        });
        let has_none = dispatcher::get_default(|dispatch| dispatch.is::<NoSubscriber>());
        let guard = has_none.then(|| subscriber::set_default(Registry::default().with(trace_layer())));
        Self { log, thread: thread::current().id(), guard }
    }

    pub fn add(&self, name: &'static str, start: Nanoseconds, end: Nanoseconds) {
        let mut log = lock(&self.log);
        if log.take_room() {
            log.finished.push(Stay { name, fields: Fields::default(), start, end });
        }
    }

    /// The stays so far, outer ones first. Those still open end now.
    pub fn snapshot(&self) -> Vec<Stay> {
        let log = lock(&self.log);
        let end = clock::now();
        let open = log.open.iter().map(|(_, stay)| Stay { end, ..stay.clone() });
        let mut stays: Vec<_> = log.finished.iter().cloned().chain(open).collect();
        stays.sort_by_key(|stay| stay.start);
        stays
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
