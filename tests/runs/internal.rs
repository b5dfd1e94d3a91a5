//! Ducts, channels and cavities, against exact flows.

use serde_json::Value;

use crate::support::*;

/// Plane Poiseuille flow has a peak of 1.5 here, and loses a pressure of 0.6 per length.
const DUCT: &str = r#"
mesh = { generator = "box", cells = [6, 2], upper = [4, 1] }
flow = { mach = 0.01, reynolds = 20 }
boundary.xmin.kind = "inflow"
boundary.xmax.kind = "outflow"
boundary.ymin.kind = "wall"
boundary.ymax.kind = "wall"
space.order = 3
time.scheme = "steady"
output.probes = [[0, 0.5], [3, 0.5]]
"#;

const PERIODIC_CHANNEL: &str = r#"
mesh = { generator = "box", cells = [1, 4], periodic = ["x"] }
flow = { mach = 0.5, reynolds = 10 }
boundary.ymin = { kind = "wall", temperature = 1 }
boundary.ymax.kind = "wall"
space.order = 4
time.scheme = "steady"
newton.tolerance = 1e-10
output.probes = [[0.5, 0.5], [0.5, 0.2]]
"#;

const PARABOLA: &str = "boundary.xmin.velocity=['6*y*(1 - y)', 0]";

fn speed(summary: &Value, probe: usize, axis: usize) -> f64 {
    number(&summary["probes"][probe]["velocity"][axis])
}

fn temperature(summary: &Value, probe: usize, mach: f64) -> f64 {
    let probe = &summary["probes"][probe];
    1.4 * mach * mach * number(&probe["pressure"]) / number(&probe["density"])
}

fn flow(summary: &Value, boundary: &str, of: &str) -> f64 {
    number(&summary["boundaries"][boundary][format!("{of}_flow")])
}

fn total_flow(summary: &Value, of: &str) -> f64 {
    summary["boundaries"].as_object().unwrap().keys().map(|boundary| flow(summary, boundary, of)).sum()
}

#[test]
fn an_inflow_holds_its_velocity_and_temperature() {
    // The kinetic energy is a quartic, so order 4 holds the exact flow.
    for (method, ranks) in METHODS.into_iter().zip([SEVERAL, 1, 1]) {
        let job = Job::new(DUCT);
        let summary = job.run(ranks, &[method, PARABOLA, "boundary.xmin.temperature=1.25", "space.order=4"]);
        assert_near(speed(&summary, 0, 0), 1.5, 1e-3);
        assert_near(speed(&summary, 1, 0), 1.5, 1e-3);
        assert_near(temperature(&summary, 1, 0.01), 1.25, 1e-3);
        assert_near(number(&summary["probes"][1]["pressure"]) - 1e4 / 1.4, 0.6, 2e-3);
        assert_near(flow(&summary, "xmin", "mass"), -0.8, 1e-3);
        assert_near(total_flow(&summary, "mass"), 0.0, 1e-8);
        assert_near(total_flow(&summary, "energy") / flow(&summary, "xmax", "energy"), 0.0, 1e-8);
        assert_eq!(
            job.column("out/history.csv", "xmax.mass_flow").last(),
            Some(&flow(&summary, "xmax", "mass"))
        );
        assert_eq!(warnings(&summary), "");
    }
}

#[test]
fn an_inflow_holds_its_mass_flow() {
    for method in METHODS {
        let summary = Job::new(DUCT).run(1, &[method, "boundary.xmin.mass_flow=0.5"]);
        assert_near(flow(&summary, "xmin", "mass"), -0.5, 1e-13);
        assert_near(flow(&summary, "xmax", "mass"), 0.5, 1e-8);
        assert_near(speed(&summary, 1, 0), 0.75, 1e-3);
    }
}

