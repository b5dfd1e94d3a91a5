//! The frozen product against the exact one.

use super::meshes::{all_boundaries, curved};
use super::simulation::Simulation;
use super::{ALL_SHAPES, WAVES, assert_below, distance, each, pairs, waves_for};
use crate::mesh::Mesh;
use crate::solver::strategy::Purpose;
use crate::solver::{Counters, Marcher};
use crate::time::Linearisation;

const OPERATORS: [&str; 2] = ["linear.operator=frozen", "linear.operator=matrix-free"];

fn simulation(mesh: &Mesh, condition: &str, settings: &[&str]) -> Simulation {
    let text = format!("{WAVES}{}", all_boundaries(mesh, condition));
    let solver = ["space.method=dg", "linear.preconditioner=direct"];
    Simulation::new(mesh, &text, &[&solver, settings].concat())
}

/// The solution of a stage's linear system for a random right side.
fn response(flow: Simulation) -> Vec<f64> {
    let mut solver = flow.solver;
    solver.set_state(0.2, &solver.state()).unwrap();
    solver.marcher = Marcher::Idle;
    let linearisation = Linearisation::new(&mut solver.space, &solver.plan.linear(Purpose::TimeSteps));
    let space = &solver.space;
    let mut counters = Counters::default();
    let mut random = fastrand::Rng::with_seed(3);
    space.set_shift(20.0, 0.0);
    space.evaluate_residual().unwrap();
    linearisation.rebuild(space, &mut counters).unwrap();
    for patch in space.vectors.residual.elements_and_traces().flat_map(|vector| vector.patches()) {
        patch.write().fill_with(|| random.f64() - 0.5);
    }
    linearisation.solve(space, 1e-6, &mut counters).unwrap();
    space.vectors.update.elements_and_traces().flat_map(|vector| vector.blocks().concat()).collect()
}

/// What it leaves out multiplies the state's gradients and jumps.
#[test]
fn the_frozen_product_is_exact_in_a_uniform_flow() {
    let surroundings = [("farfield", false), ("farfield", true), ("wall", false), ("slip", false)];
    each(pairs(ALL_SHAPES, surroundings), |(shape, (kind, moving))| {
        let mesh = curved(shape, 4 - shape.dimension(), &[0], 2);
        let at_rest = format!("initial={{ velocity = {} }}", super::vector(shape, ["0"; 3]));
        let uniform = if kind == "farfield" { "initial={}" } else { &at_rest };
        let [frozen, exact] = OPERATORS.map(|operator| {
            let settings = [waves_for(shape, moving), vec![uniform, operator]].concat();
            response(simulation(&mesh, &format!("{{ kind = '{kind}' }}"), &settings))
        });
        assert_below("the difference", distance(&frozen, &exact), 1e-4);
    });
}

#[test]
fn the_frozen_product_gives_the_same_steps_in_a_few_more_iterations() {
    each(ALL_SHAPES, |shape| {
        let mesh = curved(shape, 5 - shape.dimension(), &[0, 1, 2], 2);
        let [frozen, exact] = OPERATORS.map(|operator| {
            let settings =
                [waves_for(shape, true), vec![operator, "time.end=0.02", "linear.preconditioner=tensor"]];
            simulation(&mesh, "", &settings.concat()).finished()
        });
        assert_below("the difference", distance(&frozen.state(), &exact.state()), 1e-10);
        let [frozen, exact] = [frozen, exact].map(|flow| flow.solver.counters());
        assert_eq!(frozen.rejected_steps, 0);
        assert!(frozen.newton_iterations <= 2 * exact.newton_iterations, "{frozen:?} against {exact:?}");
    });
}
