//! The choice of solver changes the cost of a step, but never its answer.

use schurflow_kernels::shape::Shape::{Hex, Quad, Tet};

use super::meshes::{all_boundaries, curved, mixed, rough};
use super::simulation::Simulation;
use super::{DG, METHODS, WAVES, assert_below, distance, each, pairs, waves_for};
use crate::Result;
use crate::mesh::Mesh;
use crate::solver::Counters;

fn run(mesh: &Mesh, settings: &[&str]) -> Result<(Vec<f64>, Counters)> {
    let text = format!("{WAVES}{}", all_boundaries(mesh, "{ kind = 'wall' }"));
    let dimension = waves_for(mesh.census().elements[0].0, false);
    let flow = Simulation::on_threads(1, mesh, &text, &[&dimension, settings].concat())?.finished();
    assert_eq!(flow.solver.counters().rejected_steps, 0);
    Ok((flow.state(), flow.solver.counters()))
}

fn assert_same(found: &[f64], expected: &[f64]) {
    assert_below("the difference", distance(found, expected), 1e-10);
}

/// The mean iterations in a solve to a fixed tolerance, over one stiff step.
fn effort(mesh: &Mesh, settings: &[&str]) -> f64 {
    let stiff = [
        "time={ step = 0.1, end = 0.1 }",
        "flow.mach=0.1",
        "initial={}",
        "linear.tolerance=1e-6",
        "newton={ refresh = 'iteration', tolerance = 1e-6 }",
    ];
    let (_, counters) = run(mesh, &[&stiff, settings].concat()).unwrap();
    let mean = counters.linear_iterations as f64 / counters.linear_solves as f64;
    println!("  {settings:?}: {mean:.1} iterations");
    mean
}

#[test]
fn every_pairing_gives_one_answer_or_is_refused_with_the_reason() {
    let meshes = [
        ("quads", curved(Quad, 3, &[0], 2)),
        ("mixed", mixed(3)),
        ("hexes", rough(Hex, 2, &[0, 2])),
        ("tets", rough(Tet, 1, &[0, 2])),
    ];
    each(
        pairs(0..meshes.len(), METHODS).into_iter().map(|(mesh, method)| (meshes[mesh].0, method, mesh)),
        |(_, method, mesh)| {
            let mesh = &meshes[mesh].1;
            let hybrid = method != DG;
            let expected = run(mesh, &[method, "time.end=0.02"]).unwrap().0;
            let preconditioners = ["block-jacobi", "ilu", "tensor", "multigrid", "direct"];
            each(
                pairs(["matrix", "matrix-free", "finite-difference"], preconditioners),
                |(operator, preconditioner)| {
                    let linear =
                        format!("linear={{ operator = '{operator}', preconditioner = '{preconditioner}' }}");
                    let refusal = match (operator, preconditioner) {
                        ("matrix-free" | "finite-difference", _) if hybrid => {
                            Some("HDG has no matrix-free product")
                        }
                        (_, "tensor") if hybrid => Some("needs DG"),
                        _ => None,
                    };
                    match (run(mesh, &[method, "time.end=0.02", &linear]), refusal) {
                        (Ok((state, _)), None) => assert_same(&state, &expected),
                        (Err(error), Some(reason)) => {
                            assert!(error.exit_status() == 2 && error.to_string().contains(reason), "{error}")
                        }
                        (outcome, _) => panic!("expected the refusal {refusal:?}, found {:?}", outcome.err()),
                    }
                },
            );
        },
    );
}

fn multigrid(cycle: &str, levels: &[(usize, &str)]) -> String {
    let level = |&(order, smoother): &(usize, &str)| {
        let iterations = if smoother == "direct" { "" } else { ", iterations = 4" };
        format!("{{ order = {order}, smoother = '{smoother}'{iterations} }}")
    };
    let levels: Vec<String> = levels.iter().map(level).collect();
    format!("linear.multigrid={{ cycle = '{cycle}', levels = [{}] }}", levels.join(", "))
}

