//! What a caller's own `tracing` subscriber sees.

use std::{
    fmt::Write,
    sync::{Arc, Mutex},
    thread::{self, ThreadId},
};

use schurflow_runtime::{Data, Executor, GraphBuilder, Home, Runtime, World, trace_layer};
use tracing::{
    Subscriber,
    field::Field,
    level_filters::LevelFilter,
    span::{Attributes, Id},
    subscriber::with_default,
};
use tracing_subscriber::{Layer, layer::Context, prelude::*, registry::LookupSpan};

use crate::{alone, settings};

/// Keeps each entry into a span, as its ancestors' names and its own fields, with the thread that entered.
#[derive(Clone, Default)]
pub struct Entries(Arc<Mutex<Vec<(String, ThreadId)>>>);

impl<S: Subscriber + for<'a> LookupSpan<'a>> Layer<S> for Entries {
    fn on_new_span(&self, attributes: &Attributes, id: &Id, context: Context<S>) {
        let span = context.span(id).unwrap();
        let mut text = span.scope().from_root().map(|span| span.name()).collect::<Vec<_>>().join("/");
        attributes.record(&mut |field: &Field, value: &dyn std::fmt::Debug| {
            write!(text, " {field}={value:?}").unwrap();
        });
        span.extensions_mut().insert(text);
    }

    fn on_enter(&self, id: &Id, context: Context<S>) {
        let text = context.span(id).unwrap().extensions().get::<String>().unwrap().clone();
        self.0.lock().unwrap().push((text, thread::current().id()));
    }
}

impl Entries {
    /// Those during `work`, up to a level.
    pub fn of(level: LevelFilter, work: impl FnOnce()) -> Self {
        let entries = Self::default();
        with_default(tracing_subscriber::registry().with(entries.clone().with_filter(level)), work);
        entries
    }

    pub fn threads(&self, part: &str) -> Vec<ThreadId> {
        let entries = self.0.lock().unwrap();
        entries.iter().filter(|(text, _)| text.contains(part)).map(|(_, thread)| *thread).collect()
    }
}

#[test]
fn replays_phases_and_tasks_are_spans_on_the_threads_that_ran_them() {
    let runtime = alone(2, Executor::Loops);
    let workers = runtime.for_each("look", 2, |_| thread::current().id());
    let link = Data::new(());
    let mut builder = GraphBuilder::new();
    builder.task("first").home(Home::new(0, 2)).writes(&link).run(|_| ());
    builder.task("second").home(Home::new(1, 2)).writes(&link).run(|task| task.phase("inner", || ()));
    let graph = builder.build();
    let work = || {
        runtime.run(&graph).unwrap();
        runtime.timed("output", || runtime.for_each("pieces", 2, |_| ()));
    };

    let entries = Entries::of(LevelFilter::TRACE, work);
    for (part, worker) in [
        ("tasks=2 messages=0", 0),
        ("replay/phase name=\"first\"", 0),
        ("replay/phase name=\"second\"", 1),
        ("replay/phase/task node=1 home=1 worker=1", 1),
        ("replay/phase/task/phase name=\"inner\"", 1),
        ("phase name=\"output\"", 0),
        ("phase/phase/task node=1 worker=1", 1),
    ] {
        assert_eq!(entries.threads(part), [workers[worker]], "{part}");
    }
    let entries = Entries::of(LevelFilter::DEBUG, work);
    assert_eq!([entries.threads("\"second\"").len(), entries.threads("task ").len()], [1, 0]);
    assert_eq!(Entries::of(LevelFilter::INFO, work).threads(""), []);
}

#[test]
fn a_trace_and_the_callers_subscriber_both_get_its_spans() {
    for has_layer in [false, true] {
        let entries = Entries::default();
        let subscriber =
            tracing_subscriber::registry().with(entries.clone()).with(has_layer.then(trace_layer));
        let file = tempfile::NamedTempFile::new().unwrap();
        with_default(subscriber, || {
            let mut settings = settings(1, Executor::Graph);
            settings.trace = true;
            let runtime = Runtime::new(World::alone(), &settings).unwrap();
            let span = tracing::info_span!("solve", iterations = tracing::field::Empty).entered();
            span.record("iterations", 12);
            drop(span);
            runtime.write_trace(file.path()).unwrap();
        });
        assert_eq!(entries.threads("solve").len(), 1);
        let trace = std::fs::read_to_string(file.path()).unwrap();
        assert_eq!(trace.contains("\"iterations\":\"12\""), has_layer);
    }
}