#[test]
fn a_mass_flow_follows_its_direction_and_time_on_tets_across_ranks() {
    let job = Job::new(STREAM);
    let settings = [
        "mesh={generator = 'box', shape = 'tet', cells = [2, 2, 2], upper = [2, 3, 1], periodic = ['x', 'y']}",
        "boundary={zmin = {kind = 'inflow', mass_flow = 3, direction = [2, 0, 1]}, zmax.kind = 'outflow'}",
        "initial.velocity=[1, 0, 0.5]",
        "time={step = 0.1, end = 0.2}",
        "output.probes=[[1, 1, 0.01]]",
    ];
    let summary = job.run(SEVERAL, &settings);
    assert_near(speed(&summary, 0, 0), 1.0, 1e-9);
    assert_near(speed(&summary, 0, 2), 0.5, 1e-9);
    job.run(SEVERAL, &[&settings[..], &["boundary.zmin.mass_flow=3 + t"]].concat());
    let history = job.column("out/history.csv", "zmin.mass_flow");
    assert_near(history[0], -3.1, 1e-12);
    assert_near(history[1], -3.2, 1e-12);
}

#[test]
fn a_duct_along_y_flows_as_one_along_x() {
    let reservoir = ["flow.mach=0.1", "boundary.xmin.total_pressure=p_inf + 3", "space.order=2"];
    let along_x = Job::new(DUCT).run(1, &[&reservoir[..], &["initial.velocity=[0, 0]"]].concat());
    let turned = [
        "mesh={generator = 'box', cells = [2, 6], upper = [1, 4]}",
        "boundary={xmin.kind = 'wall', xmax.kind = 'wall', ymax.kind = 'outflow'}",
        "boundary.ymin={kind = 'inflow', total_pressure = 'p_inf + 3'}",
        "output.probes=[[0.5, 0], [0.5, 3]]",
    ];
    let job = Job::new(DUCT);
    let along_y = job.run(SEVERAL, &[&reservoir[..], &turned].concat());
    assert!(speed(&along_x, 1, 0) > 1.0);
    assert_near(speed(&along_y, 1, 1), speed(&along_x, 1, 0), 1e-6);

    for direction in ["boundary.ymin.direction=[1, 0]", "boundary.ymin.direction=[0, -1]"] {
        let messages = job.expect(2, SEVERAL, &[&reservoir[..], &turned, &[direction]].concat());
        assert_says(&messages, &["boundary.ymin.direction: does not point into the fluid"]);
    }
    assert_warns(DUCT, &["boundary.xmin.direction=['y - 0.5', 1]"], &["only 50%"]);
}

#[test]
fn a_supersonic_inflow_is_solved_and_said() {
    let job = Job::new(DUCT);
    let fast = ["flow={mach = 2, equations = 'euler'}", "space.order=1", "boundary.xmax.pressure=0.5*p_inf"];
    let summary = job.run(1, &[&fast[..], &["initial={density = 1.1, velocity = [0.9, 0]}"]].concat());
    assert_says(&warnings(&summary), &["supersonic", "Mach 2"]);
    assert_near(speed(&summary, 1, 0), 1.0, 1e-8);
    assert_near(number(&summary["probes"][1]["density"]), 1.0, 1e-8);
    assert_says(&job.expect(2, 1, &[&fast[..], &[PARABOLA]].concat()), &["supersonic", "\"state\""]);
    assert_warns(DUCT, &["boundary.xmin.mass_flow=200"], &["supersonic", "Mach 2"]);
}

#[test]
fn backflow_takes_the_outflows_temperature_and_is_said() {
    for (method, ranks) in METHODS.into_iter().zip([1, SEVERAL, 1]) {
        let backwards = "boundary.xmin={kind = 'outflow', pressure = 'p_inf + 2.4', temperature = 1.25}";
        let summary = Job::new(DUCT).run(ranks, &[method, backwards]);
        assert_near(number(&summary["probes"][1]["density"]), 0.8, 1e-3);
        let total_pressure = number(&summary["probes"][0]["pressure"]) + 0.4 * speed(&summary, 0, 0).powi(2);
        assert_near(total_pressure - 1e4 / 1.4, 2.4, 0.02);
        let said = warnings(&summary);
        assert!(said.contains("flow enters through the outflow `xmin`") && !said.contains("xmax"), "{said}");
    }
}

