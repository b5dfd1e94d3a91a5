//! The Spalart–Allmaras model in every method. Its own terms are tested beside their code.

use schurflow_kernels::shape::Shape::{Hex, Quad, Triangle};

use super::jacobians::{assert_exact, conditions};
use super::manufactured::Manufactured;
use super::meshes::{curved, rough};
use super::simulation::{Sample, Simulation, formulas};
use super::{METHODS, SHAPES, WAVES, assert_below, assert_rate, distance, each, pairs, waves_for};
use crate::mesh::Mesh;

pub const MODEL: &str = "flow.turbulence=spalart-allmaras";

/// Takes both of the model's branches.
pub const ROUGH_MODEL: &str = "initial.nu_tilde=4 + 9*sin(a - b + c + 0.4)";

const MANUFACTURED: Manufactured =
    Manufactured { reynolds: 100.0, sutherland: true, turbulent: true, ..Manufactured::STEADY };

/// Of the mean flow, and of the model's variable.
fn manufactured_errors(mesh: &Mesh, settings: &[&str]) -> [f64; 2] {
    let settings = [&["time.scheme=steady", "newton.tolerance=1e-11"], settings].concat();
    let flow = Simulation::new(mesh, &MANUFACTURED.case(mesh), &settings).finished();
    let model = mesh.dimension() + 2;
    let exact = |sample: &Sample| formulas(&flow.case, mesh.dimension(), sample.point, 0.0)[model];
    [super::accuracy::error(&flow), flow.rms(|sample| sample.conserved[model] - exact(sample))]
}

#[test]
fn a_manufactured_turbulent_flow_converges_at_the_design_order() {
    let counts = [6, 12];
    each(pairs(pairs([Triangle, Quad], METHODS), 1..=3), |((shape, method), order)| {
        let space = format!("space.order={order}");
        let errors = counts.map(|cells| manufactured_errors(&rough(shape, cells, &[]), &[method, &space]));
        let least = f64::from(order) + 0.7;
        assert_rate("the error", errors.map(|[mean, _]| mean), counts, least);
        assert_rate("the model's error", errors.map(|[_, model]| model), counts, least);
    });
}

#[test]
fn a_manufactured_turbulent_flow_converges_in_three_dimensions() {
    let counts = [2, 4];
    each(METHODS, |method| {
        let errors =
            counts.map(|cells| manufactured_errors(&rough(Hex, cells, &[]), &[method, "space.order=2"]));
        assert_rate("the error", errors.map(|[mean, _]| mean), counts, 2.5);
        assert_rate("the model's error", errors.map(|[_, model]| model), counts, 2.5);
    });
}

#[test]
fn turbulent_jacobians_are_exact_on_every_shape_at_rest_and_in_motion() {
    each(pairs(SHAPES, [false, true]), |(shape, moving)| {
        let settings =
            [&[MODEL, ROUGH_MODEL, "flow.viscosity=sutherland"][..], &waves_for(shape, moving)].concat();
        assert_exact(&curved(shape, 4 - shape.dimension(), &[0], 2), "{ kind = 'wall' }", &settings);
    });
}

#[test]
fn turbulent_jacobians_are_exact_for_every_boundary_condition() {
    each(conditions(Quad), |condition| {
        assert_exact(&curved(Quad, 2, &[], 2), &condition, &[MODEL, ROUGH_MODEL])
    });
}

/// The model's variable is then carried like a dye, whatever the density does.
#[test]
fn a_uniform_model_variable_stays_uniform_without_walls_or_production() {
    // Production needs vorticity, so the flow is one of sound waves, with next to no viscosity.
    let sound = [
        "initial.velocity=['1 + 0.1*sin(a)', 0]",
        "initial.density=1 + 0.1*cos(a)",
        "initial.pressure=p_inf",
    ];
    each(METHODS, |method| {
        let mesh = Mesh::unit_box(Quad, &[4, 1], 0.0, &[0, 1]);
        let flow = Simulation::new(
            &mesh,
            WAVES,
            &[&[MODEL, method, "flow.nu_tilde=5", "flow.reynolds=5e6"][..], &sound].concat(),
        );
        let drift = flow.finished().rms(|sample| 1e6 * sample.conserved[4] / sample.conserved[0] - 1.0);
        assert_below("the drift", drift, 1e-9);
    });
}

/// The wall distance must be taken to where the walls have gone.
#[test]
fn a_turbulent_channel_that_is_carried_along_is_the_one_at_rest() {
    let text = "flow = { mach = 0.3, reynolds = 100, turbulence = 'spalart-allmaras' }\n\
                initial = { velocity = ['4*y*(1 - y)', 0], nu_tilde = '80*y*(1 - y)' }\n\
                boundary = { ymin.kind = 'wall', ymax.kind = 'wall' }\n\
                time = { step = 0.05, end = 0.2 }\nnewton.tolerance = 1e-11\n";
    let carried = ["motion.translation=[0, '0.5*t']", "initial.velocity=['4*y*(1 - y)', 0.5]"];
    each(METHODS, |method| {
        let [at_rest, moving] = [&[][..], &carried].map(|motion| {
            let flow = Simulation::new(&rough(Quad, 3, &[0]), text, &[&[method], motion].concat()).finished();
            flow.state().into_iter().skip(4).step_by(5).collect::<Vec<_>>()
        });
        assert_below("the difference", distance(&moving, &at_rest), 1e-7);
    });
}
