//! Runs with captured shocks, with no solver settings.

use serde_json::Value;

use crate::support::{Job, SEVERAL, assert_near, number};

const TUBE: &str = include_str!("../../configs/shock-tube.toml");
const AIRFOIL: &str = include_str!("../../configs/naca-transonic.toml");

fn probe(summary: &Value, index: usize, name: &str) -> f64 {
    number(&summary["probes"][index][name])
}

#[test]
fn the_bundled_shock_tube_is_exact_on_either_side_of_its_contact() {
    let alone = Job::new(TUBE).run(1, &[]);
    assert_eq!(alone["warnings"], serde_json::json!([]));
    for (index, density) in [0.42632, 0.26557].into_iter().enumerate() {
        assert_near(probe(&alone, index, "density"), density, 1e-3);
        assert_near(probe(&alone, index, "pressure"), 0.30313, 1e-3);
    }
    let job = Job::new(TUBE);
    job.run(1, &["time.end=0.1"]);
    assert_near(probe(&job.run(SEVERAL, &["--resume"]), 1, "density"), probe(&alone, 1, "density"), 1e-6);
}

#[test]
fn a_transonic_airfoil_converges_alike_on_several_ranks() {
    let coarse = ["mesh.cells=[24, 8]", "mesh.farfield=30", "space.order=2", "newton.tolerance=1e-10"];
    let [alone, several] = [1, SEVERAL].map(|ranks| Job::new(AIRFOIL).run(ranks, &coarse));
    let drag = |summary: &Value| number(&summary["forces"]["wall"]["cd"]);
    assert_near(drag(&alone), 0.0226, 0.005);
    assert_near(drag(&several), drag(&alone), 1e-9);
}

/// A checkpoint from before shocks were captured by default must go on under that default.
#[test]
fn a_run_resumes_with_the_capturing_switched_either_way() {
    let gentle = ["initial.density=1", "initial.pressure=1 + 0.01*cos(pi*x)", "mesh.cells=[20, 1]"];
    let with = |more: &[&'static str]| [&gentle[..], more].concat();
    let whole = probe(&Job::new(TUBE).run(1, &with(&[])), 1, "pressure");
    let job = Job::new(TUBE);
    job.run(1, &with(&["space.shock_capturing=false", "time.end=0.05"]));
    job.run(1, &with(&["space.shock_capturing=auto", "time.end=0.1", "--resume"]));
    let resumed = job.run(1, &with(&["space.shock_capturing=false", "--resume"]));
    assert_near(probe(&resumed, 1, "pressure"), whole, 1e-8);
}
