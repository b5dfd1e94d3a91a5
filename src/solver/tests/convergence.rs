//! What is called converged is within its tolerance, however poor the linear solver.

use schurflow_kernels::shape::Shape::Quad;

use super::meshes::{all_boundaries, mixed, rough};
use super::simulation::Simulation;
use super::{METHODS, MIXED_HDG, PRIMAL_HDG, WAVES, assert_below, each, pairs};
use crate::solver::Marcher;

/// Waves that change density and pressure threefold, and steps in which they cross a cell.
const VIOLENT: [&str; 5] = [
    "flow={ mach = 0.6, reynolds = 30 }",
    "initial.density='1 + 0.5*sin(a + b)'",
    "initial.pressure='p_inf*(1 + 0.5*cos(a - b))'",
    "initial.velocity=['0.5 + 0.8*cos(b)', '0.8*sin(a + 1)']",
    "time={ step = 0.05, end = 0.05 }",
];

const OPERATORS: [[&str; 2]; 6] = [
    ["space.method=dg", "linear.operator=matrix"],
    ["space.method=dg", "linear.operator=frozen"],
    ["space.method=dg", "linear.operator=matrix-free"],
    ["space.method=dg", "linear.operator=finite-difference"],
    ["space.method=primal-hdg", "linear.operator=matrix"],
    ["space.method=mixed-hdg", "linear.operator=matrix"],
];

/// The distance between two flows on quads, in the norm that `newton.tolerance` bounds.
fn newton_distance(found: &Simulation, expected: &Simulation) -> f64 {
    let scales = found.solver.space.domain.scheme.physics.scales();
    let differences = found.state().into_iter().zip(expected.state()).map(|(a, b)| a - b);
    let elements = found.solver.space.domain.part().total_elements;
    let norm =
        super::norm(differences.zip(scales.iter().cycle()).map(|(difference, scale)| difference / scale));
    norm / (Quad.measure() * (elements * scales.len()) as f64).sqrt()
}

#[test]
fn newtons_tolerance_holds_on_a_strongly_nonlinear_flow_with_each_operator() {
    let mesh = rough(Quad, 4, &[0, 1]);
    each(OPERATORS, |operator| {
        let run = |more: &[&str]| {
            let mut flow = Simulation::new(&mesh, WAVES, &[&VIOLENT[..], &operator, more].concat());
            assert_eq!(flow.march(0.15).len(), 3);
            flow
        };
        let exact = run(&["newton={ tolerance = 1e-14, refresh = 'iteration' }", "linear.precision=double"]);
        each(pairs(["direct", "ilu", "block-jacobi"], [1e-4, 1e-7, 1e-10]), |(preconditioner, tolerance)| {
            let flow = run(&[
                &format!("newton.tolerance={tolerance:e}"),
                &format!("linear.preconditioner={preconditioner}"),
            ]);
            // Each of the nine stages may leave the tolerance.
            assert_below("the error in tolerances", newton_distance(&flow, &exact) / tolerance, 9.0);
        });
    });
}

#[test]
fn a_crippled_linear_solver_gives_the_right_step_or_a_smaller_one() {
    let mesh = rough(Quad, 3, &[0, 1]);
    each(METHODS, |method| {
        let common = [method, "flow.mach=0.05", "initial.pressure=p_inf", "time.step=0.05"];
        let crippled =
            ["linear={ preconditioner = 'block-jacobi', max_iterations = 2 }", "newton.tolerance=1e-7"];
        let mut flow = Simulation::new(&mesh, WAVES, &[&common[..], &crippled].concat());
        let mut exact = Simulation::new(&mesh, WAVES, &common);
        let step = flow.solver.step(0.05).unwrap();
        exact.march(step.size);
        assert!(flow.solver.counters().stalled_solves > 0);
        assert_below("the error in tolerances", newton_distance(&flow, &exact) / 1e-7, 3.0);
    });
}

#[test]
fn an_error_estimate_is_not_made_small_by_a_solve_that_failed() {
    let mesh = rough(Quad, 3, &[0, 1]);
    each(METHODS, |method| {
        let common = [
            method,
            "flow.mach=0.1",
            "time={ step = 0.01, end = 1, tolerance = 0.9 }",
            "newton.tolerance=1e-9",
        ];
        let crippled = "linear={ preconditioner = 'block-jacobi', max_iterations = 2 }";
        let step =
            Simulation::new(&mesh, WAVES, &[&common[..], &[crippled]].concat()).solver.step(0.01).unwrap();
        let exact = Simulation::new(&mesh, WAVES, &common).solver.step(step.size).unwrap();
        let ratio = step.error.unwrap() / exact.error.unwrap();
        assert!((0.7..2.0).contains(&ratio), "the estimate is {ratio} times the exact one");
    });
}