/// With its static pressure held, the outflow would draw in ever faster jets.
#[test]
fn an_outflow_bears_a_flow_that_turns_round() {
    let pulsing = [
        "mesh={generator = 'box', shape = 'triangle', cells = [6, 4], upper = [2, 1]}",
        "flow={mach = 0.1, reynolds = 500}",
        "initial.velocity=[0, 0]",
        "boundary.xmin.velocity=['6*y*(1 - y)*sin(t)', 0]",
        "time={step = 0.2, end = 5}",
        "output.probes=[]",
    ];
    let summary = Job::new(DUCT).run(1, &pulsing);
    assert_near(flow(&summary, "xmax", "mass"), 5.0_f64.sin(), 0.03);
    assert_says(&warnings(&summary), &["flow enters"]);
}

#[test]
fn an_outer_state_that_is_not_held_points_to_the_inflow() {
    let state = ["boundary.xmin.kind=state", PARABOLA, "flow.mach=0.05"];
    assert_says(&warnings(&Job::new(DUCT).run(SEVERAL, &state)), &["`xmin`", "kind = \"inflow\""]);
    assert_eq!(warnings(&Job::new(DUCT).run(1, &[state[0], "flow.equations=euler"])), "");
}

#[test]
fn suction_gives_the_asymptotic_profile() {
    for method in METHODS {
        let sucked = [
            "flow={mach = 0.01, reynolds = 50}",
            "boundary.ymin.blowing=-0.1",
            "boundary.ymax={kind = 'state', velocity = [1, -0.1]}",
        ];
        let summary = Job::new(PERIODIC_CHANNEL).run(1, &[&sucked[..], &[method]].concat());
        assert_near(speed(&summary, 1, 0), (-1.0_f64).exp_m1() / (-5.0_f64).exp_m1(), 1e-3);
        assert_near(flow(&summary, "ymin", "mass"), 0.1, 1e-14);
    }
}

#[test]
fn blown_gas_has_the_walls_temperature_and_sliding_speed() {
    for equations in ["flow.equations=euler", "flow.equations=navier-stokes"] {
        let blown = [
            "boundary.ymin={kind = 'wall', blowing = 0.25, temperature = 2, velocity = [0.3, 0]}",
            "boundary.ymax={kind = 'outflow'}",
            "initial.velocity=[0, 0.3]",
            "space.order=1",
        ];
        let summary = Job::new(PERIODIC_CHANNEL).run(1, &[&blown[..], &[equations]].concat());
        assert_near(temperature(&summary, 0, 0.5), 2.0, 1e-8);
        assert_near(speed(&summary, 0, 0), 0.3, 1e-8);
        assert_near(speed(&summary, 0, 1), 0.5, 1e-8);
        assert_near(number(&summary["forces"]["ymin"]["cl"]), 0.0, 1e-8);
        assert_eq!(warnings(&summary), "");
    }
}

#[test]
fn a_heat_flux_is_conducted_to_the_other_wall() {
    /// Viscosity over (γ − 1) M² Pr.
    const CONDUCTIVITY: f64 = 0.1 / (0.4 * 0.25 * 0.72);
    for (method, ranks) in METHODS.into_iter().zip([1, 1, SEVERAL]) {
        let job = Job::new(PERIODIC_CHANNEL);
        let summary = job.run(ranks, &[method, "initial.velocity=[0, 0]", "boundary.ymax.heat_flux=0.25"]);
        assert_near(temperature(&summary, 0, 0.5), 1.0 + 0.125 / CONDUCTIVITY, 1e-7);
        assert_near(flow(&summary, "ymax", "heat"), -0.25, 1e-13);
        assert_near(flow(&summary, "ymin", "heat"), 0.25, 1e-8);
        let heights = job.column("out/surface.csv", "y");
        for (height, flux) in heights.into_iter().zip(job.column("out/surface.csv", "heat_flux")) {
            assert_near(flux, 0.25 - 0.5 * height, 1e-8);
        }
    }
}

