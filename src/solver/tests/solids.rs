//! Prisms, pyramids and meshes of all four solids, with their vertices renumbered at random.
//!
//! Three dimensions are dear, so the widest sweeps run only with `cargo test --release -- --ignored solids`.

use std::collections::HashSet;

use schurflow_kernels::shape::Shape::{Prism, Pyramid, Triangle};

use super::accuracy::{REGIMES, assert_design_order};
use super::jacobians::{assert_exact, conditions};
use super::manufactured::Manufactured;
use super::meshes::{all_boundaries, curved, rough};
use super::simulation::Simulation;
use super::{
    DG, METHODS, MIXED_HDG, PRIMAL_HDG, SPANWISE, WAVES, assert_below, distance, each, norm, pairs, waves_for,
};
use crate::mesh::{Filling, Link, Mesh};

const FILLINGS: [Filling; 3] = [Filling::Uniform(Prism), Filling::Uniform(Pyramid), Filling::Mixed];

const LONG_WAVE: Manufactured = Manufactured { wavenumber: 1.0, ..Manufactured::STEADY };

/// Curves the unit box, and keeps its opposite sides alike.
fn bend([x, y, z]: [f64; 3]) -> [f64; 3] {
    [x + 0.1 * y * (1.0 - y), y + 0.1 * z * (1.0 - z), z + 0.1 * x * (1.0 - x)]
}

/// Thirteen straight elements of all four shapes.
fn straight_mix(periodic: &[usize]) -> Mesh {
    Mesh::unit_box(Filling::Mixed, &[2, 2, 1], 0.1, periodic).shuffled(5)
}

fn curved_mix(periodic: &[usize]) -> Mesh {
    straight_mix(periodic).warped(2, bend)
}

/// [`WAVES`] with one condition on every boundary.
fn waves(mesh: &Mesh, condition: &str, moving: bool, settings: &[&str]) -> Simulation {
    let text = format!("{WAVES}{}", all_boundaries(mesh, condition));
    Simulation::new(mesh, &text, &[&waves_for(Prism, moving), settings].concat())
}

#[test]
fn prisms_reach_design_order() {
    assert_design_order(&[LONG_WAVE], &[2], [2, 3], |cells| rough(Prism, cells, &[]));
}

#[test]
fn pyramids_reach_design_order() {
    assert_design_order(&[LONG_WAVE], &[2], [1, 2], |cells| rough(Pyramid, cells, &[]));
}

#[test]
fn all_four_solids_together_reach_design_order_in_every_orientation() {
    let mesh = |cells| rough(Filling::Mixed, cells, &[]);
    let mut meetings = HashSet::new();
    for element in mesh(4).undivided(8).elements {
        for (face, link) in element.links.iter().enumerate() {
            if let Link::Interior(neighbour) = link {
                meetings.insert((element.shape.face_shape(face), neighbour.orientation));
            }
        }
    }
    assert_eq!(meetings.len(), 6 + 8);
    assert_design_order(&[LONG_WAVE], &[1], [2, 4], mesh);
}

#[test]
#[ignore = "slow"]
fn design_order_holds_in_both_regimes_and_on_curved_elements() {
    let flows = REGIMES.map(|flow| Manufactured { wavenumber: 1.0, ..flow });
    each(FILLINGS, |filling| {
        let cells = if filling == Filling::Mixed { [2, 4] } else { [2, 3] };
        assert_design_order(&flows, &[1, 2, 3], cells, |cells| rough(filling, cells, &[]));
    });
    let bent = |cells| rough(Filling::Mixed, cells, &[]).warped(2, bend);
    assert_design_order(&flows, &[2], [2, 4], bent);
}

