//! Stopping a run in every way, and resuming it.

use std::fs;

use crate::support::*;

const ENDLESS: [&str; 2] = ["time.end=1e5", "output.checkpoint_every=1"];

/// Resumes for two more steps after whichever step the history has reached.
fn resume_briefly(job: &Job, ranks: usize) {
    let rows = job.text("out/history.csv").lines().count();
    let summary = job.run(ranks, &["--resume", &format!("time.end={}", (rows + 1) as f64 / 10.0)]);
    assert!(number(&summary["resumed_from_step"]) >= 1.0);
    job.assert_unbroken();
}

#[test]
fn a_run_resumed_on_other_ranks_equals_an_unbroken_one() {
    for method in ["space.method=dg", "space.method=primal-hdg"] {
        let job = Job::new(CHANNEL);
        let settings = [method, "output.average_from=0.2", "output.fields_every=5"];
        job.expect(0, 1, &[&settings[..], &["--output=whole"]].concat());
        job.run(1, &[&settings[..], &["time.end=0.4"]].concat());
        job.run(SEVERAL, &[&settings[..], &["--resume", "time.end=0.7"]].concat());
        let resumed = job.run(1, &[&settings[..], &["--resume"]].concat());
        let whole = job.summary("whole");
        job.assert_unbroken();
        assert_near(number(&job.diff("out", "whole")["velocity"]["max"]), 0.0, 1e-8);
        for key in
            ["/forces/ymax/mean_cd", "/forces/ymax/impulse/0", "/forces/ymin/cl", "/probes/0/velocity/0"]
        {
            assert_near(number(resumed.pointer(key).unwrap()), number(whole.pointer(key).unwrap()), 1e-7);
        }
        let [resumed_mean, whole_mean] =
            ["out", "whole"].map(|run| job.array(&format!("{run}/fields/mean/mean.vtu"), "velocity"));
        resumed_mean.iter().zip(whole_mean).for_each(|(&resumed, whole)| assert_near(resumed, whole, 1e-8));
        assert_eq!(
            job.column("out/history.csv", "newton_iterations").iter().sum::<f64>(),
            number(&resumed["newton_iterations"])
        );
        // Steps 0, 5 and 10, and the last states of the first two launches.
        assert_eq!(job.text("out/fields.pvd").matches("<DataSet").count(), 5);
    }
}

#[test]
fn an_adaptive_run_resumes_with_the_step_it_would_have_taken() {
    let job = Job::new(CHANNEL);
    job.expect(0, 1, &["time.tolerance=1e-4", "--output=whole"]);
    job.expect(STOPPED_BY_WALL_LIMIT, 1, &["time.tolerance=1e-4", "runtime.wall_limit=1e-6"]);
    job.run(1, &["time.tolerance=1e-4", "--resume"]);
    let [resumed, whole] = ["out", "whole"].map(|run| job.column(&format!("{run}/history.csv"), "step_size"));
    assert_near(resumed[1], whole[1], 1e-12);
}

#[test]
fn signals_stop_a_run_in_good_order() {
    // Of the three, `mpirun` passes on only SIGUSR1 without killing its ranks soon after.
    for (name, ranks) in [("TERM", 1), ("INT", 1), ("USR1", SEVERAL)] {
        let job = Job::new(CHANNEL);
        let running = job.start(ranks, &ENDLESS);
        job.wait_for("out/latest.ckpt");
        running.signal(name);
        let number = match name {
            "TERM" => signal_hook::consts::SIGTERM,
            "INT" => signal_hook::consts::SIGINT,
            _ => signal_hook::consts::SIGUSR1,
        };
        assert_eq!(running.expect(128 + number).matches(&format!("stopped by SIG{name}")).count(), 1);
        assert_eq!(job.summary("out")["status"], "stopped");
        resume_briefly(&job, 1);
    }
}

/// The direct solver calls METIS, which sets signal handlers of its own.
#[test]
fn more_sigterms_do_not_cost_the_checkpoint() {
    let job = Job::new(CHANNEL);
    let direct =
        ["space.method=primal-hdg", "linear.preconditioner=direct", "mesh.cells=[12, 12]", "time.end=1e5"];
    let mut running = job.start(1, &direct);
    job.wait_for("out/history.csv");
    while !running.has_ended() {
        running.signal("TERM");
    }
    running.expect(128 + signal_hook::consts::SIGTERM);
    assert_eq!(job.diff("out/final.ckpt", "out")["times"][0], job.summary("out")["time"]);
}

/// Stands in for `srun`: notes its options, and becomes the one rank.
const SRUN: &str = r#"#!/bin/sh
while [ "${1#--}" != "$1" ]; do echo "$1" >> srun.log; shift; done
exec "$@"
"#;

#[test]
fn the_slurm_script_turns_a_cancellation_into_a_checkpoint_and_resumes() {
    let job = Job::new(CHANNEL);
    fs::write(job.path("srun.txt"), SRUN).unwrap();
    // A file that this process wrote could still be open in another test's child, and then would not start.
    assert!(job.program("install").args(["srun.txt", "srun"]).status().unwrap().success());
    let path = format!("{}:{}", job.path("").display(), std::env::var("PATH").unwrap());
    let submit = |end: &str| {
        let mut command = job.program("bash");
        command.args([concat!(env!("CARGO_MANIFEST_DIR"), "/profiling/job.slurm"), "flow.toml", "out"]);
        command.args(["--threads=1", "--set=runtime.wall_limit=60", &format!("--set=time.end={end}")]);
        Running::spawn(command.envs([
            ("PATH", &path[..]),
            ("SCHURFLOW", BINARY),
            ("SLURM_CPUS_PER_TASK", "1"),
        ]))
    };
    let running = submit("1e5");
    job.wait_for("out/history.csv");
    running.signal("TERM");
    assert!(running.expect(128 + signal_hook::consts::SIGUSR1).contains("stopped by SIGUSR1"));
    assert!(job.text("srun.log").contains("--kill-on-bad-exit=1"));
    let stopped = job.summary("out");
    submit(&(number(&stopped["time"]) + 0.1).to_string()).expect(0);
    assert_eq!(job.summary("out")["resumed_from_step"], stopped["steps"]);
}

