//! What is suspicious is said, and a failure's advice fits its cause.

use serde_json::Value;

use crate::support::*;

const DUCT: &str = r#"
mesh = { generator = "box", cells = [4, 2], upper = [4, 1] }
flow = { mach = 0.05, reynolds = 20 }
boundary.xmin = { kind = "state", velocity = ["6*y*(1 - y)", 0] }
boundary.xmax.kind = "outflow"
boundary.ymin.kind = "wall"
boundary.ymax.kind = "wall"
space.order = 2
time.scheme = "steady"
"#;

const CAVITY: &str = r#"
mesh = { generator = "box", cells = [3, 3] }
flow = { mach = 0.1, reynolds = 100 }
initial.velocity = [0, 0]
boundary.xmin.kind = "wall"
boundary.xmax.kind = "wall"
boundary.ymin.kind = "wall"
boundary.ymax = { kind = "wall", velocity = [1, 0] }
space.order = 1
time.scheme = "steady"
"#;

const CYLINDER: &str = r#"
mesh = { generator = "cylinder", cells = [12, 6], farfield = 10 }
flow = { mach = 0.2, reynolds = 20 }
boundary = { wall.kind = "wall", farfield.kind = "farfield" }
space.order = 1
time.scheme = "steady"
"#;

fn advice(messages: &str) -> &str {
    messages.split_once("help: ").expect(messages).1
}

#[test]
fn check_shows_the_free_stream_and_the_sizes() {
    let (answer, _) = check(CYLINDER, &[]);
    assert_says(&answer, &["Mach 0.2, Reynolds 20,", "p_inf 17.8571", "mesh 20 × ", "walls 1 × "]);
    assert_says(&check(DUCT, &["flow.equations=euler"]).0, &["inviscid", "mesh 4 × 1"]);
}

#[test]
fn no_bundled_case_is_suspicious() {
    let job = Job::new("");
    for line in job.tool(&["new"]).lines() {
        let name = line.split(' ').next().unwrap();
        job.tool(&["new", name]);
        assert_silent(&job.text(&format!("{name}.toml")), &[]);
    }
}

#[test]
fn values_in_si_units_are_named() {
    let pascals = "boundary.xmax.pressure=101325";
    assert_warns(DUCT, &[pascals], &["boundary.xmax.pressure", "354.6", "times p_inf"]);
    // Here `p_inf` happens to be 79365.
    assert_warns(DUCT, &[pascals, "flow.mach=0.003"], &["boundary.xmax.pressure", "1.27"]);
    assert_warns(DUCT, &["initial.pressure=1 + 0.1*x"], &["initial.pressure", "p_inf"]);
    assert_warns(DUCT, &["boundary.ymin.temperature=300"], &["boundary.ymin.temperature", "300 times"]);
    assert_warns(
        DUCT,
        &["boundary.xmin.velocity=['34*min(1, x + 1)', 0]"],
        &["boundary.xmin.velocity", "Mach 1.7"],
    );
    assert_warns(DUCT, &["initial.density=998"], &["initial.density"]);
    assert_warns(DUCT, &["flow.sutherland_ratio=110.4"], &["flow.sutherland_ratio"]);

    assert_silent(DUCT, &["boundary.xmax.pressure=280", "boundary.ymin.temperature=3"]);
    assert_silent(DUCT, &["initial.pressure=if(x < 1, 1e6, 285)", "boundary.xmax.pressure=0.01*p_inf"]);
}

#[test]
fn a_warning_is_heard_under_quiet_and_reaches_the_summary_the_report_and_the_advice() {
    let job = Job::new(DUCT);
    let messages = job.expect(1, SEVERAL, &["boundary.xmax.pressure=101325", "time.max_iterations=3"]);
    assert_eq!(messages.matches("warning: boundary.xmax.pressure").count(), 1, "{messages}");
    assert!(advice(&messages).contains("p_inf") && !messages.contains("refine"), "{messages}");
    assert_says(&warnings(&job.summary("out")), &["p_inf"]);
    job.tool(&["report", "out"]);
    assert_says(&job.text("out/report.html"), &["<h2>Warnings</h2>", "times p_inf"]);
}

