//! A mesh of all four solids through the binary: ranks, restarts and every output.

use crate::support::{Job, METHODS, SEVERAL, assert_near, number};

const MOVING_CHANNEL: &str = r#"
mesh = { generator = "box", shape = "mixed", cells = [2, 2, 2], distortion = 0.1, periodic = ["x", "z"] }
flow = { mach = 0.3, reynolds = 50 }
initial.density = "1 + 0.1*sin(2*pi*(x + y + z))"
boundary = { ymin.kind = "wall", ymax.kind = "farfield" }
motion = { translation = [0, "0.02*sin(9*t)", 0] }
space.order = 2
time = { step = 0.02, end = 0.04 }
newton.tolerance = 1e-12
runtime.patch_size = 3
"#;

/// A quadratic flow, which every element holds exactly, for one short step.
const QUADRATIC: &str = r#"
mesh = { generator = "box", shape = "mixed", cells = [2, 2, 1], distortion = 0.1 }
flow = { mach = 0.1, reynolds = 100 }
initial = { density = 2, velocity = ["y^2", "3*x", "y*z"], pressure = "p_inf + x" }
space = { method = "dg", order = 4 }
time = { step = 1e-12, end = 1e-12 }
output.fields_every = 1
[boundary]
xmin.kind = "farfield"
xmax.kind = "farfield"
ymin.kind = "farfield"
ymax.kind = "farfield"
zmin.kind = "farfield"
zmax.kind = "farfield"
"#;

fn assert_same(job: &Job, first: &str, second: &str) {
    let difference = job.diff(first, second);
    for variable in ["density", "momentum", "energy"] {
        assert_near(number(&difference[variable]["max"]), 0.0, 1e-8);
    }
    for result in ["cd", "cl", "work"] {
        let [found, expected] =
            [first, second].map(|run| number(&job.summary(run)["forces"]["ymin"][result]));
        assert_near(found, expected, 1e-8);
    }
}

#[test]
fn one_rank_agrees_with_three_and_with_a_run_resumed_on_three() {
    for method in METHODS {
        let job = Job::new(MOVING_CHANNEL);
        job.expect(0, 1, &[method, "--output=whole"]);
        job.run(SEVERAL, &[method, "time.end=0.02"]);
        job.run(SEVERAL, &[method, "--resume"]);
        assert_same(&job, "whole", "out");
    }
}

#[test]
fn fields_and_probes_hold_the_flow_in_every_shape() {
    let exact = |[x, y, z]: [f64; 3]| [y * y, 3.0 * x, y * z];
    // Off the faces, on them, and at the apex of the pyramids.
    let mut probes = vec![[0.25, 0.25, 0.5]];
    probes.extend((0..64).map(|index| [1, 4, 16].map(|stride| 0.1 + 0.27 * f64::from(index / stride % 4))));
    let job = Job::new(QUADRATIC);
    let summary = job.run(1, &[&format!("output.probes={probes:?}"), "mesh.distortion=0"]);
    for (index, &probe) in probes.iter().enumerate() {
        let found = &summary["probes"][index]["velocity"];
        (0..3).for_each(|axis| assert_near(number(&found[axis]), exact(probe)[axis], 1e-7));
    }
    let [points, velocity, vorticity] = ["points", "velocity", "vorticity"]
        .map(|name| job.array("out/fields/step-000000/step-000000.vtu", name));
    assert_eq!(points.len() / 3, 125 + 4 * 75 + 4 * 55 + 4 * 35);
    for (index, &point) in points.as_chunks().0.iter().enumerate() {
        for axis in 0..3 {
            assert_near(velocity[3 * index + axis], exact(point)[axis], 1e-10);
            assert_near(vorticity[3 * index + axis], [point[2], 0.0, 3.0 - 2.0 * point[1]][axis], 1e-8);
        }
    }
    job.tool(&["report", "out"]);
    assert!(job.text("out/report.html").contains("on the plane z = 0.5"));
}

#[test]
fn a_flow_passes_between_shapes_and_diff_measures_across_them() {
    let job = Job::new(QUADRATIC);
    job.expect(0, 1, &["--output=mixed"]);
    for shape in ["prism", "pyramid"] {
        let mesh = format!("mesh.shape={shape}");
        let start = "initial={ checkpoint = 'mixed/final.ckpt' }";
        job.run(1, &[&mesh, "mesh.cells=[1, 2, 2]", start, "--overwrite"]);
        assert_near(number(&job.diff("mixed", "out")["velocity"]["max"]), 0.0, 1e-7);
        job.run(1, &[&mesh, "space.order=2", "initial.velocity=['y^2', '3*x', 0]", "--overwrite"]);
        // The mean square of y z over the unit cube is a ninth.
        assert_near(number(&job.diff("mixed", "out")["velocity"]["rms"]), 1.0 / 3.0, 1e-7);
    }
}