#[test]
#[ignore = "slow"]
fn every_order_gains_on_prisms_and_pyramids() {
    each([Prism, Pyramid], |shape| {
        let mesh = rough(shape, 1, &[]);
        let error = |order| {
            let order = format!("space.order={order}");
            let overrides = [DG, "time={ step = 0.01, end = 0.01 }", "newton.tolerance=1e-9", &order];
            Simulation::new(&mesh, &Manufactured::STEADY.case(&mesh), &overrides).finished().error()
        };
        for pair in [2, 5, 8].map(error).windows(2) {
            assert_below("the share of the error left", pair[1] / pair[0], 0.125);
        }
    });
}

#[test]
fn jacobians_are_exact_at_rest_and_in_motion() {
    each([false, true], |moving| {
        assert_exact(&curved_mix(&[2]), "{ kind = 'wall' }", &waves_for(Prism, moving));
    });
}

#[test]
fn jacobians_are_exact_without_viscosity() {
    let settings = [SPANWISE, "flow={ mach = 0.4, equations = 'euler' }"];
    assert_exact(&curved_mix(&[2]), "{ kind = 'slip' }", &settings);
}

#[test]
#[ignore = "slow"]
fn jacobians_are_exact_for_every_filling_condition_and_rule() {
    each(pairs(FILLINGS, [false, true]), |(filling, moving)| {
        assert_exact(&curved(filling, 2, &[0, 1, 2], 2), "", &waves_for(Prism, moving));
    });
    each(conditions(Prism), |condition| assert_exact(&curved_mix(&[]), &condition, &waves_for(Prism, true)));
    each(["space.order=1", "space.order=3", "space.order=4", "space.extra_points=1"], |setting| {
        assert_exact(&curved_mix(&[2]), "{ kind = 'slip' }", &[SPANWISE, setting]);
    });
}

#[test]
fn jacobians_are_exact_where_an_element_is_its_own_neighbour_and_across_a_rotation() {
    let sector = Mesh::annulus_sector(Triangle, [2, 2], 2, 0.4).extruded(0.5, 1).shuffled(3);
    assert_exact(&sector, "{ kind = 'wall' }", &waves_for(Prism, false));
    each(FILLINGS, |filling| assert_exact(&rough(filling, 1, &[0, 1, 2]), "", &waves_for(Prism, false)));
}

fn assert_uniform_flow_has_no_residual(cases: Vec<(&str, usize)>) {
    let meshes = [straight_mix(&[2]), curved_mix(&[2])];
    each(cases, |(method, order)| {
        let order = format!("space.order={order}");
        let settings = [method, &order, "initial={ velocity = [0.7, 0.4, -0.5] }"];
        let stream = "{ kind = 'state', velocity = [0.7, 0.4, -0.5] }";
        for mesh in &meshes {
            let solver = waves(mesh, stream, false, &settings).solver;
            solver.space.set_shift(0.0, 0.0);
            solver.space.evaluate_residual().unwrap();
            let residual = solver
                .space
                .vectors
                .residual
                .elements_and_traces()
                .flat_map(|vector| vector.blocks().concat());
            assert_below("the residual", norm(residual), 1e-11);
        }
    });
}

#[test]
fn uniform_flow_has_no_residual() {
    assert_uniform_flow_has_no_residual(pairs(METHODS, 1..=3));
    assert_uniform_flow_has_no_residual(pairs([DG], 4..=8));
}

#[test]
#[ignore = "slow"]
fn uniform_flow_has_no_residual_in_hdg_of_high_order() {
    assert_uniform_flow_has_no_residual(pairs([PRIMAL_HDG, MIXED_HDG], 4..=8));
}

#[test]
fn uniform_flow_stays_uniform_on_deforming_elements() {
    each(pairs(METHODS, [(1, 3), (2, 1), (3, 2)]), |(method, (order, geometry))| {
        let mesh = curved(Filling::Mixed, 2, &[0], geometry);
        let order = format!("space.order={order}");
        let settings =
            [method, &order, "initial={}", "flow.angle_of_attack=20", "time={ step = 0.1, end = 0.2 }"];
        assert_below(
            "the error",
            waves(&mesh, "{ kind = 'farfield' }", true, &settings).finished().error(),
            1e-12,
        );
    });
}