#[test]
fn a_number_of_threads_is_no_cause_for_a_warning() {
    let job = Job::new(STREAM);
    for threads in ["--threads=1", "--threads=300"] {
        let output =
            job.program(BINARY).args(["run", "flow.toml", "--quiet", "--overwrite", threads]).output();
        assert_eq!(messages(output.unwrap(), 0), "");
        assert_eq!(warnings(&job.summary("out")), "");
    }
}

#[test]
fn a_mesh_in_another_unit_is_noticed() {
    assert_warns(CYLINDER, &["mesh.scale=1000"], &["walls span 1000 × ", "mesh.scale"]);
    assert_warns(CYLINDER, &["mesh.scale=0.05"], &["walls span 0.05 × ", "flow.reference_length"]);
    assert_silent(CYLINDER, &["mesh.scale=0.05", "flow.reference_length=0.05"]);
    assert_silent(DUCT, &["mesh.upper=[500, 1]"]);
}

#[test]
fn a_reynolds_number_past_transition_is_noticed() {
    assert_warns(CYLINDER, &["flow.reynolds=6e6"], &["turbulence model"]);
    assert_warns(DUCT, &["flow.reynolds=1e5"], &["turbulence model"]);
    assert_silent(CYLINDER, &["flow.reynolds=1e5"]);
    assert_silent(CYLINDER, &["flow.reynolds=6e6", "flow.equations=euler"]);
}

#[test]
fn an_adiabatic_cavity_is_told_that_it_has_no_steady_state() {
    let messages = Job::new(CAVITY).expect(1, SEVERAL, &["time.max_iterations=30"]);
    assert_says(advice(&messages), &["no steady state", "`ymax`", "`temperature`"]);
    assert!(!messages.contains("max_iterations"), "{messages}");

    let at_rest = "boundary.ymax.velocity=";
    assert_warns(CAVITY, &[at_rest, "source.energy=2*x"], &["net rate of 1 ", "`temperature`"]);
    assert_warns(CAVITY, &[at_rest, "source.mass=0.5"], &["net rate of 0.5 ", "outflow"]);
    assert_silent(CAVITY, &[at_rest, "source.energy=x - 0.5"]);
    assert_silent(CAVITY, &["boundary.ymin.temperature=1"]);
    assert_silent(CAVITY, &["time={step = 0.1, end = 1}"]);
}

#[test]
fn a_velocity_through_a_wall_points_to_blowing() {
    assert_warns(DUCT, &["boundary.ymin.velocity=[1, -0.1]"], &["boundary.ymin.velocity", "`blowing`"]);
    assert_warns(CHANNEL, &["boundary.ymin.velocity=[0, 'sin(2*pi*t)']"], &["`blowing`"]);
    assert_silent(CYLINDER, &["boundary.wall.velocity=['-y', 'x']", "mesh.geometry_order=1"]);
}

#[test]
fn a_formula_that_fails_is_named_with_its_time() {
    for (setting, words) in [
        (
            "boundary.ymin.temperature=1 + sqrt(0.27 - t)",
            "boundary.ymin.temperature: is not a finite number at t = 0.27\n",
        ),
        ("source.energy=sqrt(1.25 - t - x)", "source.energy: is not a finite number at ("),
        (
            "motion.translation=['0*sqrt(0.25 - t)', 0]",
            "motion.translation: is not a finite number at t = 0.25\n",
        ),
    ] {
        let job = Job::new(CHANNEL);
        let messages = job.expect(2, SEVERAL, &[setting]);
        assert_says(&messages, &[words, "so the run will fail there"]);
        assert!(!messages.contains("Newton"), "{messages}");
        assert!(number(&job.summary("out")["time"]) >= 0.2);
        job.assert_unbroken();
    }
    let messages = Job::new(CHANNEL).expect(2, SEVERAL, &["boundary.ymin.temperature=0.9 - x"]);
    assert_says(&messages, &["boundary.ymin.temperature: is not positive at (0.9"]);
}

