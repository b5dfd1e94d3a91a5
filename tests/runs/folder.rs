//! What becomes of the files that are already in the output folder.

use std::fs;

use crate::support::*;

#[test]
fn earlier_results_move_aside_unless_overwritten_and_other_files_stay() {
    let job = Job::new(CHANNEL);
    job.run(1, &["time.end=0.2"]);
    let own = ["out/notes.txt", "out/fields/step-by-step.vtu"];
    own.iter().for_each(|name| fs::write(job.path(name), "mine").unwrap());

    job.expect(2, 1, &["initial.density=\"x - 0.5\""]);
    assert_eq!(job.summary("out")["steps"], 2, "a refused run touches nothing");

    assert!(job.expect(0, 1, &["time.end=0.3"]).contains("earlier-001"));
    assert!(job.summary("out/earlier-001")["steps"] == 2 && job.summary("out")["steps"] == 3);
    assert!(job.path("out/earlier-001/fields/step-000002/step-000002.vtu").exists());

    job.run(1, &["time.end=0.1", "--overwrite"]);
    assert!(!job.path("out/earlier-002").exists() && !job.path("out/fields/step-000003").exists());
    own.iter().for_each(|name| assert_eq!(job.text(name), "mine"));
}

#[test]
fn frames_that_lie_side_by_side_as_in_release_0_1_are_results_too() {
    let job = Job::new(STREAM);
    job.run(1, &[]);
    let old = ["fields/step-000007.pvtu", "fields/step-000007-rank-0001.vtu"];
    old.iter().for_each(|name| fs::write(job.path("out").join(name), "old").unwrap());
    job.run(1, &[]);
    old.iter().for_each(|name| assert_eq!(job.text(&format!("out/earlier-001/{name}")), "old"));
}

#[test]
fn a_users_file_with_one_of_our_names_is_never_replaced() {
    for name in ["case.toml", "history.csv"] {
        let job = Job::new(STREAM);
        fs::write(job.path(name), "mine").unwrap();
        assert!(job.expect(2, 1, &["--output=.", "--overwrite"]).contains(name));
        assert_eq!(job.text(name), "mine");
    }
}

#[test]
fn the_resolved_case_repeats_a_run_that_displaced_its_own_start() {
    let job = Job::new(CHANNEL);
    job.run(1, &["time.end=0.2"]);
    let first = job.run(1, &["time.end=0.2", "initial={checkpoint = \"out/final.ckpt\"}"]);
    job.tool(&["run", "out/case.toml", "--output=again", "--threads=1"]);
    assert_eq!(job.summary("again")["probes"], first["probes"]);
}

#[test]
fn two_runs_cannot_share_a_folder() {
    let job = Job::new(CHANNEL);
    let _running = job.start(1, &["time.end=1e5"]);
    job.wait_for("out/history.csv");
    assert!(job.expect(2, 1, &[]).contains("another run"));
    // Only the lock of a regular file reaches the other nodes of a shared file system.
    let lock = fs::File::options().write(true).open(job.path("out/.schurflow-lock")).unwrap();
    assert!(matches!(lock.try_lock(), Err(fs::TryLockError::WouldBlock)));
}