#[test]
fn a_steady_run_is_converged_only_within_its_tolerance() {
    let mesh = rough(Quad, 4, &[]);
    let text = "flow = { mach = 0.1, reynolds = 100 }\ntime.scheme = 'steady'\nspace.order = 2\n\
                boundary = { ymin.kind = 'wall', ymax.kind = 'farfield', xmin.kind = 'farfield', xmax.kind = 'outflow' }\n";
    each(OPERATORS, |operator| {
        let run = |more: &[&str]| Simulation::new(&mesh, text, &[&operator[..], more].concat());
        let exact = run(&["newton.tolerance=1e-14"]).finished();
        each([1e-4, 1e-7, 1e-10], |tolerance| {
            let flow = run(&[&format!("newton.tolerance={tolerance:e}")]).finished();
            assert_below("the error in tolerances", newton_distance(&flow, &exact) / tolerance, 1.0);
        });

        // Updates that are small because the solver is poor must not pass for convergence.
        let mut flow =
            run(&["newton.tolerance=1e-4", "linear={ preconditioner = 'block-jacobi', max_iterations = 3 }"]);
        let mut iterations = std::iter::from_fn(|| flow.solver.steady_iteration().ok()).take(60);
        if iterations.any(|iteration| iteration.converged) {
            assert_below("the crippled solver's error", newton_distance(&flow, &exact), 1e-4);
        }
        assert!(flow.solver.counters().stalled_solves > 0);
    });
}

#[test]
fn a_direct_solve_reports_the_residual_that_its_precision_leaves() {
    let mesh = mixed(12);
    let text = format!("{WAVES}{}", all_boundaries(&mesh, "{ kind = 'wall' }"));
    each(
        pairs(METHODS, [("single", 1e-9..1e-4), ("double", 1e-18..1e-12)]),
        |(method, (precision, range))| {
            let linear = format!(
                "linear={{ operator = 'matrix', preconditioner = 'direct', precision = '{precision}' }}"
            );
            let mut solver = Simulation::new(&mesh, &text, &[method, &linear]).solver;
            let Marcher::Unsteady(esdirk) = &solver.marcher else { panic!("the case is unsteady") };
            solver.space.set_shift(10.0, 0.0);
            solver.space.evaluate_residual().unwrap();
            esdirk.linearisation().rebuild(&solver.space, &mut solver.counters).unwrap();
            let outcome = esdirk.linearisation().solve(&solver.space, 0.1, &mut solver.counters).unwrap();
            assert!(outcome.iterations == 1 && range.contains(&outcome.reduction), "{outcome:?}");
        },
    );
}

#[test]
fn matrices_are_halved_only_where_that_is_harmless() {
    let mesh = rough(Quad, 8, &[0, 1]);
    let run = |more: &[&str]| {
        let text = "flow = { mach = 0.4, reynolds = 200 }\nspace.order = 3\ntime = { step = 0.1, end = 0.6 }\n\
                    initial.velocity = ['1 + sin(2*pi*y)', '0.5 + sin(2*pi*x)']\n";
        Simulation::new(&mesh, text, more).finished()
    };
    let cases = [
        (&["linear.preconditioner=ilu"][..], true),
        (&["linear.preconditioner=direct"], true),
        (&["linear.preconditioner=direct", "flow.mach=0.001"], false),
    ];
    each(cases, |(settings, halved)| {
        let chosen = run(settings);
        let single = run(&[settings, &["linear.precision=single"]].concat());
        assert_eq!(chosen.solver.matrix_bytes() < single.solver.matrix_bytes(), halved);
        let [chosen_counts, single_counts] = [&chosen, &single].map(|flow| flow.solver.counters());
        assert!(single_counts.jacobian_builds > 1, "the flow must outrun its Jacobian");
        let extra = chosen_counts.newton_iterations as f64 / single_counts.newton_iterations as f64;
        assert!(
            extra < 1.15 && chosen_counts.rejected_steps == 0,
            "{chosen_counts:?} against {single_counts:?}"
        );
        assert_below("the difference in tolerances", newton_distance(&chosen, &single) / 1e-8, 30.0);
    });
}

#[test]
fn initial_traces_balance_across_a_jump_or_the_run_says_that_they_do_not() {
    let mesh = crate::mesh::Mesh::unit_box(Quad, &[4, 1], 0.0, &[0, 1]);
    let contact = |jump: f64| {
        format!(
            "velocity = [0, 0], density = '1 + {jump}*inside', pressure = 'p_inf*(1 + {jump}*(1 - inside))'"
        )
    };
    let collision = "velocity = ['10*inside*(1 + x)', '50*x^2']".to_string();
    let cases = [
        (PRIMAL_HDG, contact(10.0), true),
        (PRIMAL_HDG, contact(1e6), true),
        (PRIMAL_HDG, collision.clone(), true),
        (MIXED_HDG, contact(0.5), true),
        (MIXED_HDG, collision, false),
    ];
    each(cases, |(method, initial, balances)| {
        let inside = "define.inside='(1 + (x - 0.5)/abs(x - 0.5))/2'";
        let settings = [method, inside, &format!("initial={{ {initial} }}")];
        let space = Simulation::new(&mesh, WAVES, &settings).solver.space;
        space.evaluate_residual().unwrap();
        let size = |vector: &crate::linear::Vector| super::norm(vector.blocks().concat());
        let residual = &space.vectors.residual;
        let imbalance = size(residual.traces.as_ref().unwrap()) / size(&residual.elements);
        assert_eq!(imbalance < 1e-6, balances, "the imbalance is {imbalance}");
        assert_eq!(space.domain.part().warnings.holds("initial traces"), !balances);
    });
}
