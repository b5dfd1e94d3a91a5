//! What `RUST_LOG` prints.

use crate::support::{BINARY, Job, STREAM};

/// The standard error of a traced run.
fn log(job: &Job, filter: &str) -> String {
    let arguments = ["run", "flow.toml", "--quiet", "--overwrite", "--threads=1", "--trace=trace.json"];
    let mut command = job.program(BINARY);
    command.args(arguments).arg("--set=initial.density=1 + 0.1*sin(2*pi*x)").env("RUST_LOG", filter);
    let output = command.output().unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stderr).unwrap()
}

#[test]
fn the_log_has_the_spans_of_its_level_and_leaves_the_trace_whole() {
    let job = Job::new(STREAM);
    let parts = ["Jacobian build", "linear solve{iterations=", "replay{graph=", "phase{name=", "task{node="];
    for (filter, shown) in
        [("", 0), ("warn", 0), ("info", 2), ("debug", 4), ("info,schurflow_runtime=trace", 5)]
    {
        let text = log(&job, filter);
        for (index, part) in parts.into_iter().enumerate() {
            assert_eq!(text.contains(part), index < shown, "{part} with RUST_LOG={filter}");
        }
        assert!(job.text("trace.json").contains("\"Jacobian build\""), "RUST_LOG={filter}");
    }
}

#[test]
fn a_filter_that_cannot_be_read_is_a_warning() {
    assert!(log(&Job::new(STREAM), "schurflow=loud").contains("warning: ignoring RUST_LOG=schurflow=loud"));
}
