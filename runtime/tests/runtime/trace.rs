//! Phase tables, traces and profiles.

use std::{
    fs, thread,
    time::{Duration, Instant},
};

use schurflow_runtime::{Data, Error, Executor, GraphBuilder, Profile, Runtime, World};
use serde_json::{Value, json};
use tempfile::NamedTempFile;

use crate::{alone, every_runtime, scheduling::declare_rendezvous, settings};

const NAP: Duration = Duration::from_millis(5);

fn traced(threads: usize) -> Runtime {
    let mut settings = settings(threads, Executor::Graph);
    settings.trace = true;
    Runtime::new(World::alone(), &settings).unwrap()
}

fn trace_of(runtime: &Runtime) -> String {
    let file = NamedTempFile::new().unwrap();
    runtime.write_trace(file.path()).unwrap();
    fs::read_to_string(file.path()).unwrap()
}

fn profile_of(text: &str) -> Result<Profile, Error> {
    let file = NamedTempFile::new().unwrap();
    fs::write(file.path(), text).unwrap();
    Profile::read(file.path())
}

#[test]
fn phases_hold_their_tasks_and_count_nothing_twice() {
    let mut builder = GraphBuilder::new();
    builder.task("first").run(|_| thread::sleep(NAP));
    builder.task("second").run(|_| thread::sleep(2 * NAP));
    let graph = builder.build();
    for runtime in every_runtime(&World::alone()) {
        let start = Instant::now();
        runtime.timed("output", || (thread::sleep(NAP), runtime.run(&graph).unwrap()));
        let wall = start.elapsed().as_secs_f64();
        let (names, seconds): (Vec<_>, Vec<_>) = runtime.phase_seconds().into_iter().unzip();
        assert_eq!(names, ["first", "second", "output", "waiting"]);
        // A sleep lasts at least as long as asked; the margin is for the calibration of the two clocks.
        let (nap, threads) = (0.99 * NAP.as_secs_f64(), runtime.threads() as f64);
        assert!(seconds[0] >= nap / threads && seconds[1] >= 2.0 * nap / threads && seconds[2] >= nap);
        assert!((3.0 * nap..=1.01 * wall).contains(&seconds.iter().sum()));
    }
}

#[test]
fn a_task_books_parts_of_itself_to_other_phases() {
    let mut builder = GraphBuilder::new();
    builder.task("own").run(|task| {
        thread::sleep(NAP);
        task.phase("outer", || (task.phase("inner", || thread::sleep(3 * NAP)), thread::sleep(2 * NAP)));
    });
    let graph = builder.build();
    let traced = traced(2);
    for runtime in every_runtime(&World::alone()).collect::<Vec<_>>().iter().chain([&traced]) {
        let start = Instant::now();
        runtime.run(&graph).unwrap();
        let wall = start.elapsed().as_secs_f64();
        let (names, seconds): (Vec<_>, Vec<_>) = runtime.phase_seconds().into_iter().unzip();
        assert_eq!(names, ["own", "outer", "inner", "waiting"]);
        let (nap, threads) = (0.99 * NAP.as_secs_f64(), runtime.threads() as f64);
        assert!((0..3).all(|phase| seconds[phase] * threads >= (phase + 1) as f64 * nap));
        assert!(seconds[..3].iter().sum::<f64>() * threads <= 1.01 * wall);
    }
    let trace: Value = serde_json::from_str(&trace_of(&traced)).unwrap();
    let slices = trace["traceEvents"].as_array().unwrap().iter().filter(|event| event["cat"] == "task");
    let names: Vec<_> = slices.map(|event| &event["name"]).collect();
    assert_eq!(names, ["own", "outer", "inner", "outer", "own"]);
}

#[test]
fn a_trace_holds_spans_tasks_steals_and_the_critical_path() {
    const AWKWARD: &str = "a \"quoted\" </phase>\n";
    let (runtime, link) = (traced(2), Data::new(()));
    let (mut chain, mut meeting) = (GraphBuilder::new(), GraphBuilder::new());
    chain.task("fork").writes(&link).run(|_| ());
    chain.task(AWKWARD).reads(&link).run(|_| ());
    chain.task("join").writes(&link).run(|_| thread::sleep(NAP));
    declare_rendezvous(&mut meeting);
    let _still_open = tracing::info_span!("solve").entered();
    tracing::info_span!("step", number = 3).in_scope(|| runtime.run(&chain.build()).unwrap());
    runtime.timed("output", || runtime.run(&meeting.build()).unwrap());

    let text = trace_of(&runtime);
    let trace: Value = serde_json::from_str(&text).unwrap();
    let events = trace["traceEvents"].as_array().unwrap();
    let named = |name: &str| events.iter().filter(|event| event["name"] == name).collect::<Vec<_>>();
    let interval = |name| ["ts", "dur"].map(|key| named(name)[0][key].as_f64().unwrap());
    for [outer, inner] in
        [["solve", "step"], ["step", "join"], ["output", "meet"]].map(|pair| pair.map(interval))
    {
        assert!(outer[0] <= inner[0] && inner[0] + inner[1] <= outer[0] + outer[1]);
    }
    assert_eq!(named("step")[0]["args"]["fields"]["number"], "3");
    assert_ne!(named("meet")[0]["tid"], named("meet")[1]["tid"]);
    let critical = |name| named(name).iter().filter(|event| event["args"]["critical"] == true).count();
    assert_eq!(["fork", AWKWARD, "join", "meet"].map(critical), [1; 4]);

    let structure = &named("graph")[0]["args"];
    assert_eq!(structure["predecessors"], json!([[], [0], [1]]));
    assert_eq!(named("replay")[0]["args"], json!({"run": 0, "graph": structure["graph"]}));
    assert_eq!(["run", "node"].map(|key| &named("join")[0]["args"][key]), [0, 2]);

    let profile = profile_of(&text).unwrap();
    assert!(profile.local_steals + profile.remote_steals > 0);
    assert_eq!(named("local steal").len() as u64, profile.local_steals);
    for (phase, (name, seconds)) in profile.phases.iter().zip(runtime.phase_seconds()) {
        assert!(phase.name == name && (phase.seconds - seconds).abs() < 1e-9);
    }
}

