//! The library's `Simulation`, against the command and against exact flows.

use schurflow::{Case, ElementShape, MeshArrays, Simulation};

use crate::support::*;

const COUETTE: &str = r#"
flow = { mach = 0.1, reynolds = 10 }
boundary.ymin = { kind = "wall", temperature = 1 }
boundary.ymax = { kind = "wall", temperature = 1, velocity = [1, 0] }
space.order = 2
time.scheme = "steady"
"#;

const AIRFOIL: &str = r#"
mesh = { generator = "naca", shape = "quad", cells = [16, 6], farfield = 5, geometry_order = 2 }
flow = { mach = 0.3, reynolds = 50 }
boundary = { wall.kind = "wall", farfield.kind = "farfield" }
space.order = 2
time.scheme = "steady"
"#;

const PROBE: [[f64; 3]; 1] = [[0.4, 0.7, 0.0]];

fn build(text: &str, overrides: &[&str]) -> Simulation {
    let case = Case::from_text(text, overrides).unwrap().with_overrides(&["runtime.pin=none"]).unwrap();
    Simulation::builder(&case).threads(1).build().unwrap()
}

fn speed(flow: &Simulation) -> f64 {
    flow.sample(&PROBE)[0].velocity[0]
}

/// True in processes that were started for this one test. Any other starts them, on some ranks, checks that all
/// pass, and gets false.
fn is_in_own_processes(test: &str, ranks: usize) -> bool {
    const MARK: &str = "SCHURFLOW_TEST_ALONE";
    if std::env::var_os(MARK).is_some() {
        return true;
    }
    let job = Job::new("");
    let mut command = job.on_ranks(ranks, std::env::current_exe().unwrap().to_str().unwrap());
    let output = command.args(["--exact", &format!("simulation::{test}")]).env(MARK, "1").output().unwrap();
    let report = String::from_utf8_lossy(&output.stdout);
    assert_eq!(
        report.matches("1 passed").count(),
        ranks,
        "{report}{}",
        String::from_utf8_lossy(&output.stderr)
    );
    false
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(outcome: schurflow::Result<T>, words: &str) {
    let error = outcome.unwrap_err();
    assert!(error.is_bad_input() && error.to_string().contains(words), "{error}");
}

#[test]
fn it_gives_the_commands_bits_and_writes_nothing() {
    let job = Job::new(CHANNEL);
    let case = Case::load(job.path("flow.toml"), &["runtime.pin=none"]).unwrap();
    let mut flow = Simulation::new(&case.with_output(job.path("out")).unwrap()).unwrap();
    flow.step().unwrap();
    flow.advance(0.5).unwrap();
    assert_eq!((flow.steps(), flow.time(), flow.is_finished()), (5, 0.5, false));
    flow.solve().unwrap();
    assert!(!job.path("out").exists());

    let summary = job.run(1, &[]);
    assert_eq!(speed(&flow), number(&summary["probes"][0]["velocity"][0]));
    assert_eq!(flow.forces().unwrap()["ymax"].work, number(&summary["forces"]["ymax"]["work"]));
    assert_eq!(flow.flows().unwrap()["ymin"].heat_flow, number(&summary["boundaries"]["ymin"]["heat_flow"]));
    assert_eq!(flow.totals().energy, number(&summary["totals"]["energy"]));
}

#[test]
fn it_lands_between_steps_and_goes_on_past_the_end() {
    let mut flow = build(CHANNEL, &["time.end=0.2"]);
    flow.advance(0.15).unwrap();
    assert_eq!(flow.time(), 0.15);
    flow.solve().unwrap();
    flow.step().unwrap();
    assert_near(flow.time(), 0.3, 1e-14);
    assert_refused(flow.advance(0.1), "cannot advance");
    assert_refused(flow.advance(f64::NAN), "cannot advance");
    assert_refused(build(AIRFOIL, &[]).advance(1.0), "steady");
}

#[test]
fn a_restored_state_repeats_its_steps_and_the_command_resumes_it() {
    let job = Job::new(CHANNEL);
    let mut flow = build(CHANNEL, &[]);
    flow.advance(0.3).unwrap();
    flow.save(job.path("saved.ckpt")).unwrap();
    flow.solve().unwrap();
    let expected = [speed(&flow), flow.forces().unwrap()["ymax"].work];

    flow.restore(job.path("saved.ckpt")).unwrap();
    assert_eq!(flow.steps(), 3);
    flow.solve().unwrap();
    assert_near(speed(&flow), expected[0], 1e-9);
    assert_near(flow.forces().unwrap()["ymax"].work, expected[1], 1e-9);

    job.run(SEVERAL, &["time.end=0.3"]);
    assert_near(number(&job.diff("saved.ckpt", "out")["velocity"]["max"]), 0.0, 1e-9);
    flow.restore(job.path("out")).unwrap();
    assert_near(flow.time(), 0.3, 1e-14);

    let mut finer = build(CHANNEL, &["space.order=3"]);
    assert_refused(finer.restore(job.path("saved.ckpt")), "space.order");
    finer.step().unwrap();
}

#[test]
fn a_new_angle_of_attack_converges_to_that_angles_own_flow() {
    let mut fresh = build(AIRFOIL, &["flow.angle_of_attack=4"]);
    fresh.solve().unwrap();
    let mut turned = build(AIRFOIL, &[]);
    turned.solve().unwrap();
    turned.set(&["flow.angle_of_attack=4"]).unwrap();
    assert!(!turned.is_finished());
    turned.solve().unwrap();
    let [fresh, turned] = [fresh, turned].map(|flow| flow.forces().unwrap().remove("wall").unwrap());
    assert!(fresh.cl > 0.1);
    assert_near(turned.cl, fresh.cl, 1e-6);
    assert_near(turned.cd, fresh.cd, 1e-6);
}

#[test]
fn formulas_given_step_by_step_match_one_formula_for_all_steps() {
    // About any time, a parabola is its own Taylor series.
    let parabola =
        |start: f64| format!("{} + {start}*(t - {start}) + (t - {start})^2/2", start * start / 2.0);
    for method in ["space.method=dg", "space.method=primal-hdg", "time.scheme=explicit"] {
        for key in ["motion.translation", "boundary.ymax.velocity"] {
            let setting = |start| format!("{key}=['{}', 0]", parabola(start));
            let settings = ["time={ step = 0.002, end = 0.008 }", method, &setting(0.0)];
            let mut whole = build(CHANNEL, &settings);
            whole.solve().unwrap();
            let mut pieced = build(CHANNEL, &settings);
            while !pieced.is_finished() {
                // Until it is replaced, this formula is right for one step only.
                let start = pieced.time();
                let wrong_later = format!("{} + max(t - {} - 1e-9, 0)", parabola(start), start + 0.002);
                pieced.set(&[format!("{key}=['{wrong_later}', 0]")]).unwrap();
                pieced.step().unwrap();
            }
            let [whole, pieced] = [whole, pieced].map(|flow| flow.forces().unwrap()["ymax"].impulse[0]);
            assert!(whole.abs() > 1e-8, "{method} {key}: {whole}");
            assert_near(pieced / whole, 1.0, 1e-5);
        }
    }
}

#[test]
fn a_refused_change_leaves_the_simulation_as_it_was() {
    let mut untouched = build(CHANNEL, &[]);
    untouched.advance(0.2).unwrap();
    let mut flow = build(CHANNEL, &[]);
    flow.step().unwrap();
    for (change, words) in [
        ("space.order=3", "space.order"),
        ("mesh.cells=[4, 4]", "mesh"),
        ("flow.reynolds=-1", "flow.reynolds"),
        ("flow.renolds=5", "reynolds"),
        ("boundary.lid.kind=wall", "lid"),
    ] {
        assert_refused(flow.set(&[change]), words);
    }
    flow.step().unwrap();
    assert_eq!(speed(&flow), speed(&untouched));
}

/// A unit square of a quad below two triangles.
fn square() -> MeshArrays {
    let nodes = [0.0, 0.5, 1.0].map(|y| [[0.0, y, 0.0], [1.0, y, 0.0]]);
    MeshArrays::new(nodes.as_flattened())
        .elements(ElementShape::Quad, [[0, 1, 3, 2]])
        .elements(ElementShape::Triangle, [[2, 3, 5], [2, 5, 4]])
        .boundary("ymin", [[0, 1]])
        .boundary("ymax", [[4, 5]])
}

#[test]
fn a_mesh_from_arrays_carries_couette_flow() {
    let case = Case::from_text(COUETTE, &["mesh.periodic=['x']", "runtime.pin=none"]).unwrap();
    let mut flow = Simulation::builder(&case).mesh(&square()).build().unwrap();
    flow.solve().unwrap();
    assert_near(flow.forces().unwrap()["ymin"].cd, 0.2, 1e-4);
    let points = [[0.3, 0.2, 7.0], [0.5, 1.5, 0.0], [f64::NAN, 0.5, 0.0], [f64::INFINITY, 0.5, 0.0]];
    let samples = flow.sample(&points);
    assert_near(samples[0].velocity[0], 0.2, 1e-4);
    assert!(samples[1..].iter().all(|sample| sample.density.is_nan()));

    assert_refused(Simulation::new(&case), "needs a `file` or a `generator`");
    for (mesh, words) in [
        (square().elements(ElementShape::Triangle, [[0, 1, 6]]), "uses node 6"),
        (square().elements(ElementShape::Triangle, [[0, 1]]), "has 2 nodes"),
        (square().elements(ElementShape::Tet, [[0, 1, 2, 3]]), "both 2D and 3D"),
        (square().elements(ElementShape::Triangle, [[0, 1, 3]]), "tangled"),
        (MeshArrays::new([[0.0; 3]]), "no elements"),
    ] {
        assert_refused(Simulation::builder(&case).mesh(&mesh).build(), words);
    }
}

#[test]
fn frames_are_listed_in_order_also_after_going_back() {
    let job = Job::new(CHANNEL);
    let mut flow = build(CHANNEL, &[]);
    flow.save(job.path("start.ckpt")).unwrap();
    let frames_after_a_step = |flow: &mut Simulation| {
        flow.step().unwrap();
        flow.write_fields(job.path("frames")).unwrap();
        job.text("frames/fields.pvd").matches("<DataSet").count()
    };
    assert_eq!([(); 3].map(|()| frames_after_a_step(&mut flow)), [1, 2, 3]);
    flow.restore(job.path("start.ckpt")).unwrap();
    assert_eq!(frames_after_a_step(&mut flow), 1);
    assert_eq!(job.array("frames/fields/step-000001/step-000001.vtu", "density").len(), 9 * 9);
}

#[test]
#[cfg(target_os = "linux")]
fn it_leaves_the_callers_panic_hook_signals_and_subscriber_alone() {
    let signals = || -> Vec<String> {
        let status = std::fs::read_to_string("/proc/thread-self/status").unwrap();
        let is_wanted =
            |line: &&str| ["SigBlk", "SigIgn", "SigCgt"].iter().any(|name| line.starts_with(name));
        status.lines().filter(is_wanted).map(String::from).collect()
    };
    // METIS traps signals while it runs, so this test needs a process without the others.
    const NAME: &str = "it_leaves_the_callers_panic_hook_signals_and_subscriber_alone";
    if !is_in_own_processes(NAME, 1) {
        return;
    }
    let before = signals();
    let hook: Box<dyn Fn(&std::panic::PanicHookInfo) + Send + Sync> =
        Box::new(move |_| drop(NAME.to_owned()));
    let address = std::ptr::from_ref(&*hook);
    std::panic::set_hook(hook);

    let mut flow = build(CHANNEL, &["linear.subdomains=2", "linear.preconditioner=ilu"]);
    flow.step().unwrap();
    assert!(std::ptr::eq(&*std::panic::take_hook(), address));
    assert_eq!(signals(), before);
    assert!(!tracing::dispatcher::has_been_set());
}

#[test]
#[cfg(feature = "cluster")]
fn two_teams_of_the_callers_ranks_each_solve_their_own_flow() {
    use schurflow::mpi::traits::Communicator;
    use schurflow::{World, mpi};

    if !is_in_own_processes("two_teams_of_the_callers_ranks_each_solve_their_own_flow", 4) {
        return;
    }
    let (universe, _) = mpi::initialize_with_threading(mpi::Threading::Funneled).unwrap();
    let number = universe.world().rank() % 2;
    let team = universe.world().split_by_color(mpi::topology::Color::with_value(number)).unwrap();
    let world = World::on(&team).unwrap();
    let case = Case::from_text(COUETTE, &["mesh.periodic=['x']", "runtime.pin=none"]).unwrap();
    let mesh = square();
    let builder = Simulation::builder(&case).world(&world).threads(1);
    let mut flow = if team.rank() == 0 { builder.mesh(&mesh) } else { builder }.build().unwrap();

    let wall_speed = 1.0 / f64::from(1 + number);
    flow.set(&[format!("boundary.ymax.velocity=[{wall_speed}, 0]")]).unwrap();
    flow.solve().unwrap();
    let checkpoint = format!("team-{number}.ckpt");
    flow.save(&checkpoint).unwrap();
    assert_refused(flow.restore("missing.ckpt"), "missing.ckpt");
    flow.restore(&checkpoint).unwrap();
    assert_near(speed(&flow), 0.7 * wall_speed, 1e-4);
    assert_near(flow.forces().unwrap()["ymin"].cd, 0.2 * wall_speed, 1e-4);
    drop(flow);
    world.finish();
}
