//! The numbers that a run reports, against exact flows.

use std::f64::consts::PI;

use schurflow::{Case, Options, Status, World};

use crate::support::*;

const COUETTE: [&str; 3] = ["boundary.ymax.velocity=[1, 0]", r#"initial.velocity=["y", 0]"#, "space.order=4"];

#[test]
fn the_library_returns_couette_forces_and_writes_the_surface() {
    let job = Job::new(CHANNEL);
    let case = Case::load(job.path("flow.toml"), &COUETTE).unwrap();
    let case = case.with_overrides(&["time={scheme = \"steady\"}", "runtime.pin=none"]).unwrap();
    let mut options = Options::default();
    options.quiet = true;
    options.threads = Some(1);
    let summary = schurflow::run(&World::alone(), &case, &options).unwrap();
    assert_eq!(summary.status, Status::Finished);
    let lower = &summary.forces["ymin"];
    let upper = &summary.forces["ymax"];
    assert_near(lower.cd, 0.2, 1e-6);
    assert_near(lower.cd_friction, 0.2, 1e-6);
    assert_near(upper.cd, -0.2, 1e-6);
    // The gas warms, and its extra pressure pushes the walls apart, half a length behind the origin.
    let cp = 2.0 * (summary.probes[0].pressure - 1.0 / (1.4 * 0.09));
    assert_near(upper.cl_pressure, cp, 1e-6);
    assert_near(upper.cm, -0.5 * cp - 0.2, 1e-6);
    assert_near(summary.probes[0].velocity[0], 0.7, 1e-6);
    let [heights, pressures, frictions] = ["y", "cp", "cf"].map(|name| job.column("out/surface.csv", name));
    assert!(heights.len() >= 2 * 3 * 5);
    for point in 0..heights.len() {
        assert_near(pressures[point], cp, 1e-5);
        assert_near(frictions[point], 0.2 - 0.4 * heights[point], 1e-5);
    }
    assert_eq!(job.column("out/history.csv", "residual").len() as u64, summary.steps);
}

#[test]
fn the_taylor_green_vortex_has_its_known_integrals() {
    let job = Job::new(STREAM);
    let side = 2.0 * PI;
    let mesh = format!(
        r#"mesh={{generator="box", cells=[3,3,3], upper=[{side},{side},{side}], periodic=["x","y","z"]}}"#
    );
    let velocity = r#"initial.velocity=["sin(x)*cos(y)*cos(z)", "-cos(x)*sin(y)*cos(z)", 0]"#;
    let totals = &job.run(SEVERAL, &[&mesh, velocity, "space.order=4", "output.integrals=true"])["totals"];
    assert_near(job.column("out/history.csv", "kinetic_energy")[0], 0.125, 1e-6);
    assert_near(job.column("out/history.csv", "enstrophy")[0], 0.375, 1e-3);
    assert_near(number(&totals["mass"]) / side.powi(3), 1.0, 1e-12);
    assert_near(number(&totals["energy"]) / side.powi(3), 1.0 / (0.35 * 0.4) + 0.125, 1e-8);
}

#[test]
fn mean_fields_average_a_known_acceleration() {
    let job = Job::new(STREAM);
    // The velocity is 1 + t everywhere.
    let forcing = r#"source={momentum = [1, 0], energy = "1 + t"}"#;
    job.run(1, &[forcing, "time={step = 0.05, end = 2}", "output.average_from=1", "newton.tolerance=1e-11"]);
    assert!(job.text("out/mean.pvd").contains("fields/mean/mean.vtu"));
    let first = |name| job.array("out/fields/mean/mean.vtu", name)[0];
    assert_near(first("velocity"), 2.5, 1e-8);
    assert_near(first("pressure"), 1.0 / 0.35, 1e-8);
    // The trapezoid rule adds a sixth of the squared step to the variance of a ramp.
    assert_near(first("velocity_rms").powi(2), 1.0 / 12.0 + 0.0025 / 6.0, 1e-8);
}

#[test]
fn the_strouhal_number_is_that_of_the_forcing() {
    let job = Job::new(CHANNEL);
    // With the stream across the channel, the shear on a wall counts as lift.
    let scales = ["flow.angle_of_attack=90", "flow.reference_length=2", "flow.reynolds=2"];
    let summary = job.run(1, &[&scales[..], &["time.end=5.3", "output.average_from=2"]].concat());
    let wall = &summary["forces"]["ymax"];
    assert_near(number(&wall["strouhal"]), 2.0, 1e-4);
    assert_near(number(&wall["mean_cl"]) / number(&wall["rms_cl"]), 0.0, 1e-3);
}

#[test]
fn a_steady_start_has_a_history_of_its_own() {
    let job = Job::new(CHANNEL);
    let summary = job.run(1, &[&COUETTE[..], &["initial={steady = true}", "time.end=0.3"]].concat());
    assert_eq!(
        job.column("out/steady-start.csv", "step").len() as f64,
        number(&summary["steady_iterations"])
    );
    job.assert_unbroken();
    assert_near(number(&summary["forces"]["ymin"]["impulse"][0]), 0.1 * 0.3, 1e-6);
}

#[test]
fn probes_stay_put_while_the_mesh_moves_away() {
    let job = Job::new(CHANNEL);
    let rising = ["motion.translation=[0, \"t\"]", "initial.velocity=[0, 1]", "boundary.ymax.velocity="];
    let summary = job
        .run(SEVERAL, &[&rising[..], &["output.probes=[[0.5, 0.25], [0.5, 1.25]]", "time.end=0.5"]].concat());
    assert!(summary["probes"][0]["density"].is_null());
    assert_near(number(&summary["probes"][1]["velocity"][1]), 1.0, 1e-9);
}

#[test]
fn the_report_is_self_contained_and_keeps_text_as_text() {
    let job = Job::new(CHANNEL);
    job.expect(0, 1, &["--output=<b>&", "time.end=0.3"]);
    job.tool(&["report", "<b>&"]);
    let page = job.text("<b>&/report.html");
    assert!(page.contains("&lt;b&gt;&amp;") && !page.contains("<b>"));
    assert_eq!((page.matches("src=").count(), page.matches("src=\"data:image/png").count()), (4, 4));
    assert!(page.contains("ymin.cd") && page.contains("<polyline") && !page.contains("href"));
}

#[test]
fn a_log_has_plain_progress_and_phases_that_add_up() {
    let job = Job::new(CHANNEL);
    let run = job.program(BINARY).args(["run", "flow.toml", "--threads=1", "--trace=trace.json"]).output();
    let log = messages(run.unwrap(), 0);
    assert!(log.contains("100%  step 10") && log.contains("phase") && !log.contains(['\r', '\x1b']), "{log}");
    let summary = job.summary("out");
    let seconds = summary["seconds"].as_object().unwrap();
    let phases =
        seconds.iter().filter(|(name, _)| !["total", "setup", "solve", "output"].contains(&name.as_str()));
    assert_near(phases.map(|(_, seconds)| number(seconds)).sum(), number(&seconds["solve"]), 1e-4);
    assert!(job.tool(&["profile", "trace.json"]).contains("output"));
}
