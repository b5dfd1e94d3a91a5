//! A run whose linear solver falls short mends itself, and says so.

use schurflow_kernels::shape::Shape::{Hex, Quad};

use super::meshes::{all_boundaries, rough};
use super::simulation::Simulation;
use super::{DG, METHODS, assert_below, distance, each};
use crate::case::Preconditioner;
use crate::solver::strategy::Purpose;
use crate::solver::{Plan, Strategies, choice};

/// Sound crosses the box ten times in a step.
const STIFF: &str = r#"
flow = { mach = 0.01, reynolds = 100 }
initial.velocity = ["0.5*sin(pi*x)^2*sin(2*pi*y)", "-0.5*sin(pi*y)^2*sin(2*pi*x)"]
space.order = 2
time = { step = 0.1, end = 0.2 }
newton.tolerance = 1e-9
"#;

/// Far too few iterations of the weakest preconditioner.
const FEEBLE: &str = "linear={ preconditioner = 'block-jacobi', max_iterations = 3 }";

fn stiff(settings: &[&str]) -> Simulation {
    let mesh = rough(Quad, 4, &[]);
    Simulation::new(&mesh, &format!("{STIFF}{}", all_boundaries(&mesh, "{ kind = 'wall' }")), settings)
}

fn warning(flow: &Simulation, kind: &str) -> Option<String> {
    flow.solver.space.domain.part().warnings.text_of(kind)
}

fn preconditioner(plan: &Plan) -> Preconditioner {
    plan.strategies.of(plan.main_purpose()).unwrap().preconditioner
}

#[test]
fn a_stalled_solver_is_strengthened_and_the_step_is_kept() {
    each(METHODS, |method| {
        let mut flow = stiff(&[method, FEEBLE]);
        assert_eq!(flow.march(0.2).len(), 2);
        assert_eq!(flow.solver.counters().rejected_steps, 0);
        let said = warning(&flow, "strengthened").expect("the user is told");
        assert!(said.contains("stalled with") && said.contains("block-jacobi"), "{said}");
        assert_eq!(warning(&flow, "step cut"), None);
        let expected = stiff(&[method, "linear.preconditioner=direct"]).finished().state();
        assert_below("the difference", distance(&flow.state(), &expected), 1e-8);
    });
}

#[test]
fn without_the_memory_for_a_stronger_solver_the_step_is_cut_with_a_warning() {
    let mut flow = stiff(&[DG, FEEBLE]);
    flow.solver.plan.resources.free = 0.0;
    assert!(flow.solver.step(0.2).unwrap().size < 0.1);
    assert_eq!(preconditioner(flow.solver.plan()), Preconditioner::BlockJacobi);
    assert_eq!(warning(&flow, "strengthened"), None);
    let said = warning(&flow, "step cut").expect("the user is told");
    assert!(said.contains("the step of 0.1 was cut") && said.contains("time.step"), "{said}");
}

#[test]
fn a_step_that_no_solver_saves_is_cut_and_keeps_its_solver() {
    let mut flow = stiff(&[DG, "linear.preconditioner=ilu", "flow.mach=0.5", "newton.max_iterations=2"]);
    assert!(flow.solver.step(0.2).unwrap().size < 0.1);
    assert_eq!(preconditioner(flow.solver.plan()), Preconditioner::Ilu);
    assert!(warning(&flow, "step cut").unwrap().contains("Newton's method does not converge"));
}

#[test]
fn a_stalled_steady_solver_is_strengthened() {
    let mesh = rough(Quad, 4, &[]);
    let channel = "flow = { mach = 0.05, reynolds = 20 }\ntime.scheme = 'steady'\nspace.order = 1\n\
                   boundary = { xmin.kind = 'farfield', xmax.kind = 'farfield', ymin.kind = 'wall', ymax.kind = 'wall' }";
    let flow = Simulation::new(&mesh, channel, &[DG, FEEBLE]).finished();
    assert!(warning(&flow, "strengthened").unwrap().contains("at order 1"));
    let expected = Simulation::new(&mesh, channel, &[DG, "linear.preconditioner=direct"]).finished().state();
    assert_below("the difference", distance(&flow.state(), &expected), 1e-7);
}

#[test]
fn the_first_solver_does_not_follow_the_memory_that_is_free() {
    let steady = ["time={ scheme = 'steady' }"];
    let hexes = rough(Hex, 2, &[0, 1, 2]);
    let solid =
        Simulation::new(&hexes, "flow = { mach = 0.3, reynolds = 100 }\ntime = { step = 0.1, end = 1 }", &[]);
    for flow in [stiff(&[]), stiff(&[DG]), stiff(&steady), solid] {
        let mut plan = flow.solver.plan().clone();
        plan.resources.free = 0.0;
        let purpose = plan.main_purpose();
        assert_eq!(Some(choice::first_strategy(&plan, purpose)), plan.strategies.of(purpose));
    }
}

#[test]
fn a_later_launch_keeps_the_solver_unless_the_case_names_another() {
    let mended = stiff(&[DG, FEEBLE]).finished().solver;
    let stored: Strategies =
        serde_json::from_str(&serde_json::to_string(&mended.strategies()).unwrap()).unwrap();
    let resumed = |settings: &[&str]| {
        let mut plan = stiff(settings).solver.plan().clone();
        plan.resume(Some(&stored));
        plan
    };
    assert_ne!(preconditioner(mended.plan()), Preconditioner::BlockJacobi);
    assert_eq!(resumed(&[DG, FEEBLE]).linear(Purpose::TimeSteps), mended.plan().linear(Purpose::TimeSteps));
    assert_eq!(preconditioner(&resumed(&[DG, "linear.preconditioner=tensor"])), Preconditioner::Tensor);
}