#[test]
fn multigrid_gives_one_answer_with_any_cycle_and_levels() {
    let hierarchies: [&[(usize, &str)]; 4] = [
        &[(3, "block-jacobi"), (2, "block-jacobi"), (1, "ilu"), (0, "direct")],
        &[(3, "ilu"), (1, "direct")],
        &[(3, "block-jacobi"), (0, "block-jacobi")],
        &[(3, "ilu")],
    ];
    each(METHODS, |method| {
        let common = [method, "space.order=3", "time.end=0.02"];
        let expected = run(&mixed(3), &common).unwrap().0;
        each(pairs(["v", "full"], hierarchies), |(cycle, levels)| {
            assert_same(
                &run(&mixed(3), &[&common[..], &[&multigrid(cycle, levels)]].concat()).unwrap().0,
                &expected,
            );
        });
    });
}

#[test]
fn coarse_levels_and_the_full_cycle_save_iterations() {
    each(METHODS, |method| {
        let levels = [(3, "block-jacobi"), (2, "block-jacobi"), (1, "direct")];
        let [alone, v, full] =
            [multigrid("v", &levels[..1]), multigrid("v", &levels), multigrid("full", &levels)]
                .map(|multigrid| effort(&rough(Quad, 6, &[0]), &[method, "space.order=3", &multigrid]));
        assert!(
            v < alone / 2.0 && full <= v,
            "{alone} iterations alone, {v} with V and {full} with full cycles"
        );
    });
}

#[test]
fn subdomains_weaken_ilu_towards_block_jacobi() {
    each(METHODS, |method| {
        let mesh = rough(Quad, 6, &[0]);
        let ilu = [1, 4, 36].map(|count| {
            effort(&mesh, &[method, "linear.preconditioner=ilu", &format!("linear.subdomains={count}")])
        });
        let jacobi = effort(&mesh, &[method, "linear.preconditioner=block-jacobi"]);
        assert!(ilu[0] < ilu[1] && ilu[1] < ilu[2] && ilu[2] < 1.02 * jacobi, "{ilu:?} against {jacobi}");
        if method == DG {
            assert_below("the gap with one element to a subdomain", ilu[2] / jacobi - 1.0, 0.02);
        }
    });
}

#[test]
fn refresh_rules_build_when_they_say() {
    each(METHODS, |method| {
        let mesh = mixed(3);
        let linear = "linear={ operator = 'matrix', preconditioner = 'ilu' }";
        let [iteration, step, auto] = ["iteration", "step", "auto"].map(|rule| {
            let rule = format!("newton.refresh={rule}");
            run(&mesh, &[method, linear, "time={ step = 0.002, end = 0.01 }", &rule]).unwrap().1
        });
        assert_eq!(iteration.jacobian_builds, iteration.newton_iterations);
        assert_eq!(step.jacobian_builds, 5);
        assert!(auto.jacobian_builds < iteration.jacobian_builds);
    });
}

#[test]
fn precision_and_recomputation_change_no_answer() {
    each(METHODS, |method| {
        let expected = run(&mixed(3), &[method, "linear.precision=double"]).unwrap().0;
        each(
            ["linear.precision=single", "linear.local_operators=recompute", "linear.restart=2"],
            |setting| {
                assert_same(&run(&mixed(3), &[method, setting]).unwrap().0, &expected);
            },
        );
    });
}

#[test]
fn newton_leaves_about_its_tolerance_under_every_refresh_rule() {
    each(METHODS, |method| {
        let state = |rule: &str, tolerance: f64| {
            let newton = format!("newton={{ refresh = '{rule}', tolerance = {tolerance:e} }}");
            run(&mixed(3), &[method, "linear.operator=matrix", "time={ step = 0.002, end = 0.01 }", &newton])
                .unwrap()
                .0
        };
        let exact = state("iteration", 1e-14);
        each(pairs(["iteration", "step", "auto"], [1e-6, 1e-8, 1e-10, 1e-12]), |(rule, tolerance)| {
            // Each of the 15 stages may leave the tolerance.
            assert_below(
                "the error in tolerances",
                distance(&state(rule, tolerance), &exact) / tolerance,
                15.0,
            );
        });
    });
}
