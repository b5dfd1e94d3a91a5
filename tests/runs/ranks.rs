//! The answer does not depend on the number of ranks.

use serde_json::Value;

use crate::support::{Job, METHODS, assert_near, number};

const WAVY_CHANNEL: &str = r#"
mesh = { generator = "box", cells = [5, 4], distortion = 0.1, periodic = ["x"] }
flow = { mach = 0.3, reynolds = 50 }
initial.density = "1 + 0.1*sin(2*pi*(x + y + z))"
boundary = { ymin.kind = "wall", ymax.kind = "farfield" }
space.order = 2
time = { step = 0.02, end = 0.04 }
newton.tolerance = 1e-12
runtime.patch_size = 3
"#;

/// Compares the state and the wall's results on one rank with those on more. Returns every summary.
fn assert_one_answer(ranks: &[usize], settings: &[&str]) -> Vec<Value> {
    println!("{settings:?}");
    let job = Job::new(WAVY_CHANNEL);
    let run = |ranks: usize| {
        job.expect(0, ranks, &[settings, &[&format!("--output=on {ranks}")]].concat());
        job.summary(&format!("on {ranks}"))
    };
    let mut summaries = vec![run(1)];
    for &ranks in ranks {
        let summary = run(ranks);
        let difference = job.diff("on 1", &format!("on {ranks}"));
        assert_eq!(summary["ranks"], ranks);
        for variable in ["density", "momentum", "energy"] {
            assert_near(number(&difference[variable]["max"]), 0.0, 1e-8);
        }
        for result in ["cd", "cl", "cm", "work"] {
            let [found, expected] =
                [&summary, &summaries[0]].map(|run| number(&run["forces"]["ymin"][result]));
            assert_near(found, expected, 1e-8);
        }
        summaries.push(summary);
    }
    summaries
}

#[test]
fn every_method_gives_one_answer_and_hdg_condenses_each_element_once() {
    for method in METHODS {
        for summary in assert_one_answer(&[2, 3], &[method, "newton.refresh=iteration"]) {
            let each = if method == METHODS[0] { 0.0 } else { number(&summary["jacobian_builds"]) };
            assert_eq!(number(&summary["condensations"]), each * number(&summary["elements"]));
        }
    }
}

#[test]
fn three_dimensions_give_one_answer() {
    for method in METHODS {
        for [shape, cells] in
            [["mesh.shape=hex", "mesh.cells=[3, 2, 2]"], ["mesh.shape=tet", "mesh.cells=[2, 2, 1]"]]
        {
            assert_one_answer(&[3], &[method, shape, cells, "mesh.periodic=['x', 'z']", "time.end=0.02"]);
        }
    }
}

#[test]
fn multigrid_on_a_moving_mesh_gives_one_answer() {
    let motion = "motion={ translation = [0, '0.02*sin(9*t)'], pitch = '20*t', pivot = [0.5, 0], blend = [0.05, 0.5] }";
    for method in METHODS {
        assert_one_answer(&[3], &[method, motion, "mesh.shape=triangle", "linear.preconditioner=multigrid"]);
    }
}

#[test]
fn other_solvers_and_the_loops_executor_give_one_answer() {
    let [dg, primal, mixed] = METHODS;
    for settings in [
        [dg, "linear.operator=finite-difference", "linear.preconditioner=tensor"],
        [dg, "linear.operator=matrix", "linear.subdomains=5"],
        [dg, "runtime.executor=loops", "linear.multigrid.cycle=full"],
        [primal, "runtime.executor=loops", "linear.preconditioner=direct"],
        [primal, "time={ scheme = 'steady' }", "linear.preconditioner=ilu"],
        [mixed, "linear.local_operators=recompute", "linear.preconditioner=block-jacobi"],
    ] {
        assert_one_answer(&[2], &settings);
    }
}