/// At a low Mach number the density is 1, and the flow is Poiseuille's with T = 1 + (γ − 1) M² Pr U²/3 on the axis.
#[test]
fn an_acceleration_does_work_which_leaves_as_heat() {
    for (method, ranks) in METHODS.into_iter().zip([SEVERAL, 1, 1]) {
        let driven =
            [method, "flow.mach=0.05", "source.acceleration=[1.2, 0]", "boundary.ymax.temperature=1"];
        let summary = Job::new(PERIODIC_CHANNEL).run(ranks, &driven);
        assert_near(speed(&summary, 0, 0), 1.5, 1e-3);
        assert_near((temperature(&summary, 0, 0.05) - 1.0) / (0.4 * 0.0025 * 0.72 * 0.75), 1.0, 2e-3);
        assert_near(total_flow(&summary, "heat"), 1.2 * number(&summary["totals"]["momentum"][0]), 1e-6);
    }
}

/// Gas is blown across a channel at the speed w and pushed along it: v = a/w (z − (e^{wz/ν} − 1)/(e^{w/ν} − 1)).
#[test]
fn blowing_a_heat_flux_and_an_acceleration_act_together_in_three_dimensions() {
    let crossed = [
        "mesh={generator = 'box', cells = [1, 1, 3], periodic = ['x', 'y']}",
        "flow.mach=0.01",
        "initial.velocity=[0, 0, 0]",
        "source.acceleration=[0, 0.2, 0]",
        "boundary={zmin = {kind = 'wall', temperature = 1, blowing = 0.1}}",
        "boundary.zmax={kind = 'wall', heat_flux = 0.25, blowing = -0.1}",
        "space.order=2",
        "newton.tolerance=",
        "output.probes=[[0.5, 0.4, 0.5]]",
    ];
    for (shape, ranks) in [("mesh.shape=hex", SEVERAL), ("mesh.shape=prism", 1), ("mesh.shape=tet", 1)] {
        let summary = Job::new(PERIODIC_CHANNEL).run(ranks, &[&crossed[..], &[shape]].concat());
        assert_near(speed(&summary, 0, 1), 2.0 * (0.5 - 0.5_f64.exp_m1() / 1.0_f64.exp_m1()), 5e-4);
        assert_near(speed(&summary, 0, 2), 0.1, 1e-4);
        assert_near(flow(&summary, "zmax", "heat"), -0.25, 1e-13);
        assert_near(total_flow(&summary, "energy"), 0.2 * number(&summary["totals"]["momentum"][1]), 1e-5);
        assert_near(number(&summary["totals"]["mass"]), 1.0, 1e-9);
    }
}

#[test]
fn an_acceleration_that_varies_is_followed_in_time() {
    let falling =
        ["source.acceleration=[0, '-2*t']", "time={step = 0.25, end = 1}", "output.probes=[[0.5, 0.5]]"];
    let summary =
        Job::new(STREAM).run(1, &[&falling[..], &["initial.density=2", "time.scheme=esdirk4"]].concat());
    assert_near(speed(&summary, 0, 1), -1.0, 1e-6);
    assert_near(number(&summary["probes"][0]["pressure"]), 1.0 / 0.35, 1e-6);
}

#[test]
fn a_sliding_wall_does_the_work_that_leaves_as_heat() {
    let sliding = ["boundary.ymax.velocity=[2, 0]", "initial.velocity=['2*y', 0]"];
    let job = Job::new(PERIODIC_CHANNEL);
    let summary = job.run(SEVERAL, &sliding);
    assert_near(number(&summary["forces"]["ymax"]["power"]), -0.4, 1e-6);
    assert_near(flow(&summary, "ymax", "heat"), 0.0, 1e-13);
    assert_near(flow(&summary, "ymax", "energy"), -0.4, 1e-6);
    assert_near(flow(&summary, "ymin", "heat"), 0.4, 1e-6);
    let summary =
        job.run(1, &[&sliding[..], &["initial.steady=true", "time={step = 0.25, end = 0.5}"]].concat());
    assert_near(number(&summary["forces"]["ymax"]["work"]), -0.2, 1e-6);
}

