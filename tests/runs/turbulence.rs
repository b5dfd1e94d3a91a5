//! Turbulent runs from the free stream, with no solver settings.

use crate::support::{Job, SEVERAL, assert_near, number};

const PLATE: &str = include_str!("../../configs/flat-plate.toml");
const COARSE: [&str; 2] = ["mesh.refinement=0.5", "space.order=2"];

/// NASA's Turbulence Modeling Resource, extrapolated to a fine mesh.
const PLATE_DRAG: f64 = 0.002859;

fn drag(summary: &serde_json::Value) -> f64 {
    number(&summary["forces"]["wall"]["cd"])
}

fn last_frame(job: &Job) -> String {
    let listing = job.text("out/fields.pvd");
    format!("out/{}", listing.rsplit("file=\"").next().unwrap().split('"').next().unwrap())
}

#[test]
fn the_bundled_plate_has_the_published_drag_and_shows_its_layer() {
    let job = Job::new(PLATE);
    let summary = job.run(1, &[]);
    assert_near(drag(&summary), PLATE_DRAG, 0.005 * PLATE_DRAG);
    assert_eq!(summary["warnings"], serde_json::json!([]));

    // The generator aims at 4 wall units at the trailing edge.
    assert_near(*job.column("out/surface.csv", "y_plus").last().unwrap(), 4.0, 0.3);

    let frame = last_frame(&job);
    let greatest = |name| job.array(&frame, name).into_iter().fold(0.0, f64::max);
    assert_near(greatest("wall_distance"), f64::hypot(0.5, 1.0 / 6.0), 1e-12);
    // The same source has χ = 0.00059 Re^0.83 at the most.
    assert_near(greatest("nu_tilde"), 381.0, 15.0);
    assert_near(greatest("eddy_viscosity"), 381.0, 15.0);
    // The free stream's μt / μ.
    assert!(job.array(&frame, "eddy_viscosity").iter().any(|ratio| (ratio - 0.2104).abs() < 1e-3));
}

#[test]
fn a_turbulent_plate_is_the_same_on_several_ranks_and_when_extruded() {
    for method in ["space.method=dg", "space.method=primal-hdg"] {
        let run = |ranks, settings: &[&str]| {
            drag(
                &Job::new(PLATE)
                    .run(ranks, &[&COARSE[..], &[method, "newton.tolerance=1e-10"], settings].concat()),
            )
        };
        let alone = run(1, &[]);
        assert_near(alone, PLATE_DRAG, 0.05 * PLATE_DRAG);
        // Ranks that share a core pay dearly for each of the iterations that single precision would add.
        assert_near(run(SEVERAL, &["linear.precision=double"]), alone, 1e-8 * alone);

        let plane = run(1, &["space.order=1"]);
        assert_near(run(1, &["space.order=1", "mesh.span=1"]), plane, 1e-8 * plane);
    }
}

#[test]
fn a_laminar_checkpoint_starts_a_turbulent_run_and_does_not_resume_as_one() {
    let job = Job::new(PLATE);
    let settings = ["flow.reynolds=1e6", "space.order=2"];
    let with = |more: &[&'static str]| [&settings[..], more].concat();
    let from_stream = drag(&job.run(1, &with(&[])));

    job.expect(0, 1, &with(&["flow.turbulence=none", "--output=laminar"]));
    assert!(drag(&job.summary("laminar")) < 0.5 * from_stream);
    let refusal = job.expect(2, 1, &with(&["--output=laminar", "--resume"]));
    assert!(refusal.contains("flow.turbulence") && refusal.contains("initial.checkpoint"), "{refusal}");

    job.expect(0, SEVERAL, &with(&["initial.checkpoint=laminar/final.ckpt", "--output=tripped"]));
    assert_near(drag(&job.summary("tripped")), from_stream, 1e-5 * from_stream);
}

#[test]
fn a_turbulent_run_in_motion_resumes_where_it_stopped() {
    let case = r#"
        mesh = { generator = "box", cells = [3, 4], periodic = ["x"] }
        flow = { mach = 0.3, reynolds = 200, turbulence = "spalart-allmaras" }
        initial = { velocity = ["4*y*(1 - y)", 0], nu_tilde = "80*y*(1 - y)" }
        boundary = { ymin.kind = "wall", ymax.kind = "wall" }
        motion.translation = [0, "0.1*t^2"]
        space.order = 2
        time = { step = 0.05, end = 0.2 }
        newton.tolerance = 1e-11
    "#;
    let friction = |summary: serde_json::Value| number(&summary["forces"]["ymin"]["cd"]);
    let whole = friction(Job::new(case).run(1, &[]));
    let job = Job::new(case);
    job.run(1, &["time.end=0.1"]);
    assert_near(friction(job.run(SEVERAL, &["--resume"])), whole, 1e-7 * whole);
}

#[test]
fn a_wall_that_is_too_coarse_is_named() {
    let summary = Job::new(PLATE).run(SEVERAL, &[&COARSE[..], &["mesh.y_plus=30"]].concat());
    let warnings = summary["warnings"].to_string();
    assert!(warnings.contains("`wall` is under-resolved") && warnings.contains("y⁺"), "{warnings}");
}

#[test]
fn settings_of_a_model_that_is_absent_are_refused() {
    let job = Job::new(PLATE);
    for key in ["flow.nu_tilde", "initial.nu_tilde", "source.nu_tilde", "boundary.inflow.nu_tilde"] {
        let refusal = job.expect(2, 1, &["flow.turbulence=none", &format!("{key}=5")]);
        assert!(refusal.contains(key) && refusal.contains("spalart-allmaras"), "{refusal}");
    }
    assert!(job.expect(2, 1, &["flow.equations=euler"]).contains("flow.turbulence: needs a viscous flow"));
    assert!(job.expect(2, 1, &["initial.nu_tilde=sqrt(-x)"]).contains("initial.nu_tilde"));
}

/// On this mesh order 1 has no steady state, so the run must not wait for one.
#[test]
fn a_shock_on_a_coarse_turbulent_airfoil_converges() {
    let summary = Job::new(include_str!("../../configs/naca-turbulent.toml")).run(
        1,
        &[
            "mesh={ generator = 'naca', profile = '2410', shape = 'quad', y_plus = 5, farfield = 50, refinement = 0.7 }",
            "flow.mach=0.75",
            "flow.angle_of_attack=2",
            "flow.reynolds=9e6",
            "space.order=2",
            "time.max_iterations=100",
        ],
    );
    assert!(drag(&summary) > 0.015, "a drag of {} has no share from the shock", drag(&summary));
}

/// The layer's growth makes updates overshoot, and a product at such a state would not fit the preconditioner.
#[test]
fn a_plate_takes_as_many_iterations_with_and_without_a_stored_matrix() {
    let settings = ["mesh.refinement=0.5", "space.order=1", "space.method=dg", "linear.preconditioner=ilu"];
    let [stored, matrix_free] = ["linear.operator=matrix", "linear.operator=matrix-free"].map(|operator| {
        number(&Job::new(PLATE).run(1, &[&settings[..], &[operator]].concat())["linear_iterations"])
    });
    assert_near(matrix_free, stored, 0.2 * stored);
}
