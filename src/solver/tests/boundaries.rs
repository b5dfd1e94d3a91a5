//! Each kind of boundary against a flow that is known exactly.

use schurflow_kernels::shape::Shape::{Hex, Quad, Triangle};

use super::meshes::{all_boundaries, rough};
use super::simulation::Simulation;
use super::{METHODS, SHAPES, assert_below, assert_rate, distance, each, norm, pairs, vector};
use crate::mesh::Mesh;

const STEADY: &str = r#"
flow = { mach = 0.5, reynolds = 10 }
time.scheme = "steady"
newton.tolerance = 1e-9
"#;
const VISCOSITY: f64 = 0.1;
/// (γ − 1) M² Pr.
const HEATING: f64 = 0.4 * 0.25 * 0.72;

#[test]
fn couette_flow_has_its_exact_profile_and_drag_over_either_kind_of_wall() {
    let walls = [("", 0.0), (", temperature = 1", 1.0)];
    each(pairs(pairs(METHODS, SHAPES), walls), |((method, shape), (lower, cooled))| {
        let text = format!(
            "{STEADY}boundary.ymin = {{ kind = 'wall'{lower} }}\n\
             boundary.ymax = {{ kind = 'wall', temperature = 1, velocity = {} }}\ninitial.velocity = {}",
            vector(shape, ["1", "0", "0"]),
            vector(shape, ["y^2", "0", "0"]),
        );
        let (cells, order, bound) =
            if shape.dimension() == 2 { (2, "space.order=5", 1e-8) } else { (1, "space.order=3", 1e-4) };
        let flow = Simulation::new(&rough(shape, cells, &[0, 2]), &text, &[method, order]).finished();
        let temperature = |y: f64| 1.0 + HEATING / 2.0 * (1.0 - y) * (y + 1.0 - cooled);
        assert_below("the velocity's error", flow.rms(|at| at.velocity[0] - at.point[1]), bound);
        assert_below(
            "the temperature's error",
            flow.rms(|at| at.temperature - temperature(at.point[1])),
            bound,
        );
        assert_below("the fixed wall's error", flow.force("ymin")[0] - VISCOSITY, bound);
        assert_below("the sliding wall's error", flow.force("ymax")[0] + VISCOSITY, bound);
    });
}

/// The inner cylinder turns. The sector is periodic by rotation.
#[test]
fn taylor_couette_flow_reaches_design_order_between_curved_walls() {
    let angle = 0.5;
    let b = 4.0 / 3.0;
    let speed = |radius: f64| b / radius - radius / 3.0;
    let temperature = |radius: f64| 1.0 + HEATING * b * b * (1.0 - radius.powi(-2) - 0.75 * radius.log2());
    each(
        pairs(METHODS, [(Triangle, 2), (Triangle, 3), (Quad, 2), (Quad, 3), (Hex, 2)]),
        |(method, (shape, order))| {
            let text = format!(
                "{STEADY}space.order = {order}\ndefine.spin = '(4/(x^2 + y^2) - 1)/3'\ninitial.velocity = {swirl}\n\
             boundary.inner = {{ kind = 'wall', temperature = 1, velocity = {swirl} }}\n\
             boundary.outer = {{ kind = 'wall', temperature = 1 }}",
                swirl = vector(shape, ["-y*spin", "x*spin", "0"]),
            );
            let columns = if shape == Hex { [2, 4] } else { [4, 8] };
            let flows = columns.map(|columns| {
                let flat = Mesh::annulus_sector(
                    if shape == Hex { Quad } else { shape },
                    [columns, 2 * columns],
                    order + 1,
                    angle,
                );
                let mesh = if shape == Hex { flat.extruded(1.0, 1) } else { flat };
                Simulation::new(&mesh.shuffled(5), &text, &[method]).finished()
            });
            let errors = flows.each_ref().map(|flow| {
                flow.rms(|at| {
                    let [x, y, _] = at.point;
                    let [u, v, w] = at.velocity;
                    let radius = x.hypot(y);
                    let spin = speed(radius) / radius;
                    norm([u + y * spin, v - x * spin, w, at.temperature - temperature(radius)])
                })
            });
            assert_rate("the error", errors, columns, order as f64 + 0.7);
            let load = flows[1].solver.loads().unwrap()[flows[1].boundary("inner")];
            let torque = load.pressure_moment[2] + load.friction_moment[2];
            assert_below("the torque's error", torque / (-2.0 * VISCOSITY * b * angle) - 1.0, 1e-3);
        },
    );
}

/// An isentropic potential vortex between two arcs, where the pressure's force is known too.
#[test]
fn slip_walls_turn_an_inviscid_vortex() {
    let text = r#"
        flow = { mach = 0.5, equations = "euler" }
        define = { r2 = "x^2 + y^2", cooling = "1 - (gamma - 1)/2*mach^2/r2" }
        initial = { density = "cooling^2.5", velocity = ["-y/r2", "x/r2"], pressure = "p_inf*cooling^3.5" }
        boundary = { inner.kind = "slip", outer.kind = "slip" }
        time = { step = 0.1, end = 0.5 }
        newton.tolerance = 1e-11
    "#;
    each(pairs(METHODS, [Triangle, Quad]), |(method, shape)| {
        let flows = [2, 4].map(|columns| {
            Simulation::new(&Mesh::annulus_sector(shape, [columns, 2 * columns], 4, 0.5), text, &[method])
                .finished()
        });
        // Upwind methods are sure only of half an order less where the flow runs along faces.
        assert_rate("the error", flows.each_ref().map(Simulation::error), [2, 4], 3.5);
        let suction = (1.0 - 0.95_f64.powf(3.5)) / (1.4 * 0.25);
        let exact = [suction * 0.5_f64.sin(), suction * (1.0 - 0.5_f64.cos()), 0.0];
        assert_below("the force's error", distance(&flows[1].force("inner"), &exact), 1e-4);
    });
}

