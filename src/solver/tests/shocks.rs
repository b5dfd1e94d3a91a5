//! Shocks, resolved and captured, against exact solutions.

use std::f64::consts::PI;

use schurflow_kernels::shape::Point;
use schurflow_kernels::shape::Shape::{Hex, Quad, Triangle};

use super::jacobians::{EXACTLY, OPERATORS, Solve, conditions};
use super::meshes::{all_boundaries, curved, rough};
use super::simulation::{Sample, Simulation, formulas};
use super::turbulence::{MODEL, ROUGH_MODEL};
use super::{
    DG, METHODS, PRIMAL_HDG, SHAPES, WAVES, assert_below, assert_rate, distance, each, norm, pairs, waves_for,
};
use crate::mesh::Mesh;

const GAMMA: f64 = 1.4;
const CAPTURING: &str = "space.shock_capturing=true";
const EXPLICIT: &str = "time.scheme=explicit";

/// A row of cells, about as high as they are long.
fn tube(cells: usize) -> Mesh {
    Mesh::unit_box(Quad, &[cells, 1], 0.0, &[1]).warped(1, |[x, y, _]| [x, y / cells as f64, 0.0])
}

/// Becker's shock at Mach 2, whose total enthalpy is uniform since the Prandtl number is 3/4.
mod becker {
    use super::GAMMA;

    pub const REYNOLDS: f64 = 8.0;
    const BEHIND: f64 = 0.375;
    const ENTHALPY: f64 = 0.5 + 0.25 / (GAMMA - 1.0);

    /// Density, velocity and pressure, by bisection of the position as a function of the velocity.
    pub fn flow(x: f64) -> [f64; 3] {
        let width = 8.0 * GAMMA / (3.0 * (GAMMA + 1.0) * REYNOLDS * (1.0 - BEHIND));
        let position = |speed: f64| 0.85 + width * ((1.0 - speed).ln() - BEHIND * (speed - BEHIND).ln());
        let mut bracket = [BEHIND, 1.0];
        for _ in 0..60 {
            let middle = 0.5 * (bracket[0] + bracket[1]);
            bracket[usize::from(position(middle) < x)] = middle;
        }
        let speed = bracket[0];
        [speed.recip(), speed, (GAMMA - 1.0) / GAMMA * (ENTHALPY - 0.5 * speed * speed) / speed]
    }
}

fn viscous_shock_error(cells: usize, settings: &[&str]) -> f64 {
    let side = |name: &str, x: f64| {
        let [density, speed, pressure] = becker::flow(x);
        format!(
            "boundary.{name} = {{ kind = 'state', density = {density}, velocity = [{speed}, 0], pressure = {pressure} }}\n"
        )
    };
    let text = format!(
        "flow = {{ mach = 2, reynolds = {}, prandtl = 0.75 }}\ntime.scheme = 'steady'\n\
         newton.tolerance = 1e-11\n{}{}",
        becker::REYNOLDS,
        side("xmin", 0.0),
        side("xmax", 1.0)
    );
    let mut flow = Simulation::new(&tube(cells), &text, settings);
    let exact = |[x, ..]: Point| {
        let [density, speed, pressure] = becker::flow(x);
        [density, 1.0, 0.0, pressure / (GAMMA - 1.0) + 0.5 * speed, 0.0]
    };
    flow.solver.project(0.0, exact).unwrap();
    flow.finished().rms(|sample| sample.conserved[0] - exact(sample.point)[0])
}

#[test]
fn a_resolved_viscous_shock_converges_to_the_exact_one() {
    let counts = [12, 24];
    each(pairs(METHODS, [2, 3]), |(method, order)| {
        let space = format!("space={{ order = {order}, shock_capturing = false }}");
        let errors = counts.map(|cells| viscous_shock_error(cells, &[&space, method]));
        assert_rate("the error", errors, counts, f64::from(order) + 0.7);
    });
}

