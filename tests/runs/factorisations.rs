//! Factorisations lose nothing to ranks, and steady runs keep their totals on any number of them.

use crate::support::{Job, assert_near, number};

const CHANNEL: &str = r#"
mesh = { generator = "box", cells = [9, 7], distortion = 0.1, periodic = ["x"] }
flow = { mach = 0.1, reynolds = 50 }
initial.density = "1 + 0.1*sin(2*pi*(x + y + z))"
boundary = { ymin.kind = "wall", ymax = { kind = "wall", temperature = 1.2, velocity = [1, 0] } }
space.order = 1
time = { step = 0.1, end = 0.1 }
newton.refresh = "iteration"
linear = { operator = "matrix", preconditioner = "direct", precision = "double", tolerance = 1e-10 }
runtime.patch_size = 4
"#;

#[test]
fn the_direct_solver_is_exact_on_any_number_of_ranks() {
    let cube = ["mesh.cells=[3, 3, 2]", "boundary.ymax.velocity=[1, 0, 0]", "mesh.periodic=['x', 'z']"];
    for (ranks, settings) in [
        (2, &["space.method=dg"][..]),
        (5, &["space.method=dg", "mesh.shape=triangle"]),
        (3, &["space.method=primal-hdg", "runtime.executor=loops"]),
        (6, &["space.method=mixed-hdg", "mesh.shape=triangle"]),
        (4, &[&cube[..], &["space.method=primal-hdg"]].concat()),
    ] {
        let summary = Job::new(CHANNEL).run(ranks, settings);
        assert_eq!(summary["linear_iterations"], summary["newton_iterations"], "{ranks} ranks, {settings:?}");
    }
}

#[test]
fn fronts_of_many_tiles_are_exact_on_ranks_and_keep_their_bits_on_threads() {
    for method in ["space.method=dg", "space.method=primal-hdg"] {
        let settings = [method, "mesh.cells=[10, 9]", "space.order=3", "time={ step = 0.02, end = 0.02 }"];
        let job = Job::new(CHANNEL);
        for ranks in [3, 1] {
            let summary = job.run(ranks, &settings);
            assert_eq!(summary["linear_iterations"], summary["newton_iterations"], "{method}, {ranks} ranks");
        }
        let overrides = settings.map(|setting| format!("--set={setting}"));
        let mut threaded = vec!["run", "flow.toml", "--threads=3", "--output=threaded"];
        threaded.extend(overrides.iter().map(String::as_str));
        job.tool(&threaded);
        assert_eq!(job.diff("out", "threaded")["density"]["max"], 0.0, "{method}");
    }
}

#[test]
fn ilu_loses_nothing_to_ranks_unless_it_is_given_subdomains() {
    for method in ["space.method=dg", "space.method=primal-hdg"] {
        let iterations = |ranks: usize, more: &str| {
            let settings = [method, "mesh.cells=[12, 8]", "linear.preconditioner=ilu", "flow.mach=0.3", more];
            number(&Job::new(CHANNEL).run(ranks, &settings)["linear_iterations"])
        };
        let one = iterations(1, "runtime.executor=graph");
        for (ranks, executor) in [(3, "runtime.executor=loops"), (6, "runtime.executor=graph")] {
            let many = iterations(ranks, executor);
            assert!(many < 1.1 * one, "{method}: {many} iterations on {ranks} ranks, and {one} on one");
        }
        assert!(iterations(6, "linear.subdomains=6") > 1.2 * one, "{method}");
    }
}

#[test]
fn lines_lose_nothing_to_ranks() {
    let flat = [
        "space.method=dg",
        "linear={ preconditioner = 'tensor', tolerance = 1e-8 }",
        "time.step=0.02",
        "time.end=0.02",
    ];
    // Lines run across both meshes. Only in 3D does the partition spare them, so the plane one is long.
    let plane = ["mesh.cells=[24, 3]", "mesh.upper=[12, 1]"];
    let solid = [
        "mesh.cells=[4, 6, 3]",
        "mesh.upper=[4, 1, 3]",
        "boundary.ymax.velocity=[1, 0, 0]",
        "mesh.periodic=['x', 'z']",
    ];
    for mesh in [&plane[..], &solid] {
        let iterations = |ranks: usize, executor: &str| {
            let settings =
                [&flat[..], mesh, &["initial.density=1 + 0.1*cos(3*y)*sin(2*pi*x)", executor]].concat();
            number(&Job::new(CHANNEL).run(ranks, &settings)["linear_iterations"])
        };
        let one = iterations(1, "runtime.executor=graph");
        for (ranks, executor) in [(3, "runtime.executor=loops"), (6, "runtime.executor=graph")] {
            let many = iterations(ranks, executor);
            assert!(many < 1.1 * one, "{mesh:?}: {many} iterations on {ranks} ranks, and {one} on one");
        }
    }
}

#[test]
fn ilu_is_exact_on_a_chain_of_two_patches_across_ranks() {
    // Two elements that touch only each other have no fill to drop.
    let settings = ["space.method=dg", "mesh.cells=[1, 2]", "mesh.distortion=0", "linear.preconditioner=ilu"];
    let summary = Job::new(CHANNEL).run(2, &settings);
    assert_eq!(summary["linear_iterations"], summary["newton_iterations"]);
}

#[test]
fn a_closed_channel_keeps_its_mass_on_several_ranks() {
    for method in ["space.method=dg", "space.method=primal-hdg"] {
        let settings = [method, "time={ scheme = 'steady' }", "initial.density=1", "linear={}", "newton={}"];
        assert_near(number(&Job::new(CHANNEL).run(3, &settings)["totals"]["mass"]), 1.0, 1e-11);
    }
}
