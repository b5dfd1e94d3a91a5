//! Equations with one more variable, through every method and preconditioner. In 2D they have as many variables
//! as the gas alone has in 3D.

mod equations;

use std::f64::consts::TAU;
use std::sync::Arc;

use schurflow_kernels::physics::navier_stokes::NavierStokes;
use schurflow_kernels::pointwise::Physics;
use schurflow_kernels::shape::Point;
use schurflow_kernels::shape::Shape::{Hex, Quad, Tet, Triangle};

use self::equations::{DIFFUSIVITY, Dyed};
use super::jacobians::{EXACTLY, OPERATORS, Solve};
use super::meshes::{all_boundaries, curved, mixed, rough};
use super::simulation::{Simulation, formulas};
use super::{DG, METHODS, WAVES, assert_below, assert_rate, distance, each, pairs, vector, waves_for};
use crate::mesh::Mesh;
use crate::solver::Solver;
use crate::space::Problem;

/// The source's `a` and `b`.
const DECAY_RATE: f64 = 2.0;
const DRIFT: f64 = 0.6;

/// The concentration in the free stream, which runs along x: a wave that travels, diffuses and decays.
fn concentration([x, y, _]: Point, time: f64) -> f64 {
    let amplitude = 0.3 * (-2.0 * DIFFUSIVITY * TAU * TAU * time).exp();
    let phase = TAU * (x - (1.0 - DRIFT) * time + y);
    (-DECAY_RATE * time).exp() * (1.0 + amplitude * phase.sin())
}

/// A case's flow with the dye in it.
fn dyed(mesh: &Mesh, text: &str, overrides: &[&str]) -> Simulation {
    // The solver hands the case's acceleration to the equations as their fixed fields.
    let fields = [DECAY_RATE, DRIFT].map(|value| value.to_string());
    let fields = vector(mesh.census().elements[0].0, [&fields[0], &fields[1], "0"]);
    let mut flow = Simulation::new(mesh, &format!("source.acceleration = {fields}\n{text}"), overrides);

    let runtime = flow.solver.space.runtime.clone();
    let part = flow.solver.space.domain.problem.part.clone();
    let mut problem = Problem::new(&flow.case, part, runtime.world());
    let gas = problem.gas;
    problem.physics = Arc::new(match mesh.dimension() {
        2 => Physics::new(Dyed(NavierStokes::<2, 5> { gas, is_accelerated: false })),
        _ => Physics::new(Dyed(NavierStokes::<3, 6> { gas, is_accelerated: false })),
    });
    flow.solver = Solver::of_problem(&flow.case, &flow.solver.plan, problem, runtime).unwrap();
    project(&mut flow, 0.0);
    flow
}

/// Sets the gas to the case's initial formulas, and the dye to [`concentration`].
fn project(flow: &mut Simulation, time: f64) {
    let dimension = flow.solver.space.domain.scheme.dimension;
    let state = |point| {
        let gas = formulas(&flow.case, dimension, point, time);
        [&gas[..dimension + 2], &[gas[0] * concentration(point, time)]].concat()
    };
    flow.solver.project(time, state).unwrap();
}

/// The coefficients of the last variable.
fn dye(flow: &Simulation) -> Vec<f64> {
    let variables = flow.solver.space.domain.scheme.variables();
    flow.state().into_iter().skip(variables - 1).step_by(variables).collect()
}

/// Of the dye in the free stream, from the projection of the exact one.
fn error(mesh: &Mesh, settings: &[&str]) -> f64 {
    let text = "flow = { mach = 0.4, reynolds = 50 }\nspace.order = 2\ntime = { step = 0.01, end = 0.04 }\n";
    let mut flow = dyed(mesh, text, settings).finished();
    let found = dye(&flow);
    project(&mut flow, 0.04);
    distance(&found, &dye(&flow))
}

#[test]
fn the_dye_converges_to_its_exact_solution_with_every_method() {
    let explicit = "time={ scheme = 'explicit', end = 0.04 }";
    each(pairs([Triangle, Quad], METHODS.into_iter().chain([explicit])), |(shape, method)| {
        let errors = [10, 20].map(|cells| error(&rough(shape, cells, &[0, 1]), &[method]));
        assert_rate("the error", errors, [10, 20], 2.7);
        assert_below("the error", errors[1], 1e-4);
    });
    each(METHODS, |method| assert_below("the error", error(&rough(Hex, 3, &[0, 1, 2]), &[method]), 2e-2));
}

#[test]
fn jacobians_are_exact_with_the_dye() {
    each(pairs([Triangle, Quad, Tet, Hex], OPERATORS), |(shape, operator)| {
        let mesh = curved(shape, 4 - shape.dimension(), &[0], 2);
        let text = format!("{WAVES}{}", all_boundaries(&mesh, "{ kind = 'wall', blowing = 0.2 }"));
        let settings = [&[EXACTLY][..], &operator, &waves_for(shape, true)].concat();
        Solve::of(dyed(&mesh, &text, &settings).solver).assert_exact();
    });
}

#[test]
fn every_preconditioner_gives_the_same_dye() {
    for mesh in [mixed(3), rough(Hex, 2, &[0, 2])] {
        let text = format!("{WAVES}{}", all_boundaries(&mesh, "{ kind = 'wall' }"));
        let dimension = waves_for(mesh.census().elements[0].0, false);
        each(METHODS, |method| {
            let step = |linear: &str| {
                let settings = [&[method, "time.end=0.02", linear][..], &dimension].concat();
                let flow = dyed(&mesh, &text, &settings).finished();
                assert_eq!(flow.solver.counters().rejected_steps, 0);
                dye(&flow)
            };
            let expected = step("linear.preconditioner=direct");
            let mut others = ["block-jacobi", "ilu", "multigrid"].map(|name| (name, "matrix")).to_vec();
            if method == DG {
                others.extend(pairs(["tensor", "multigrid"], ["matrix-free", "frozen"]));
            }
            each(others, |(preconditioner, operator)| {
                let found = step(&format!(
                    "linear={{ preconditioner = '{preconditioner}', operator = '{operator}' }}"
                ));
                assert_below("the difference", distance(&found, &expected), 1e-9);
            });
        });
    }
}
