//! Steady runs: what a closed domain keeps, and what each order reports.

use schurflow_kernels::shape::Shape::{self, Hex, Quad, Triangle};

use super::meshes::{all_boundaries, rough};
use super::simulation::Simulation;
use super::{DG, METHODS, PRIMAL_HDG, WAVES, assert_below, distance, each, pairs, waves_for};
use crate::mesh::Mesh;

const STEADY: &str = "time={ scheme = 'steady' }";

/// The unit box with cells of very different sizes, on which steps of each cell's own lose the most.
fn graded(shape: Shape, cells: &[usize], periodic: &[usize]) -> Mesh {
    Mesh::unit_box(shape, cells, 0.0, periodic).warped(1, |[x, y, z]| [x * (0.2 + 0.8 * x), y, z])
}

/// Checks which totals a run to the steady state keeps, and that it changes the others.
fn assert_keeps(mut flow: Simulation, kept: &[bool]) -> Simulation {
    let before = flow.totals();
    flow = flow.finished();
    for ((after, before), &kept) in flow.totals().into_iter().zip(before).zip(kept) {
        let change = (after - before).abs() / before.abs().max(1.0);
        assert!(if kept { change < 1e-11 } else { change > 1e-4 }, "a total went from {before} to {after}");
    }
    flow
}

#[test]
fn a_box_between_a_hot_and_a_cold_wall_keeps_its_mass() {
    let text = "flow = { mach = 0.1, reynolds = 100 }\ninitial.density = 1\nspace.order = 3\n\
                boundary.xmin = { kind = 'wall', temperature = 1.6 }\n\
                boundary.xmax = { kind = 'wall', temperature = 0.4 }\n";
    let solvers = ["linear.preconditioner=direct", "linear.preconditioner=ilu"];
    each(pairs(METHODS, solvers), |(method, solver)| {
        let flow = Simulation::new(
            &graded(Quad, &[8, 1], &[1]),
            text,
            &[STEADY, "initial.velocity=[0, 0]", method, solver],
        );
        let flow = assert_keeps(flow, &[true]);
        // The temperature is linear, so a mass of 1 needs this pressure.
        let exact = flow.case.flow.free_stream_pressure() * 1.2 / 4.0_f64.ln();
        assert_below("the pressure's error", flow.rms(|sample| sample.pressure / exact - 1.0), 1e-4);
    });
}

#[test]
fn each_kind_of_domain_keeps_just_what_it_conserves() {
    let domains: [(&str, &[usize], [bool; 4]); 5] = [
        ("", &[0, 1], [true, true, true, true]),
        ("{ kind = 'slip' }", &[0], [true, true, false, true]),
        ("{ kind = 'wall' }", &[], [true, false, false, true]),
        ("{ kind = 'wall', temperature = 1.3 }", &[0], [true, false, false, false]),
        ("{ kind = 'state', density = 1.1, pressure = '1.1*p_inf' }", &[], [false; 4]),
    ];
    each(pairs(METHODS, domains), |(method, (condition, periodic, kept))| {
        let mesh = graded(Triangle, &[3, 2], periodic);
        let text = format!("{WAVES}{}", all_boundaries(&mesh, condition));
        assert_keeps(Simulation::new(&mesh, &text, &[STEADY, method, "flow.reynolds=10"]), &kept);
    });
}

#[test]
fn a_periodic_cube_settles_to_its_mean() {
    each([DG, PRIMAL_HDG], |method| {
        let settings =
            [&waves_for(Hex, false)[..], &[STEADY, method, "flow.reynolds=5", "space.order=1"]].concat();
        let flow = Simulation::new(&graded(Hex, &[3, 2, 2], &[0, 1, 2]), WAVES, &settings);
        let mean = flow.totals();
        let flow = assert_keeps(flow, &[true; 5]);
        assert_below(
            "the distance from the mean",
            flow.rms(|sample| distance(&sample.conserved, &mean)),
            1e-10,
        );
    });
}

#[test]
fn chambers_that_do_not_touch_each_keep_their_own_mass() {
    // Two strips of two quads each, from x = 0 to 1 and from 2 to 3.
    let points = [0.0, 0.2, 1.0, 2.0, 2.7, 3.0].map(|x| format!("{x} 0\n{x} 1\n")).concat();
    let quads = [0, 2, 6, 8].map(|a| format!("9 {a} {} {} {}\n", a + 2, a + 3, a + 1)).concat();
    let sides = [0, 2, 6, 8].map(|a| format!("3 {a} {}\n3 {} {}\n", a + 2, a + 1, a + 3)).concat();
    let ends = [0, 4, 6, 10].map(|a| format!("3 {a} {}\n", a + 1)).concat();
    let text = format!(
        "NDIME= 2\nNELEM= 4\n{quads}NPOIN= 12\n{points}NMARK= 1\nMARKER_TAG= wall\nMARKER_ELEMS= 12\n{sides}{ends}"
    );
    let file = tempfile::Builder::new().suffix(".su2").tempfile().unwrap();
    std::fs::write(&file, text).unwrap();
    let mesh = Mesh::read(file.path()).unwrap();
    let case = "flow = { mach = 0.3, reynolds = 10 }\ninitial = { density = '1 + x/3', velocity = [0, 0] }\n\
                boundary.wall = { kind = 'wall', temperature = 1.5 }\nspace.order = 2\n";
    each(METHODS, |method| {
        let flow = Simulation::new(&mesh, case, &[STEADY, method]).finished();
        let mean = |x: f64| if x < 1.5 { 1.0 + 0.5 / 3.0 } else { 1.0 + 2.5 / 3.0 };
        assert_below(
            "the density's error",
            flow.rms(|sample| sample.conserved[0] - mean(sample.point[0])),
            1e-7,
        );
    });
}

#[test]
fn the_last_iteration_of_a_lower_order_reports_the_forces_of_that_order() {
    let mesh = rough(Quad, 4, &[]);
    let text = "flow = { mach = 0.3, reynolds = 30 }\nboundary = { ymin.kind = 'wall', ymax.kind = 'farfield', \
                xmin.kind = 'farfield', xmax.kind = 'farfield' }\n";
    each(METHODS, |method| {
        let expected =
            Simulation::new(&mesh, text, &[STEADY, method, "space.order=1"]).finished().force("ymin");
        let mut flow = Simulation::new(&mesh, text, &[STEADY, method, "space.order=2"]);
        let mut reported = [0.0; 3];
        while flow.solver.steady_iteration().unwrap().order == 1 {
            reported = flow.force("ymin");
        }
        assert_below("the error of the drag", reported[0] / expected[0] - 1.0, 2e-3);
        assert!(
            (flow.finished().force("ymin")[0] / expected[0] - 1.0).abs() > 2e-2,
            "the orders must differ"
        );
    });
}
