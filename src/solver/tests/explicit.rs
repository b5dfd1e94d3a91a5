//! The explicit scheme: its order, the step that it finds, and what it conserves.

use schurflow_kernels::shape::Shape::{Quad, Triangle};

use super::manufactured::Manufactured;
use super::meshes::{all_boundaries, curved, rough};
use super::simulation::Simulation;
use super::{ALL_SHAPES, STIRRING, WAVES, assert_below, assert_rate, distance, each, pairs, waves_for};
use crate::mesh::Mesh;
use crate::solver::explicit::SAFETY;
use crate::time::Explicit;

const EXPLICIT: &str = "time={ scheme = 'explicit', end = 0.04 }";
const SOUND: &str = "flow={ mach = 0.3, equations = 'euler' }";
const BOTH: &str = "flow={ mach = 0.3, reynolds = 15 }";
const DIFFUSION: &str = "flow={ mach = 0.3, reynolds = 0.1 }";

/// Whether noise on the free stream stays small, with steps of this share of the estimated limit.
fn is_stable(mesh: &Mesh, settings: &[&str], share: f64) -> bool {
    let text =
        format!("flow = {{ mach = 0.3, reynolds = 1 }}\n{}", all_boundaries(mesh, "{ kind = 'farfield' }"));
    let mut solver = Simulation::new(mesh, &text, &[&[EXPLICIT], settings].concat()).solver;
    let stream = solver.state();
    let mut random = fastrand::Rng::with_seed(3);
    let mut noisy = stream.clone();
    noisy.iter_mut().flatten().for_each(|value| *value += 1e-9 * (random.f64() - 0.5));
    solver.set_state(0.0, &noisy).unwrap();
    let mut scheme = Explicit::new(&solver.space).unwrap();
    let step = scheme.stable_step(&solver.space, share, f64::INFINITY);
    let is_physical = (0..25).all(|_| scheme.attempt(&solver.space, 0.0, step).unwrap().is_some());
    let deviation = |state: &[Vec<f64>]| distance(&state.concat(), &stream.concat());
    is_physical && deviation(&solver.state()) < 10.0 * deviation(&noisy)
}

#[test]
fn the_estimated_limit_is_stable_and_not_far_below_the_true_one() {
    let high_orders = pairs(pairs([Quad], [SOUND, BOTH, DIFFUSION]), [2, 5, 8]);
    let cases = [pairs(pairs(ALL_SHAPES, [SOUND, BOTH, DIFFUSION]), [1, 3]), high_orders].concat();
    each(cases, |((shape, flow), order)| {
        let dimension = shape.dimension();
        let regular = Mesh::unit_box(shape, &vec![2; dimension], 0.0, &[0, 1, 2][..dimension]);
        let flat = regular.clone().warped(1, |[x, y, z]| [x, 0.03 * y, z]);
        let settings = [flow, &format!("space.order={order}")];
        for mesh in [&regular, &flat, &curved(shape, 2, &[0], 2)] {
            assert!(is_stable(mesh, &settings, SAFETY));
        }
        assert!(!is_stable(&flat, &settings, 1.4));
    });
}

#[test]
fn the_order_is_four_with_sources_boundary_values_and_motion() {
    each([None, Some(STIRRING)], |motion| {
        let mesh = rough(Quad, 2, &[]);
        let text = Manufactured { frequency: 40.0, reynolds: 1e3, ..Manufactured::STEADY }.case(&mesh);
        let [coarse, fine, finest] = [8, 16, 64].map(|count| {
            let time =
                format!("time={{ scheme = 'explicit', step = {}, end = 0.1 }}", 0.1 / f64::from(count));
            let settings: Vec<&str> = ["space.order=2", &time].into_iter().chain(motion).collect();
            let mut flow = Simulation::new(&mesh, &text, &settings);
            assert_eq!(flow.march(0.1).len(), count as usize);
            flow.state()
        });
        assert_rate("the error", [&coarse, &fine].map(|state| distance(state, &finest)), [1, 2], 3.7);
    });
}

#[test]
fn a_manufactured_flow_converges_at_design_order_on_curved_elements() {
    each([Triangle, Quad], |shape| {
        let errors = [5, 10].map(|cells| {
            let mesh = curved(shape, cells, &[], 2);
            let text = Manufactured { frequency: 3.0, reynolds: 500.0, ..Manufactured::STEADY }.case(&mesh);
            Simulation::new(&mesh, &text, &[EXPLICIT, "space.order=2"]).finished().error()
        });
        assert_rate("the error", errors, [5, 10], 2.7);
    });
}

#[test]
fn explicit_and_implicit_steps_give_one_flow() {
    each(ALL_SHAPES, |shape| {
        let mesh = rough(shape, 2, &[0]);
        let text = format!("{WAVES}{}", all_boundaries(&mesh, "{ kind = 'farfield' }"));
        let [explicit, implicit] = ["explicit", "esdirk4"].map(|scheme| {
            let time = format!("time={{ scheme = '{scheme}', step = 0.001, end = 0.002 }}");
            let settings = [&["space.method=dg", &time][..], &waves_for(shape, false)].concat();
            let flow = Simulation::new(&mesh, &text, &settings);
            let start = flow.state();
            flow.finished().state().iter().zip(start).map(|(end, start)| end - start).collect::<Vec<_>>()
        });
        assert_below("the difference of the changes", distance(&explicit, &implicit), 2e-3);
    });
}

#[test]
fn a_uniform_flow_stays_uniform_on_a_deforming_mesh() {
    each(ALL_SHAPES, |shape| {
        let mesh = rough(shape, 2, &[0, 1, 2]);
        let motion = *waves_for(shape, true).last().unwrap();
        let text = "flow = { mach = 0.4, reynolds = 500 }\nspace.order = 2\n";
        let flow = Simulation::new(&mesh, text, &[EXPLICIT, motion]).finished();
        assert_below("the error", flow.error(), 1e-12);
    });
}

#[test]
fn a_periodic_box_keeps_its_totals() {
    each(pairs(ALL_SHAPES, [1, 2]), |(shape, geometry)| {
        let mesh = curved(shape, 2, &[0, 1, 2], geometry);
        // What is kept is the scheme's own integral, which is the true one only with more points on curved solids.
        let points = format!("space.extra_points={}", 2 * (geometry - 1));
        let flow =
            Simulation::new(&mesh, WAVES, &[&[EXPLICIT, &points][..], &waves_for(shape, false)].concat());
        let before = flow.totals();
        assert_below("the change", distance(&flow.finished().totals(), &before), 1e-13);
    });
}