#[test]
fn the_artificial_viscosity_vanishes_once_a_viscous_shock_is_resolved() {
    each(METHODS, |method| {
        let [coarse, fine] = [8, 128].map(|cells| viscous_shock_error(cells, &[method, CAPTURING]));
        assert!(coarse > 1e-3, "the coarse mesh does not engage the viscosity: its error is {coarse:e}");
        assert_below("the error", fine, 1e-8);
    });
}

/// Two states that meet at `x = 0.5`, each as density, velocity and pressure.
fn riemann(cells: usize, [left, right]: [[f64; 3]; 2], end: f64, settings: &[&str]) -> Simulation {
    // The meeting lies inside an element, so the projection overshoots.
    let [density, speed, pressure] = [0, 1, 2].map(|i| format!("'if(x < 0.5, {}, {})'", left[i], right[i]));
    let text = format!(
        "flow = {{ mach = {}, equations = 'euler' }}\nspace.shock_capturing = true\n\
         initial = {{ density = {density}, velocity = [{speed}, 0], pressure = {pressure} }}\n\
         boundary = {{ xmin.kind = 'slip', xmax.kind = 'slip' }}\ntime.end = {end}\n",
        (GAMMA * left[2]).sqrt().recip()
    );
    Simulation::new(&tube(cells), &text, settings)
}

/// The largest relative distance of the pressure and the velocity from a plateau's, over a stretch of the tube.
fn plateau_error(flow: &Simulation, [from, to]: [f64; 2], pressure: f64, speed: f64) -> f64 {
    let error = |sample: &Sample| norm([sample.pressure / pressure - 1.0, sample.velocity[0] / speed - 1.0]);
    let samples = flow.samples();
    samples.iter().filter(|sample| (from..to).contains(&sample.point[0])).map(error).fold(0.0, f64::max)
}

#[test]
fn sods_tube_has_its_exact_plateau_and_conserves() {
    let implicit = METHODS.map(|method| [method, "time.step=0.004"]);
    each(implicit.into_iter().chain([[DG, EXPLICIT]]), |settings| {
        let flow = riemann(41, [[1.0, 0.0, 1.0], [0.125, 0.0, 0.1]], 0.2, &settings);
        let before = flow.totals();
        let flow = flow.finished();
        assert_below("the plateau's error", plateau_error(&flow, [0.56, 0.78], 0.30313, 0.92745), 0.02);
        let after = flow.totals();
        assert_below(
            "the change of mass and energy",
            distance(&[after[0], after[3]], &[before[0], before[3]]),
            1e-5,
        );
        let lowest = flow.samples().iter().map(|sample| sample.pressure).fold(f64::INFINITY, f64::min);
        assert!(lowest > 0.097, "the pressure undershoots to {lowest}");
    });
}

/// The third test of Toro's book, with pressures a hundred thousand apart.
#[test]
fn a_blast_stays_positive() {
    let implicit = [DG, PRIMAL_HDG].map(|method| [method, "time.step=4e-4"]);
    each(implicit.into_iter().chain([[DG, EXPLICIT]]), |settings| {
        let flow = riemann(41, [[1.0, 0.0, 1000.0], [1.0, 0.0, 0.01]], 0.012, &settings).finished();
        assert_below("the plateau's error", plateau_error(&flow, [0.42, 0.66], 460.894, 19.5975), 0.05);
    });
}

/// Two rarefactions leave next to a vacuum between them.
#[test]
fn parting_streams_stay_positive() {
    let flow = riemann(41, [[1.0, -2.0, 0.4], [1.0, 2.0, 0.4]], 0.08, &[EXPLICIT]).finished();
    let least = flow.samples().iter().map(|sample| sample.conserved[0]).fold(f64::INFINITY, f64::min);
    assert!(least > 0.0 && least < 0.06, "the least density is {least}, and exactly 0.022");
}