#[test]
fn a_periodic_box_conserves_mass_momentum_and_energy() {
    each(pairs(METHODS, [false, true]), |(method, moving)| {
        // With an extra point, the scheme's own integrals are the exact ones that the test takes.
        let flow =
            waves(&curved(Filling::Mixed, 2, &[0, 1, 2], 2), "", moving, &[method, "space.extra_points=1"]);
        let totals = flow.totals();
        let state = flow.state();
        let flow = flow.finished();
        assert!(distance(&flow.state(), &state) > 1e-3);
        assert_below("the change", distance(&flow.totals(), &totals), 1e-11);
    });
}

#[test]
fn the_numbering_of_vertices_changes_nothing() {
    each(METHODS, |method| {
        let [first, second] = [1, 2].map(|seed| {
            let mesh = rough(Filling::Mixed, 2, &[0]).shuffled(seed);
            let start = "initial={ density = '1 + 0.1*y', pressure = 'p_inf*(1 + 0.2*y^2 + 0.1*z)' }";
            let flow = waves(&mesh, "{ kind = 'wall' }", false, &[method, start]).finished();
            [flow.force("ymin"), flow.force("zmax")].concat()
        });
        assert_below("the difference", distance(&first, &second), 1e-9);
    });
}

#[test]
fn an_inviscid_flow_on_prisms_equals_its_run_on_triangles() {
    each(METHODS, |method| {
        let flat = curved(Triangle, 3, &[0], 2);
        let solid = flat.extruded(1.0, 2).shuffled(4);
        let [plane, extruded] = [(flat, "0"), (solid, "0, 0")].map(|(mesh, rest)| {
            let text = format!("{WAVES}{}", all_boundaries(&mesh, "{ kind = 'wall' }"));
            let start = format!("initial={{ velocity = ['y*(1 - y)', {rest}], density = '1 + 0.1*y' }}");
            let euler = "flow={ mach = 0.4, equations = 'euler' }";
            let flow = Simulation::new(&mesh, &text, &[method, euler, &start]).finished();
            [0, 1, 2].map(|axis| flow.rms(|at| at.velocity[axis]))
        });
        assert_below("the difference", distance(&extruded, &plane), 1e-8);
    });
}

#[test]
fn every_operator_and_preconditioner_gives_one_answer() {
    let mesh = curved_mix(&[2]);
    each(METHODS, |method| {
        let state = |linear: &str| {
            let flow = waves(&mesh, "{ kind = 'wall' }", true, &[method, "time.end=0.02", linear]).finished();
            assert_eq!(flow.solver.counters().rejected_steps, 0);
            flow.state()
        };
        let expected = state("linear={}");
        let preconditioners = ["block-jacobi", "ilu", "multigrid", "direct", "tensor"];
        let solvers = if method == DG {
            [
                pairs(["matrix", "matrix-free"], preconditioners),
                pairs(["finite-difference", "frozen"], ["tensor"]),
            ]
            .concat()
        } else {
            pairs(["matrix"], preconditioners[..4].iter().copied())
        };
        each(solvers, |(operator, preconditioner)| {
            let linear = format!("linear={{ operator = '{operator}', preconditioner = '{preconditioner}' }}");
            assert_below("the difference", distance(&state(&linear), &expected), 1e-10);
        });
    });
}

#[test]
fn threads_change_no_bit() {
    let mesh = curved_mix(&[0, 1, 2]);
    each(METHODS, |method| {
        let [one, three] = [1, 3].map(|threads| {
            let settings = [method, "runtime.patch_size=3", "time.end=0.02", "newton.tolerance=1e-5"];
            let settings = [&waves_for(Prism, true)[..], &settings].concat();
            Simulation::on_threads(threads, &mesh, WAVES, &settings).unwrap().finished().state()
        });
        assert!(one == three);
    });
}
