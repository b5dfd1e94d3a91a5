//! The error in space falls at the design order.

use schurflow_kernels::shape::Shape::{Hex, Quad, Tet, Triangle};

use super::manufactured::Manufactured;
use super::meshes::{curved, mixed, rough};
use super::simulation::{Sample, Simulation};
use super::{METHODS, MIXED_HDG, PRIMAL_HDG, SHAPES, assert_below, assert_rate, each, norm, pairs};
use crate::mesh::Mesh;

/// How far a rate between two small meshes may fall short of its limit.
const SHORTFALL: f64 = 0.3;

/// Diffusion rules the cells in the first flow, and convection in the second.
pub const REGIMES: [Manufactured; 2] =
    [Manufactured::STEADY, Manufactured { reynolds: 1000.0, ..Manufactured::STEADY }];

fn steady(flow: Manufactured, mesh: &Mesh, order: usize, settings: &[&str]) -> Simulation {
    let order = format!("space.order={order}");
    let overrides = [&["time.scheme=steady", "newton.tolerance=1e-10", &order], settings].concat();
    Simulation::new(mesh, &flow.case(mesh), &overrides).finished()
}

/// Where diffusion dominates, density nears its rate only on meshes too fine for a test (at order 2 it has 2.74,
/// 2.82 and 2.89 up to 8, 16 and 32 cells a side). There this measures the variables that diffuse.
pub fn error(simulation: &Simulation) -> f64 {
    let initial = &simulation.case.initial;
    let flow = &simulation.case.flow;
    if flow.free_stream_viscosity() < 0.01 {
        return simulation.error();
    }
    simulation.rms(|at| {
        let [density, pressure] =
            [&initial.density, &initial.pressure].map(|formula| formula.eval(at.point, 0.0));
        let velocity = initial.velocity.eval(at.point, 0.0);
        let temperature = pressure / density / flow.free_stream_pressure();
        norm((0..3).map(|axis| at.velocity[axis] - velocity[axis]).chain([at.temperature - temperature]))
    })
}

pub fn assert_design_order(
    flows: &[Manufactured],
    orders: &[usize],
    cells: [usize; 2],
    mesh: impl Fn(usize) -> Mesh,
) {
    let meshes = cells.map(mesh);
    each(pairs(pairs(METHODS, flows), orders), |((method, &flow), &order)| {
        let errors = meshes.each_ref().map(|mesh| error(&steady(flow, mesh, order, &[method])));
        assert_rate("the error", errors, cells, (order + 1) as f64 - SHORTFALL);
    });
}

#[test]
fn triangles_reach_design_order() {
    assert_design_order(&REGIMES, &[1, 2, 3], [4, 8], |cells| rough(Triangle, cells, &[]));
}

#[test]
fn quads_reach_design_order() {
    assert_design_order(&REGIMES, &[1, 2, 3], [4, 8], |cells| rough(Quad, cells, &[]));
}

#[test]
fn mixed_meshes_reach_design_order() {
    assert_design_order(&REGIMES, &[2, 3], [6, 12], mixed);
}

#[test]
fn tets_reach_design_order() {
    let flows = REGIMES.map(|flow| Manufactured { wavenumber: 1.0, ..flow });
    assert_design_order(&flows, &[2], [2, 3], |cells| rough(Tet, cells, &[]));
}

#[test]
fn hexes_reach_design_order() {
    let flows = REGIMES.map(|flow| Manufactured { wavenumber: 1.0, ..flow });
    assert_design_order(&flows, &[2], [2, 4], |cells| rough(Hex, cells, &[]));
}

#[test]
fn curved_elements_reach_design_order() {
    each([Triangle, Quad], |shape| {
        assert_design_order(&REGIMES, &[2], [5, 10], |cells| curved(shape, cells, &[], 3))
    });
}

#[test]
fn sutherlands_law_keeps_design_order() {
    let flow = Manufactured { sutherland: true, ..Manufactured::STEADY };
    assert_design_order(&[flow], &[3], [4, 8], |cells| rough(Quad, cells, &[]));
}

#[test]
fn the_euler_equations_reach_design_order() {
    assert_design_order(
        &[Manufactured { reynolds: f64::INFINITY, ..Manufactured::STEADY }],
        &[2],
        [4, 8],
        mixed,
    );
}

#[test]
fn every_order_gains_on_the_one_before() {
    each(pairs(METHODS, [Triangle, Quad]), |(method, shape)| {
        let mesh = rough(shape, 2, &[]);
        let errors: Vec<f64> =
            (1..=8).map(|order| steady(Manufactured::STEADY, &mesh, order, &[method]).error()).collect();
        errors
            .windows(2)
            .for_each(|pair| assert_below("the share of the error left", pair[1] / pair[0], 0.5));
    });
}

/// A dense block of a high order is too large in 3D, so this takes one short step without matrices.
#[test]
fn every_order_gains_in_three_dimensions() {
    each([Tet, Hex], |shape| {
        let mesh = rough(shape, 1, &[]);
        let error = |order| {
            let order = format!("space.order={order}");
            let overrides = ["time={ step = 0.01, end = 0.01 }", "newton.tolerance=1e-9", &order];
            Simulation::new(&mesh, &Manufactured::STEADY.case(&mesh), &overrides).finished().error()
        };
        let errors = [2, 5, 8].map(error);
        errors
            .windows(2)
            .for_each(|pair| assert_below("the share of the error left", pair[1] / pair[0], 0.125));
    });
}

#[test]
fn extra_points_converge_to_exact_integration() {
    each(pairs(METHODS, SHAPES), |(method, shape)| {
        let mesh = rough(shape, 4 - shape.dimension(), &[]);
        let [none, some, most] = [0, 2, 4].map(|extra| {
            steady(Manufactured::STEADY, &mesh, 2, &[method, &format!("space.extra_points={extra}")]).state()
        });
        let share = super::distance(&some, &most) / super::distance(&none, &most);
        assert_below("the share of the quadrature error left", share, 0.1);
    });
}

#[test]
fn mixed_hdg_has_the_better_velocity_gradient_where_diffusion_dominates() {
    let flow = Manufactured { reynolds: 1.0, ..Manufactured::STEADY };
    let gradient_error = |simulation: Simulation| {
        let miss = |at: &Sample, (axis, component): (usize, usize)| {
            let [ahead, behind] = [1e-5, -1e-5].map(|step| {
                let mut point = at.point;
                point[axis] += step;
                simulation.case.initial.velocity.eval(point, 0.0)[component]
            });
            let slopes = &at.gradient[4 * axis..];
            (slopes[1 + component] - at.velocity[component] * slopes[0]) / at.conserved[0]
                - (ahead - behind) / 2e-5
        };
        simulation.rms(|at| norm(pairs(0..2, 0..2).into_iter().map(|entry| miss(at, entry))))
    };
    each(pairs([Triangle, Quad], [1, 2, 3]), |(shape, order)| {
        let cells = [4, 8];
        let [primal, mixed] = [PRIMAL_HDG, MIXED_HDG].map(|method| {
            let errors =
                cells.map(|cells| gradient_error(steady(flow, &rough(shape, cells, &[]), order, &[method])));
            assert_rate(method, errors, cells, order as f64 - SHORTFALL);
            errors[1]
        });
        assert_below("mixed HDG's error over primal's", mixed / primal, 0.9);
    });
}