#[test]
fn a_shock_is_named_and_the_colour_bar_shows_what_it_clips() {
    let job = Job::new(STREAM);
    // Two supersonic streams meet at x = 0.5, and part again gently.
    let mesh = "mesh.cells=[8, 8]";
    let meeting =
        "initial.velocity=['1 - 0.3*tanh(20*sin(2*pi*(x - 0.56)))*exp(-30*((x - 0.5)^2 + (y - 0.5)^2))', 0]";
    assert_eq!(warnings(&job.run(1, &[mesh, meeting, "flow.mach=1.5"])), "");
    let uncaptured = "space.shock_capturing=false";
    let summary = job.run(SEVERAL, &[mesh, meeting, "flow.mach=1.5", uncaptured]);
    assert_says(&warnings(&summary), &["shocks", "near (0.5", "space.shock_capturing"]);
    job.tool(&["report", "out"]);
    assert_says(&job.text("out/report.html"), &["≥ ", "(greatest "]);

    let smooth = "initial.velocity=['1 + 0.05*sin(2*pi*x)', 0]";
    assert_eq!(warnings(&job.run(1, &[mesh, smooth, "flow.mach=1.5", uncaptured])), "");
}

#[test]
fn means_keep_one_scale_when_a_resumed_run_changes_it() {
    let averaged = ["output.average_from=0.2", "boundary.ymax.velocity=['1 + t', 0]"];
    let rescaled = [&averaged[..], &["flow.reference_length=2", "flow.reynolds=20"]].concat();
    let whole = Job::new(CHANNEL).run(1, &rescaled);

    let job = Job::new(CHANNEL);
    job.run(1, &[&averaged[..], &["time.end=0.5"]].concat());
    let resumed = job.run(SEVERAL, &[&rescaled[..], &["--resume", "output.probes=[[0.1, 0.1]]"]].concat());
    let mean_drag = |summary: &Value| number(&summary["forces"]["ymax"]["mean_cd"]);
    assert_near(mean_drag(&resumed), mean_drag(&whole), 1e-7);
    let said = warnings(&resumed);
    assert_says(
        &said,
        &["`flow.reference_length` changed after step 5", "`output.probes` changed after step 5"],
    );
    assert!(!said.contains("two flows"), "{said}");

    let other_flow = ["--resume", "flow.reynolds=40", "time.end=1.1"];
    assert_says(
        &warnings(&job.run(1, &[&rescaled[..], &other_flow].concat())),
        &["`flow.reynolds`", "two flows"],
    );
}

#[test]
fn the_memory_forecast_counts_the_threads() {
    let job = Job::new(STREAM);
    let megabytes = |threads: &str| {
        let mesh = "--set=mesh={generator = 'box', cells = [4, 4, 4], periodic = ['x', 'y', 'z']}";
        let space = "--set=space={method = 'primal-hdg', order = 3}";
        let answer = job.tool(&["check", "flow.toml", mesh, space, "--set=runtime.patch_size=8", threads]);
        let amount = answer.split_once("memory    about ").unwrap().1;
        let (number, unit) = amount.trim().split_once(' ').unwrap();
        number.parse::<f64>().unwrap() * if unit == "GB" { 1e3 } else { 1.0 }
    };
    // Each thread has an arena, which holds the local matrices of a batch.
    let arena = megabytes("--threads=2") - megabytes("--threads=1");
    assert!(arena > 5.0, "{arena}");
    assert_near(megabytes("--threads=8") - megabytes("--threads=1"), 7.0 * arena, 8.0);
}