#[test]
fn a_bow_shock_at_mach_six_has_the_pitot_pressure_and_no_carbuncle() {
    let text = "flow = { mach = 6, equations = 'euler' }\nspace.order = 2\ntime.scheme = 'steady'\n\
                boundary = { xmin.kind = 'slip', xmax.kind = 'farfield', ymin.kind = 'outflow', ymax.kind = 'outflow' }\n";
    each([(Quad, DG), (Quad, PRIMAL_HDG), (Triangle, PRIMAL_HDG)], |(shape, method)| {
        let mesh = Mesh::unit_box(shape, &[10, 14], 0.0, &[]).warped(2, |[outward, around, _]| {
            let (sine, cosine) = (PI * (around - 0.5)).sin_cos();
            [-(1.0 + outward) * cosine, -(1.0 + 2.6 * outward) * sine, 0.0]
        });
        let samples = Simulation::new(&mesh, text, &[method]).finished().samples();

        // Rayleigh's formula. A carbuncle would take much of this away.
        let free_pressure = 1.0 / (GAMMA * 36.0);
        let highest = samples.iter().map(|sample| sample.pressure).fold(0.0, f64::max);
        assert_below("the pitot pressure's error", highest / (46.8152 * free_pressure) - 1.0, 0.02);

        let free_enthalpy = GAMMA / (GAMMA - 1.0) * free_pressure + 0.5;
        let on_body = samples.iter().filter(|sample| norm(sample.point) < 1.1);
        let errors = on_body.map(|sample| {
            (sample.conserved[3] + sample.pressure) / sample.conserved[0] / free_enthalpy - 1.0
        });
        assert_below("the total enthalpy's error", errors.map(f64::abs).fold(0.0, f64::max), 0.005);
    });
}

/// The waves are coarse enough to engage every part of the sensor, and the strength varies with them.
fn assert_exact(mesh: &Mesh, condition: &str, settings: &[&str]) {
    let text = format!("{WAVES}{}", all_boundaries(mesh, condition));
    each(OPERATORS, |operator| {
        let mut flow = Simulation::new(mesh, &text, &[&[EXACTLY][..], &operator, settings].concat());
        let state = |point: Point| {
            let mut state = formulas(&flow.case, mesh.dimension(), point, 0.0);
            *state.last_mut().unwrap() = 0.2 + 0.1 * (2.0 * PI * (point[0] + point[1])).sin();
            state
        };
        flow.solver.project(0.0, state).unwrap();
        Solve::of(flow.solver).assert_exact();
    });
}

#[test]
fn jacobians_are_exact_with_artificial_viscosity() {
    let steep = "initial.pressure=p_inf*(1 + 0.4*cos(a - b + c))";
    each(pairs(SHAPES, [false, true]), |(shape, moving)| {
        let settings = [&[CAPTURING, steep][..], &waves_for(shape, moving)].concat();
        assert_exact(&curved(shape, 4 - shape.dimension(), &[0], 2), "{ kind = 'wall' }", &settings);
    });
    each([Triangle, Hex], |shape| {
        let settings = [&[CAPTURING, steep, MODEL, ROUGH_MODEL][..], &waves_for(shape, false)].concat();
        assert_exact(&curved(shape, 4 - shape.dimension(), &[0], 2), "{ kind = 'wall' }", &settings);
    });
    let euler = "flow={ mach = 0.4, equations = 'euler' }";
    each(conditions(Quad).into_iter().filter(|condition| !condition.contains("heat_flux")), |condition| {
        assert_exact(&curved(Quad, 2, &[], 2), &condition, &[euler, CAPTURING, steep]);
    });
}

#[test]
fn a_resolved_flow_does_not_feel_the_capturing() {
    each(METHODS, |method| {
        let [plain, captured] = ["space.shock_capturing=false", CAPTURING].map(|capturing| {
            let flow =
                Simulation::new(&rough(Quad, 10, &[0, 1]), WAVES, &[method, "space.order=4", capturing]);
            flow.finished().samples().iter().map(|sample| sample.pressure).collect::<Vec<_>>()
        });
        assert_below("the difference", distance(&captured, &plain), 1e-10);
    });
}
