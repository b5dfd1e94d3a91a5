//! The explicit scheme as its users meet it.

use crate::support::{CHANNEL, Job, SEVERAL, STOPPED_BY_WALL_LIMIT, assert_near, number};

const EXPLICIT: &str = "time={ scheme = 'explicit', end = 0.1 }";
const MOTION: &str = "motion={ translation = [0, '0.02*sin(9*t)'], pivot = [0.5, 0], blend = [0.05, 0.5] }";

#[test]
fn a_moving_run_resumed_on_other_ranks_equals_an_unbroken_one() {
    let job = Job::new(CHANNEL);
    job.expect(0, 1, &[EXPLICIT, MOTION, "--output=whole"]);
    job.expect(STOPPED_BY_WALL_LIMIT, 1, &[EXPLICIT, MOTION, "runtime.wall_limit=1e-6"]);
    let resumed = job.run(SEVERAL, &[EXPLICIT, MOTION, "--resume"]);
    let whole = job.summary("whole");
    job.assert_unbroken();
    assert!(number(&resumed["resumed_from_step"]) >= 1.0);
    assert_eq!(resumed["steps"], whole["steps"]);
    assert_near(number(&job.diff("out", "whole")["velocity"]["max"]), 0.0, 1e-11);
    let [found, expected] = [&resumed, &whole].map(|run| number(&run["forces"]["ymax"]["impulse"][0]));
    assert_near(found, expected, 1e-11);
}

#[test]
fn a_step_that_would_be_unstable_is_divided_with_a_warning() {
    let job = Job::new(CHANNEL);
    let messages = job.expect(0, 1, &["time.scheme=explicit", "time.end=0.1"]);
    assert!(messages.contains("above the explicit scheme's stable step"), "{messages}");
    job.expect(0, 1, &[EXPLICIT, "--output=free"]);
    assert!(number(&job.summary("out")["steps"]) > 1.0);
    assert_near(number(&job.diff("out", "free")["velocity"]["max"]), 0.0, 1e-14);
}

#[test]
fn hdg_is_refused() {
    let messages = Job::new(CHANNEL).expect(2, 1, &[EXPLICIT, "space.method=primal-hdg"]);
    assert!(messages.contains("space.method") && messages.contains("explicit"), "{messages}");
}

#[test]
fn check_says_when_the_explicit_scheme_would_be_faster() {
    let job = Job::new(CHANNEL);
    let advises =
        |step| job.tool(&["check", "flow.toml", "--set", step]).contains("\"explicit\" should be faster");
    assert!(advises("time.step=1e-3"));
    assert!(!advises("time.step=0.5"));
}