#[test]
fn planes_of_symmetry_stand_for_the_mirrored_flow() {
    let text = r#"
        flow = { mach = 0.5, reynolds = 20 }
        initial.velocity = ["0.5 + 0.2*cos(pi*y)*sin(2*pi*x)", "0.2*sin(pi*y)"]
        initial.density = "1 + 0.1*cos(pi*y)"
        space.order = 6
        time = { step = 0.05, end = 0.15 }
    "#;
    let moments = |flow: Simulation| {
        [
            flow.rms(|at| at.velocity[1]),
            flow.rms(|at| at.temperature - 1.0),
            flow.rms(|at| at.velocity[0] - 0.5),
        ]
    };
    each(METHODS, |method| {
        let whole = Mesh::unit_box(Quad, &[2, 4], 0.0, &[0, 1]).warped(1, |[x, y, z]| [x, 2.0 * y, z]);
        let half = Mesh::unit_box(Quad, &[2, 2], 0.0, &[0]);
        let [whole, half] = [whole, half].map(|mesh| {
            let text = format!("{text}{}", all_boundaries(&mesh, "{ kind = 'symmetry' }"));
            moments(Simulation::new(&mesh, &text, &[method]).finished())
        });
        assert_below("the difference", distance(&half, &whole), 1e-5);
    });
}

#[test]
fn total_conditions_and_back_pressure_set_the_isentropic_stream() {
    each(pairs(METHODS, SHAPES), |(method, shape)| {
        let text = format!(
            "{STEADY}space.order = 1\nboundary.xmax = {{ kind = 'outflow', pressure = '0.9*p_inf' }}\n\
             boundary.xmin = {{ kind = 'inflow', total_pressure = '1.2*p_inf', total_temperature = 1.1, direction = {} }}",
            vector(shape, ["4", "3", "0"]),
        );
        let flow = Simulation::new(&rough(shape, 2, &[1, 2]), &text, &[method]).finished();
        let temperature = 1.1 * 0.75_f64.powf(0.4 / 1.4);
        let speed = (2.0 * (1.1 - temperature) / (0.4 * 0.25)).sqrt();
        let exact = [0.8 * speed, 0.6 * speed, temperature, 0.9 / (1.4 * 0.25)];
        let error =
            flow.rms(|at| distance(&[at.velocity[0], at.velocity[1], at.temperature, at.pressure], &exact));
        assert_below("the error", error, 1e-9);
    });
}

#[test]
fn a_supersonic_outflow_ignores_its_pressure() {
    let text = "flow = { mach = 2, reynolds = 100 }\ntime = { step = 0.1, end = 0.2 }\n\
                boundary = { xmin.kind = 'farfield', xmax = { kind = 'outflow', pressure = '3*p_inf' } }";
    each(METHODS, |method| {
        assert_below(
            "the change",
            Simulation::new(&rough(Quad, 2, &[1]), text, &[method]).finished().error(),
            1e-12,
        );
    });
}

#[test]
fn a_far_field_restores_the_free_stream() {
    each(pairs(METHODS, SHAPES), |(method, shape)| {
        let mesh = rough(shape, 2, &[2]);
        let text = format!("{STEADY}{}", all_boundaries(&mesh, "{ kind = 'farfield' }"));
        let start = [
            "initial={ density = 1.2, pressure = '0.8*p_inf' }",
            "flow.angle_of_attack=30",
            "space.order=1",
            method,
        ];
        let flow = Simulation::new(&mesh, &text, &start).finished();
        let exact = [0.75_f64.sqrt(), 0.5, 1.0, 1.0];
        let error = flow
            .rms(|at| distance(&[at.velocity[0], at.velocity[1], at.temperature, at.conserved[0]], &exact));
        assert_below("the error", error, 1e-9);
    });
}

#[test]
fn sound_leaves_through_a_far_field_without_an_echo() {
    let text = r#"
        flow = { mach = 0.5, equations = "euler" }
        define.pulse = "1e-4*exp(-((x - 0.5)/0.15)^2)"
        initial = { density = "1 + pulse/gamma", pressure = "p_inf*(1 + pulse)" }
        boundary = { xmin.kind = "farfield", xmax.kind = "farfield" }
        space.order = 4
        time = { scheme = "esdirk4", step = 0.025, end = 1.1 }
        newton.tolerance = 1e-11
    "#;
    each(METHODS, |method| {
        let flow = Simulation::new(&Mesh::unit_box(Quad, &[8, 1], 0.0, &[1]), text, &[method]);
        let loudness = |flow: &Simulation| flow.rms(|at| at.pressure - flow.case.flow.free_stream_pressure());
        let before = loudness(&flow);
        assert_below("the share of the sound left", loudness(&flow.finished()) / before, 1e-3);
    });
}
