//! An error on any rank reaches the user once, and ends all ranks with its status.

use std::fs;

use crate::support::*;

#[track_caller]
fn assert_once(messages: &str, words: &str) {
    assert_eq!(messages.matches(words).count(), 1, "{messages}");
}

#[test]
fn bad_input_that_one_rank_finds() {
    let job = Job::new(CHANNEL);
    let corner = "initial.pressure=\"p_inf*(1.8 - x - y)\"";
    assert_once(&job.expect(2, SEVERAL, &[corner]), "initial.pressure: is -");
    assert_once(&job.expect(2, SEVERAL, &["output.probes=[[0.5, 0.5], [2, 0]]"]), "output.probes[1]");
    let checked = job.program(BINARY).args(["check", "flow.toml", "--set", corner]).output();
    assert_once(&messages(checked.unwrap(), 2), "initial.pressure: is -");
}

#[test]
fn damage_in_one_ranks_share_of_a_checkpoint() {
    let job = Job::new(CHANNEL);
    job.run(1, &["time.end=0.1"]);
    let mut bytes = fs::read(job.path("out/final.ckpt")).unwrap();
    *bytes.last_mut().unwrap() ^= 1;
    fs::write(job.path("out/final.ckpt"), bytes).unwrap();
    assert_once(&job.expect(2, SEVERAL, &["--resume"]), "element 8 fails its checksum");
}

#[test]
fn a_frame_that_fails_in_the_background() {
    let job = Job::new(CHANNEL);
    job.run(1, &["time.end=0.1"]);
    fs::create_dir_all(job.path("out/fields/step-000002/step-000002.vtu.partial")).unwrap();
    assert_once(&job.expect(1, SEVERAL, &["--resume", "output.fields_every=1"]), "step-000002.vtu");
    let summary = job.summary("out");
    assert_eq!(summary["status"], "failed");
    assert!(number(&summary["steps"]) <= 3.0, "the next frame waits for this one, and so hears of it");
    assert!(!job.text("out/fields.pvd").contains("step-000002"));
    assert_eq!(job.run(1, &["--resume"])["resumed_from_step"], summary["steps"]);
    job.assert_unbroken();
}

#[test]
fn divergence_saves_the_last_good_state() {
    let job = Job::new(CHANNEL);
    // One corner loses energy faster and faster.
    let messages =
        job.expect(1, SEVERAL, &["source.energy=\"-3000*t^2*exp(-30*((x - 0.85)^2 + (y - 0.85)^2))\""]);
    assert_once(&messages, "help:");
    assert_once(&messages, "the last good state");
    let summary = job.summary("out");
    assert!(
        summary["status"] == "failed" && summary["reason"].as_str().unwrap().contains("element"),
        "{summary}"
    );
    assert!(number(&summary["time"]) > 0.0);
    assert_eq!(job.diff("out", "out")["times"][0], summary["time"]);
    job.assert_unbroken();
}

#[test]
fn a_steady_run_out_of_iterations_fails_and_resumes() {
    let job = Job::new(CHANNEL);
    let steady = ["time={scheme = \"steady\"}", "boundary.ymax.velocity=[1, 0]"];
    assert_once(&job.expect(1, 1, &[&steady[..], &["time.max_iterations=2"]].concat()), "not converged in 2");
    let summary = job.run(1, &[&steady[..], &["--resume"]].concat());
    assert_near(number(&summary["forces"]["ymin"]["cd"]), 0.2, 1e-4);
    job.assert_unbroken();
}

#[test]
#[cfg(feature = "cluster")]
fn more_ranks_than_elements() {
    let job = Job::new(CHANNEL);
    let settings = ["mesh.cells=[1, 2]", "output.average_from=0", "output.integrals=true"];
    job.expect(0, 1, &[&settings[..], &["--output=alone"]].concat());
    job.run(3, &[&settings[..], &["time.end=0.5"]].concat());
    job.run(3, &[&settings[..], &["--resume"]].concat());
    assert_near(number(&job.diff("out", "alone")["velocity"]["max"]), 0.0, 1e-8);
}