#[test]
fn the_timeline_is_bounded_and_the_totals_are_not() {
    let runtime = traced(1);
    let mut builder = GraphBuilder::new();
    (0..50_000).for_each(|_| builder.task("early").run(|_| ()));
    let graph = builder.build();
    (0..20).for_each(|_| runtime.run(&graph).unwrap());
    runtime.for_each("late", 1, |_| thread::sleep(NAP));
    (0..100_000).for_each(|_| tracing::info_span!("tick").in_scope(|| ()));
    let text = trace_of(&runtime);
    assert_eq!(
        ["\"cat\":\"task\"", "\"cat\":\"span\""].map(|key| text.matches(key).count()),
        [500_000, 50_000]
    );
    assert!(text.lines().next().unwrap().contains("\"late\""));
}

/// Two workers for 10 s. One computes from 0 to 6 s and the other from 0 to 2 s, while two messages fly from
/// 1 to 5 s and from 4 to 9 s. Then the host writes for 2 s.
fn known_trace() -> Value {
    let task = |track, seconds: f64, critical| {
        json!({"name": "compute", "cat": "task", "ph": "X", "tid": track, "ts": 0, "dur": seconds * 1e6,
               "args": {"critical": critical}})
    };
    let message = |id, name, kind, seconds: f64| json!({"name": name, "cat": "message", "ph": kind, "id": id, "ts": seconds * 1e6, "args": {"bytes": 8}});
    json!({
        "otherData": {"format": "schurflow-trace", "version": 1, "ranks": [{
            "workers": 2, "running_seconds": 10, "local_steals": 3, "remote_steals": 4, "nodes": 8, "recorded_nodes": 4,
            "phases": [{"name": "compute", "host_seconds": 0, "worker_seconds": [6, 2]},
                       {"name": "output", "host_seconds": 2, "worker_seconds": [0, 0]}]}]},
        "traceEvents": [task(1, 6.0, true), task(2, 2.0, false),
            message("a", "compute", "b", 1.0), message("b", "output", "b", 4.0),
            message("a", "compute", "e", 5.0), message("b", "output", "e", 9.0)]
    })
}

#[test]
fn a_known_trace_gives_its_known_profile() {
    let profile = profile_of(&known_trace().to_string()).unwrap();
    let figures = serde_json::to_value(&profile).unwrap();
    for (figure, truth) in [
        ("/seconds", 12.0),
        ("/idle_seconds", 6.0),
        ("/imbalance", 0.5),
        ("/remote_steals", 4.0),
        ("/timeline_share", 0.5),
        ("/phases/0/seconds", 4.0),
        ("/phases/0/communication/hidden", 5.0 / 8.0),
        ("/phases/1/communication/hidden", 2.0 / 10.0),
        ("/communication/seconds", 8.0),
        ("/communication/hidden", 6.0 / 16.0),
        ("/critical_path/seconds", 6.0),
        ("/critical_path/parallelism", 8.0 / 6.0),
    ] {
        assert!((figures.pointer(figure).unwrap().as_f64().unwrap() - truth).abs() < 1e-12, "{figure}");
    }
    let report = profile.to_string();
    assert!(
        ["37.5% hidden", "3 local, 4 remote", "first 50.0%"].iter().all(|part| report.contains(part)),
        "{report}"
    );
}

#[test]
fn bad_traces_get_a_reason() {
    let changed = |place: &str, value: Value| {
        let mut trace = known_trace();
        *trace.pointer_mut(place).unwrap() = value;
        trace.to_string()
    };
    let whole = known_trace().to_string();
    let cut = (0..whole.len()).step_by(7).map(|length| (whole[..length].to_string(), "cut short"));
    for (text, reason) in cut.chain([
        ("time,cd\n0,1\n".into(), "not a trace"),
        ("{\"status\": \"finished\"}".into(), "not a trace"),
        (changed("/otherData/version", json!(2)), "version 2"),
        (changed("/otherData/ranks", json!([])), "damaged"),
        (changed("/otherData/ranks/0/workers", json!(u64::MAX)), "damaged"),
        (changed("/traceEvents/0/tid", json!(9)), "event 1 is not a task of a known worker"),
        (changed("/traceEvents/1/dur", json!(-1)), "event 2 ends before it starts"),
        (changed("/traceEvents/2/id", json!("c")), "event 5 ends a message that never began"),
    ]) {
        let message = profile_of(&text).unwrap_err().to_string();
        assert!(message.contains(reason), "{message}");
    }
    assert!(Profile::read("absent.json").unwrap_err().to_string().contains("absent.json"));
    assert!(
        alone(1, Executor::Graph)
            .write_trace("unused.json")
            .unwrap_err()
            .to_string()
            .contains("tracing is off")
    );
}
