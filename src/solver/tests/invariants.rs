//! What the discretisation must leave unchanged, to rounding or to Newton's tolerance.

use schurflow_kernels::shape::Shape::{Hex, Quad};

use super::meshes::{all_boundaries, curved, mixed, rough};
use super::simulation::Simulation;
use super::{METHODS, MIXED_HDG, SHAPES, WAVES, assert_below, distance, each, pairs, vector, waves_for};
use crate::mesh::Mesh;

const EULER: &str = "flow={ mach = 0.4, equations = 'euler' }";
const UNIFORM: [&str; 2] = ["initial={}", "flow.angle_of_attack=20"];

#[test]
fn a_periodic_box_conserves_mass_momentum_and_energy() {
    each(pairs(pairs(METHODS, SHAPES), [false, true]), |((method, shape), moving)| {
        let mesh = curved(shape, 5 - shape.dimension(), &[0, 1, 2], 2);
        // With an extra point, the scheme's own integrals are the exact ones that the test takes.
        // On a moving mesh, the volumes that a step integrates also differ from the true ones by its own error.
        let settings = [&[method, "space.extra_points=1"][..], &waves_for(shape, moving)].concat();
        let flow = Simulation::new(&mesh, WAVES, &settings);
        let totals = flow.totals();
        let state = flow.state();
        let flow = flow.finished();
        assert!(distance(&flow.state(), &state) > 1e-3);
        assert_below("the change", distance(&flow.totals(), &totals), 1e-11);
    });
}

#[test]
fn insulated_walls_keep_mass_and_energy_and_take_the_lost_momentum() {
    each(pairs(METHODS, ["{ kind = 'wall' }", "{ kind = 'slip' }"]), |(method, wall)| {
        let mesh = mixed(3);
        let mut flow = Simulation::new(&mesh, &format!("{WAVES}{}", all_boundaries(&mesh, wall)), &[method]);
        let mut expected = flow.totals();
        for impulse in flow.march(0.04).into_iter().flat_map(|step| step.impulse) {
            (0..2).for_each(|axis| expected[1 + axis] -= impulse[axis]);
        }
        assert_below("the imbalance", distance(&flow.totals(), &expected), 1e-11);
    });
}

#[test]
fn uniform_flow_stays_uniform_on_curved_and_on_deforming_elements() {
    let orders = [(1, 3, false), (3, 2, false), (1, 3, true), (3, 2, true), (2, 1, true)];
    each(pairs(pairs(METHODS, SHAPES), orders), |((method, shape), (order, geometry, moving))| {
        let mesh = curved(shape, 5 - shape.dimension(), &[0], geometry);
        let text = format!("{WAVES}{}", all_boundaries(&mesh, "{ kind = 'farfield' }"));
        let order = format!("space.order={order}");
        let settings =
            [&waves_for(shape, moving)[..], &UNIFORM, &[method, &order, "time={ step = 0.1, end = 0.2 }"]]
                .concat();
        assert_below("the error", Simulation::new(&mesh, &text, &settings).finished().error(), 1e-12);
    });
}

#[test]
fn one_periodic_cell_acts_as_several() {
    each(pairs(METHODS, SHAPES), |(method, shape)| {
        let dimension = shape.dimension();
        let [one, two] = [1, 2].map(|cells| {
            let mesh = Mesh::unit_box(shape, &[cells, 1, cells][..dimension], 0.0, &[0, 1, 2][..dimension]);
            let tiled = mesh.warped(1, |[x, y, z]| [cells as f64 * x, y, cells as f64 * z]);
            let flow = Simulation::new(&tiled, WAVES, &[&[method][..], &waves_for(shape, false)].concat())
                .finished();
            [flow.error(), flow.rms(|at| at.temperature - 1.0)]
        });
        assert_below("the difference", distance(&one, &two), 1e-9);
    });
}

#[test]
fn the_numbering_of_vertices_changes_nothing() {
    each(pairs(METHODS, SHAPES), |(method, shape)| {
        let [first, second] = [1, 2].map(|seed| {
            let mesh = rough(shape, 2, &[0, 2]).shuffled(seed);
            let text = format!("{WAVES}{}", all_boundaries(&mesh, "{ kind = 'wall' }"));
            // The rule that projects a state onto a simplex need not be symmetric, so it is given a polynomial.
            let start = "initial={ density = '1 + 0.1*y', pressure = 'p_inf*(1 + 0.2*y^2)' }";
            Simulation::new(&mesh, &text, &[method, start]).finished().force("ymin")
        });
        assert_below("the difference", distance(&first, &second), 1e-9);
    });
}