#[test]
fn the_wall_limit_stops_a_steady_start_and_then_a_step() {
    let job = Job::new(CHANNEL);
    let settings = ["initial.steady=true", "boundary.ymax.velocity=[1, 0]"];
    assert!(
        job.expect(STOPPED_BY_WALL_LIMIT, SEVERAL, &[&settings[..], &["runtime.wall_limit=1e-6"]].concat())
            .contains("wall_limit")
    );
    let stopped = job.summary("out");
    assert!(stopped["status"] == "stopped" && stopped["steady_iterations"] == 1 && stopped["steps"] == 0);
    let summary = job.run(1, &[&settings[..], &["--resume"]].concat());
    assert_eq!(
        job.column("out/steady-start.csv", "step").len() as f64,
        number(&summary["steady_iterations"])
    );
    assert_near(job.column("out/probes.csv", "0.velocity_x")[0], 0.7, 1e-4);
    job.assert_unbroken();
}

#[test]
fn a_run_killed_at_any_moment_resumes() {
    let mut random = fastrand::Rng::with_seed(9);
    for _ in 0..6 {
        let job = Job::new(CHANNEL);
        let running =
            job.start(1, &[&ENDLESS[..], &["output.fields_every=1", "output.average_from=0"]].concat());
        job.wait_for("out/latest.ckpt");
        std::thread::sleep(std::time::Duration::from_micros(random.u64(..30_000)));
        drop(running);
        assert!(!job.path("out/summary.json").exists());
        resume_briefly(&job, 1);
    }
}

/// A limit on the size of files fails a write part of the way through, as a full disk does.
#[test]
fn a_failed_write_leaves_the_last_checkpoint_whole() {
    let job = Job::new(CHANNEL);
    job.run(1, &["time.end=0.1"]);
    let good = fs::read(job.path("out/final.ckpt")).unwrap();
    assert!(good.len() > 3072);
    let script = r#"ulimit -f 6 && exec "$0" run flow.toml --resume --threads=1 --set=time.end=0.3"#;
    let message = messages(job.program("sh").args(["-c", script, BINARY]).output().unwrap(), 1);
    assert!(message.contains("final.ckpt") && message.contains("--resume"), "{message}");
    assert_eq!(fs::read(job.path("out/final.ckpt")).unwrap(), good);
    assert!(!job.path("out/final.ckpt.partial").exists());
    resume_briefly(&job, SEVERAL);
}

#[test]
fn a_resumed_run_must_be_the_same_flow() {
    let job = Job::new(CHANNEL);
    assert!(job.expect(2, 1, &["--resume"]).contains("no checkpoint"));
    job.run(1, &["time.end=0.1"]);
    let changes = [
        ("space.order=3", "space.order"),
        ("mesh.cells=[3, 4]", "mesh"),
        ("mesh.grading=lobatto", "mesh"),
        ("flow.mach=0.2", "flow.mach"),
        ("time={scheme = \"steady\"}", "time.scheme"),
    ];
    for (change, word) in changes {
        let message = job.expect(2, 1, &["--resume", change]);
        assert!(message.contains(&format!(" {word}")) && message.contains("initial.checkpoint"), "{message}");
    }
    assert_eq!(job.summary("out")["steps"], 1);
}

#[test]
fn checkpoints_do_not_depend_on_the_partition() {
    let job = Job::new(CHANNEL);
    job.run(1, &["time.end=0.2", "output.average_from=0"]);
    let original = fs::read(job.path("out/final.ckpt")).unwrap();
    job.run(SEVERAL, &["time.end=0.2", "output.average_from=0", "--resume", "runtime.patch_size=2"]);
    assert!(fs::read(job.path("out/final.ckpt")).unwrap() == original);
}

/// The fixture is [`CHANNEL`] at order 1 after three steps, averaging from 0.1. Never write it again.
#[test]
fn a_version_1_checkpoint_resumes() {
    let job = Job::new(CHANNEL);
    let settings = ["space.order=1", "output.average_from=0.1"];
    job.expect(0, 1, &[&settings[..], &["--output=whole"]].concat());
    fs::create_dir(job.path("out")).unwrap();
    fs::write(job.path("out/final.ckpt"), include_bytes!("version-1.ckpt")).unwrap();
    let summary = job.run(1, &[&settings[..], &["--resume"]].concat());
    assert!(summary["resumed_from_step"] == 3 && summary["steps"] == 10);
    assert_near(number(&job.diff("out", "whole")["velocity"]["rms"]), 0.0, 1e-3);
    let impulse = |summary: &serde_json::Value| number(&summary["forces"]["ymax"]["impulse"][0]);
    assert_near(impulse(&summary), impulse(&job.summary("whole")), 1e-3);
    let [resumed, whole] =
        ["out", "whole"].map(|run| job.array(&format!("{run}/fields/mean/mean.vtu"), "velocity"));
    resumed.iter().zip(whole).for_each(|(&resumed, whole)| assert_near(resumed, whole, 1e-2));
}