/// Between radii 1 and 2, an inner cylinder that turns at the rate ω takes a power of 16πμω²/3.
#[test]
fn a_turning_wall_has_the_power_of_taylor_couette_flow() {
    let turning = [
        "mesh={generator = 'cylinder', cells = [12, 4], farfield = 1, scale = 2}",
        "flow={mach = 0.1, reynolds = 10}",
        "initial.velocity=[0, 0]",
        "boundary={wall = {kind = 'wall', velocity = ['-y', 'x']}, farfield = {kind = 'wall', temperature = 1}}",
        "space.order=3",
        "output.probes=[]",
    ];
    for method in METHODS {
        let summary = Job::new(PERIODIC_CHANNEL).run(1, &[&turning[..], &[method]].concat());
        let power = 16.0 * std::f64::consts::PI * 0.1 / 3.0;
        assert_near(number(&summary["forces"]["wall"]["power"]), -power, 1e-3);
        assert_near(flow(&summary, "farfield", "heat"), power, 1e-3);
        assert_eq!(warnings(&summary), "");
    }
}

#[test]
fn the_surface_integrates_to_the_summary() {
    let job = Job::new(STREAM);
    let cylinder = [
        "mesh={generator = 'cylinder', cells = [12, 6], farfield = 10, geometry_order = 1}",
        "flow={mach = 0.1, reynolds = 20}",
        "boundary={wall = {kind = 'wall', temperature = 1.1}, farfield.kind = 'farfield'}",
        "time={scheme = 'steady'}",
    ];
    let summary = job.run(SEVERAL, &cylinder);
    let column = |name: &str| job.column("out/surface.csv", name);
    let integral =
        |values: Vec<f64>| values.iter().zip(column("weight")).map(|(value, weight)| value * weight).sum();
    let pressure_drag = column("cp").iter().zip(column("normal_x")).map(|(cp, normal)| cp * normal).collect();
    assert_near(integral(pressure_drag), number(&summary["forces"]["wall"]["cd_pressure"]), 1e-12);
    assert_near(integral(column("cf_x")), number(&summary["forces"]["wall"]["cd_friction"]), 1e-12);
    assert_near(integral(column("heat_flux")), flow(&summary, "wall", "heat"), 1e-10);
}

#[test]
fn a_heat_flux_in_watts_is_told_by_the_temperature_that_it_brings() {
    let job = Job::new(PERIODIC_CHANNEL);
    let heated = |flux| ["initial.velocity=[0, 0]", "space.order=2", flux];
    assert_eq!(warnings(&job.run(1, &heated("boundary.ymax.heat_flux=5"))), "");
    let said = warnings(&job.run(SEVERAL, &heated("boundary.ymax.heat_flux=25")));
    assert_says(&said, &["`boundary.ymax.heat_flux`", "SI units"]);
    // No temperature above zero conducts this much to the wall.
    let messages = job.expect(1, 1, &heated("boundary.ymax.heat_flux=-25"));
    assert_says(&messages, &["a possible cause: the temperature reaches", "state, after iteration"]);
}

#[test]
fn what_goes_in_needs_a_way_out() {
    assert_warns(DUCT, &[PARABOLA, "boundary.xmax.kind=wall"], &["net rate of 1 ", "add an outflow"]);
    assert_warns(PERIODIC_CHANNEL, &["boundary.ymax.blowing=0.1"], &["net rate of 0.1 "]);
    assert_silent(PERIODIC_CHANNEL, &["boundary.ymax.blowing=0.1", "boundary.ymin.blowing=-0.1"]);
    let insulated = "boundary.ymin.temperature=";
    assert_warns(
        PERIODIC_CHANNEL,
        &[insulated, "boundary.ymax.heat_flux=2"],
        &["net rate of 2 ", "`temperature`"],
    );
    assert_warns(PERIODIC_CHANNEL, &[insulated, "source.acceleration=[1, 0]"], &["does work along x"]);
    assert_warns(PERIODIC_CHANNEL, &["source.momentum=[1, 0]"], &["no work", "source.acceleration"]);
    assert_silent(PERIODIC_CHANNEL, &[insulated, "source.acceleration=[0, -1]"]);
}