/// Some measures of a flow that does not vary along z, on a plane mesh or on its extrusion.
fn plane_flow(extruded: bool, periodic: &[usize], settings: &[&str]) -> Vec<f64> {
    let flat = curved(Quad, 3, periodic, 2);
    let (mesh, shape) = if extruded { (flat.extruded(1.0, 2).shuffled(4), Hex) } else { (flat, Quad) };
    let text = format!("{WAVES}{}", all_boundaries(&mesh, "{ kind = 'wall' }"));
    let start =
        format!("initial={{ velocity = {}, density = '1 + 0.1*y' }}", vector(shape, ["y*(1 - y)", "0", "0"]));
    let flow = Simulation::new(&mesh, &text, &[&[&start, "space.order=3"], settings].concat()).finished();
    let speeds = [0, 1, 2].map(|axis| flow.rms(|at| at.velocity[axis]));
    let friction = flow.solver.loads().unwrap().into_iter().flat_map(|load| load.friction);
    speeds.into_iter().chain([flow.error()]).chain(friction).collect()
}

#[test]
fn an_extruded_inviscid_flow_equals_its_plane_run() {
    each(METHODS, |method| {
        let [plane, solid] = [false, true].map(|extruded| plane_flow(extruded, &[0], &[method, EULER]));
        assert_below("the difference", distance(&solid, &plane), 1e-8);
    });
}

/// A jump across a face has a normal stress along the span, which the symmetry term feels and the faces across
/// the span do not. So the runs are the same only without that term: in mixed HDG, away from walls.
#[test]
fn an_extruded_viscous_flow_equals_its_plane_run() {
    each(["flow.reynolds=50", "flow.reynolds=0.5"], |gas| {
        let [plane, solid] = [false, true].map(|extruded| plane_flow(extruded, &[0, 1], &[MIXED_HDG, gas]));
        assert_below("the difference", distance(&solid, &plane), 1e-8);
    });
    each(METHODS, |method| {
        let [plane, solid] = [false, true].map(|extruded| plane_flow(extruded, &[0], &[method]));
        let finer = plane_flow(false, &[0], &[method, "space.order=6"]);
        assert_below(
            "the difference over the error",
            distance(&solid, &plane) / distance(&finer, &plane),
            0.01,
        );
    });
}

#[test]
fn a_moving_body_feels_the_force_of_a_fixed_one_in_the_equivalent_stream() {
    let settings = toml::from_str("generator = 'cylinder'\ncells = [8, 4]\nfarfield = 4\ngeometry_order = 2");
    let mesh = Mesh::from_settings(&settings.unwrap()).unwrap();
    let text = "flow = { mach = 0.3, reynolds = 20 }\nspace.order = 2\ntime = { step = 0.02, end = 0.06 }\n\
                newton.tolerance = 1e-12\nboundary.farfield.kind = 'state'";
    let walls = ["{ kind = 'wall' }", "{ kind = 'wall', temperature = 1.1 }", "{ kind = 'slip' }"];
    each(pairs(METHODS, walls), |(method, wall)| {
        let wall = format!("boundary.wall={wall}");
        let stream = ["initial.velocity=[0.4, 0.3]", "boundary.farfield.velocity=[0.4, 0.3]"];
        let fixed = Simulation::new(&mesh, text, &[method, &wall, stream[0], stream[1]]).finished();
        let mut moving =
            Simulation::new(&mesh, text, &[method, &wall, "motion.translation=['0.6*t', '-0.3*t']"]);
        let body = moving.boundary("wall");
        let steps = moving.march(0.06);
        assert_below("the difference", distance(&moving.force("wall"), &fixed.force("wall")), 1e-8);
        for step in steps {
            let [along, across, _] = step.impulse[body];
            assert_below("the work's error", step.work[body] - (0.6 * along - 0.3 * across), 1e-12);
        }
    });
}

#[test]
fn threads_and_executors_change_no_bit() {
    let solvers = ["linear={}", "linear.preconditioner=ilu", "linear.preconditioner=multigrid"];
    each(pairs(METHODS, solvers), |(method, solver)| {
        let mesh = mixed(4);
        let text = format!("{WAVES}{}", all_boundaries(&mesh, "{ kind = 'wall' }"));
        let state = |threads, executor| {
            let settings = [
                method,
                solver,
                executor,
                super::STIRRING,
                "runtime.patch_size=3",
                "time.end=0.02",
                "newton.tolerance=1e-5",
            ];
            Simulation::on_threads(threads, &mesh, &text, &settings).unwrap().finished().state()
        };
        let graph = "runtime.executor=graph";
        let loops = "runtime.executor=loops";
        let serial = state(1, graph);
        for (threads, executor) in [(2, graph), (3, graph), (1, loops), (2, loops)] {
            assert!(state(threads, executor) == serial, "{threads} threads with {executor} differ");
        }
    });
}
