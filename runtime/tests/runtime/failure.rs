//! Failures and misuse on one rank come back as errors, and leave the runtime usable.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    sync::Arc,
};

use schurflow_runtime::{Data, Executor, GraphBuilder, Home, Runtime, Task, TaskBuilder, World};

use crate::{alone, every_runtime, settings};

#[test]
fn a_failure_stops_its_successors_and_the_graph_runs_again() {
    let (mode, finished) = (Data::new(""), Data::new(0));
    let mut builder = GraphBuilder::new();
    let (read, count) = (mode.clone(), finished.clone());
    builder.task("solve").home(Home::new(1, 2)).reads(&mode).writes(&count).try_run(move |task| match *task
        .read(&read)
    {
        "fail" => Err("negative pressure".into()),
        "panic" => panic!("index {} is out of range", 7),
        _ => Ok(()),
    });
    builder.task("count").home(Home::new(0, 2)).writes(&count).run(move |task| *task.write(&count) += 1);
    let graph = builder.build();
    for (successes, runtime) in every_runtime(&World::alone()).enumerate() {
        for (how, message) in [
            ("fail", "negative pressure"),
            ("panic", "a task panicked in phase `solve`: index 7 is out of range"),
        ] {
            *mode.write() = how;
            assert_eq!(runtime.run(&graph).unwrap_err().to_string(), message);
            assert_eq!(*finished.read(), successes);
        }
        *mode.write() = "succeed";
        runtime.run(&graph).unwrap();
        assert_eq!(*finished.read(), successes + 1);
    }
}

#[test]
fn access_beyond_the_declaration_is_refused() {
    type Misuse = fn(&Task, &[Data<f64>; 3]);
    let misuses: [(Misuse, &str); 6] = [
        (|task, [.., other]| drop(task.read(other)), "reads a Data<f64> that it did not declare"),
        (|task, [read, ..]| drop(task.write(read)), "writes a Data<f64> that it did not declare"),
        (|task, [_, written, _]| drop((task.write(written), task.write(written))), "cannot write"),
        (|task, [_, written, _]| drop((task.write(written), task.read(written))), "cannot read"),
        (|_, [read, ..]| drop(read.write()), "cannot write"),
        (|_, [_, written, _]| drop(written.read()), "cannot read"),
    ];
    for (misuse, complaint) in misuses {
        let data = [0.0; 3].map(Data::new);
        let mut builder = GraphBuilder::new();
        builder.task("misuse").reads(&data[0]).writes(&data[1]).run(move |task| misuse(task, &data));
        let message = alone(1, Executor::Graph).run(&builder.build()).unwrap_err().to_string();
        assert!(message.contains(complaint), "{message}");
    }
}

#[test]
fn a_guard_on_the_host_blocks_only_conflicting_graphs() {
    let (runtime, input, output) = (alone(2, Executor::Graph), Data::new(1), Data::new(2));
    let mut builder = GraphBuilder::new();
    builder.task("copy").reads(&input).writes(&output).run(|_| ());
    let (graph, _reading) = (builder.build(), input.read());
    let conflicting = output.read();
    assert!(runtime.run(&graph).unwrap_err().to_string().contains("still borrowed"));
    drop(conflicting);
    runtime.run(&graph).unwrap();
}

#[test]
fn a_message_needs_another_rank() {
    for peer in [0, 1] {
        let mut builder = GraphBuilder::new();
        builder.receive(peer, &Data::new(vec![0.0]));
        let message = alone(1, Executor::Graph).run(&builder.build()).unwrap_err().to_string();
        assert_eq!(message, format!("rank 0 of 1 cannot exchange messages with rank {peer}"));
    }
}

#[test]
fn a_task_that_calls_its_runtime_does_not_deadlock() {
    let runtime = Arc::new(alone(2, Executor::Graph));
    let (mut builder, inner) = (GraphBuilder::new(), runtime.clone());
    builder.task("nest").run(move |_| drop(inner.phase_seconds()));
    assert!(runtime.run(&builder.build()).unwrap_err().to_string().contains("the runtime is busy"));
}

#[test]
fn a_panic_in_set_up_reaches_the_caller() {
    let runtime = alone(2, Executor::Graph);
    let set_up = || runtime.for_each("set-up", 4, |index| assert!(index < 3, "bad patch"));
    let panic = catch_unwind(AssertUnwindSafe(set_up)).unwrap_err();
    assert!(panic.downcast_ref::<String>().unwrap().ends_with("bad patch"));
    assert_eq!(runtime.for_each("set-up", 2, |index| index), [0, 1]);
}

#[test]
fn absurd_thread_counts_are_refused() {
    for threads in [0, usize::MAX] {
        let error = Runtime::new(World::alone(), &settings(threads, Executor::Graph)).err().unwrap();
        assert!(error.to_string().contains("number of threads must be from 1"));
    }
}

#[test]
fn a_running_graph_blocks_only_conflicting_graphs() {
    let [read, written] = [0, 0].map(Data::new);
    let graph_that = |declare: &dyn Fn(TaskBuilder) -> TaskBuilder| {
        let mut builder = GraphBuilder::new();
        declare(builder.task("inner")).run(|_| ());
        builder.build()
    };
    let others = [
        graph_that(&|task| task.reads(&read)),
        graph_that(&|task| task.writes(&read)),
        graph_that(&|task| task.reads(&written)),
    ];
    let inner = alone(1, Executor::Graph);
    let mut builder = GraphBuilder::new();
    builder.task("outer").reads(&read).writes(&written).run(move |_| {
        assert_eq!(others.each_ref().map(|other| inner.run(other).is_ok()), [true, false, false]);
    });
    alone(1, Executor::Graph).run(&builder.build()).unwrap();
    *written.write() = *read.read();
}
