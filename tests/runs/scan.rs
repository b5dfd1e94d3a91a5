//! `schurflow scan`, on Couette flow, whose drag is 2 / Re.

use crate::support::*;

const COUETTE: [&str; 3] = ["time={scheme = 'steady'}", "boundary.ymax.velocity=[1, 0]", "space.order=3"];

fn scan(job: &Job, status: i32, ranks: usize, key_and_values: &str, arguments: &[&str]) -> String {
    job.launch(ranks, &["scan", "flow.toml", key_and_values], &[&COUETTE[..], arguments].concat())
        .expect(status)
}

#[test]
fn each_point_starts_from_the_last_and_all_come_to_one_table() {
    let job = Job::new(CHANNEL);
    scan(&job, 0, SEVERAL, "flow.reynolds=10:30:10", &[]);
    assert_eq!(job.column("out/scan.csv", "flow.reynolds"), [10.0, 20.0, 30.0]);
    for (drag, reynolds) in job.column("out/scan.csv", "ymin.cd").into_iter().zip([10.0, 20.0, 30.0]) {
        assert_near(drag, 2.0 / reynolds, 1e-5);
    }
    assert!(job.text("out/003_30/case.toml").contains("002_20/final.ckpt"));
    let page = job.text("out/scan.html");
    assert!(page.contains("Polar") && page.contains("flow.reynolds") && page.contains("<circle"));

    assert!(scan(&job, 2, 1, "flow.reynolds=10", &[]).contains("earlier scan"));
    scan(&job, 0, 1, "flow.reynolds=10,20", &["--overwrite", "--afresh"]);
    assert!(!job.text("out/002_20/case.toml").contains("final.ckpt"));
}

#[test]
fn a_point_that_fails_does_not_lose_the_others() {
    let job = Job::new(CHANNEL);
    let messages = scan(&job, 1, SEVERAL, "boundary.ymin.temperature=1,sqrt(x - 2),1.2", &[]);
    assert!(messages.contains("failed at boundary.ymin.temperature = `sqrt(x - 2)`"), "{messages}");
    assert_eq!(job.cells("out/scan.csv", "status"), ["finished", "failed", "finished"]);
    assert!(job.cells("out/scan.csv", "remarks")[1].contains("not a finite number"));
    let drag = job.cells("out/scan.csv", "ymin.cd");
    assert_eq!(drag[1], "");
    assert_near(drag[2].parse().unwrap(), 0.2, 1e-4);
    assert!(job.text("out/003_1.2/case.toml").contains("001_1/final.ckpt"));
}

#[test]
fn a_bad_value_is_refused_before_any_point_runs() {
    let job = Job::new(CHANNEL);
    assert!(scan(&job, 2, 1, "flow.reynolds=10,-1", &[]).contains("must be above 0"));
    assert!(scan(&job, 2, 1, "flow.aoa=0,1", &[]).contains("angle_of_attack"));
    assert!(!job.path("out").exists());
}

#[test]
fn a_stopped_scan_resumes() {
    let job = Job::new(CHANNEL);
    scan(&job, STOPPED_BY_WALL_LIMIT, 1, "flow.reynolds=10,20", &["runtime.wall_limit=1e-3"]);
    assert_eq!(job.cells("out/scan.csv", "status"), ["stopped"]);
    scan(&job, 0, 1, "flow.reynolds=10,20", &["--resume"]);
    assert_eq!(job.summary("out/001_10")["resumed_from_step"], 1);
    assert_near(job.column("out/scan.csv", "ymin.cd")[1], 0.1, 1e-5);
}
