//! Newton's update solves `J · update = F`, where `J` is measured by differences of the whole residual. That
//! checks the matrix or product in use and, for HDG, that the condensed solve equals the uncondensed one.

use schurflow_kernels::shape::Shape::{self, Hex, Quad, Triangle};
use schurflow_kernels::simd::InstructionSet;

use super::meshes::{all_boundaries, curved, mixed, rough};
use super::simulation::Simulation;
use super::{DG, MIXED_HDG, PRIMAL_HDG, SHAPES, WAVES, assert_below, distance, each, pairs, waves_for};
use crate::mesh::Mesh;
use crate::solver::strategy::Purpose;
use crate::solver::{Counters, Marcher, Solver};
use crate::space::Unknowns;
use crate::time::Linearisation;

pub const EXACTLY: &str = r#"linear={ preconditioner = "direct", precision = "double", tolerance = 1e-11 }"#;
pub const OPERATORS: [[&str; 2]; 4] = [
    [DG, "linear.operator=matrix"],
    [DG, "linear.operator=matrix-free"],
    [PRIMAL_HDG, "linear.operator=matrix"],
    [MIXED_HDG, "linear.operator=matrix"],
];

/// One linear solve, at a state with jumps across every face.
pub struct Solve {
    residual: Vec<f64>,
    update: Vec<f64>,
    /// `J · update`, by central differences.
    product: Vec<f64>,
    iterations: usize,
}

fn read(unknowns: &Unknowns) -> Vec<f64> {
    unknowns.elements_and_traces().flat_map(|vector| vector.blocks().concat()).collect()
}

fn write(unknowns: &Unknowns, mut values: impl Iterator<Item = f64>) {
    for patch in unknowns.elements_and_traces().flat_map(|vector| vector.patches()) {
        patch.write().fill_with(|| values.next().unwrap());
    }
}

impl Solve {
    fn new(mesh: &Mesh, condition: &str, settings: &[&str]) -> Self {
        let text = format!("{WAVES}{}", all_boundaries(mesh, condition));
        Self::of(Simulation::new(mesh, &text, &[&[EXACTLY], settings].concat()).solver)
    }

    /// For any equations. The solver marches in time, with the settings [`EXACTLY`].
    pub fn of(mut solver: Solver) -> Self {
        solver.set_state(0.2, &solver.state()).unwrap();
        solver.marcher = Marcher::Idle;
        let linearisation = Linearisation::new(&mut solver.space, &solver.plan.linear(Purpose::TimeSteps));
        let space = &solver.space;
        let mut random = fastrand::Rng::with_seed(7);
        let mut counters = Counters::default();
        let state: Vec<f64> =
            read(&space.vectors.state).iter().map(|x| x + 2e-3 * (random.f64() - 0.5)).collect();
        let residual_at = |direction: &[f64], step: f64| {
            write(&space.vectors.state, state.iter().zip(direction).map(|(x, dx)| x + step * dx));
            space.evaluate_residual().unwrap();
            read(&space.vectors.residual)
        };
        space.set_shift(20.0, 0.0);
        // Without the mass term of the state itself, the update is rough and tries every entry of the matrix.
        space.apply_mass().unwrap();
        write(&space.vectors.forcing.clone().into(), read(&space.mass.clone().into()).into_iter());
        let residual = residual_at(&state, 0.0);
        linearisation.rebuild(space, &mut counters).unwrap();
        let iterations = linearisation.solve(space, 1e-11, &mut counters).unwrap().iterations;
        let update = read(&space.vectors.update);
        let step = 1e-5 / update.iter().fold(0.0, |most: f64, x| most.max(x.abs()));
        let [ahead, behind] = [step, -step].map(|step| residual_at(&update, step));
        let product = ahead.iter().zip(behind).map(|(a, b)| (a - b) / (2.0 * step)).collect();
        Self { residual, update, product, iterations }
    }

    pub fn assert_exact(&self) {
        assert_below("J · update − F", distance(&self.product, &self.residual), 1e-7);
        assert!(self.iterations <= 2, "the factors are not the operator's: {} iterations", self.iterations);
    }
}

pub fn assert_exact(mesh: &Mesh, condition: &str, settings: &[&str]) {
    each(OPERATORS, |operator| Solve::new(mesh, condition, &[&operator, settings].concat()).assert_exact());
}

pub fn conditions(shape: Shape) -> [String; 13] {
    let vector = super::vector(shape, ["0.7", "0.4", "0.2"]);
    let inward = super::vector(shape, ["0.6 - x", "0.4 - y", "0.5 - z"]);
    [
        "'farfield'".into(),
        "'slip'".into(),
        "'symmetry'".into(),
        format!("'wall', velocity = {vector}"),
        format!("'wall', velocity = {vector}, temperature = '1 + 0.1*x'"),
        format!("'inflow', direction = {inward}, total_temperature = 2, total_pressure = '1.5*p_inf'"),
        format!("'wall', velocity = {vector}, blowing = '0.3*(x - 0.4)', heat_flux = 0.2"),
        "'wall', blowing = '0.3*(y - 0.4)', temperature = 1.2".into(),
        format!("'inflow', velocity = {vector}, temperature = 1.1"),
        format!("'inflow', mass_flow = 2, direction = {inward}"),
        "'inflow', mass_flow = -1".into(),
        "'outflow', pressure = '0.9*p_inf', temperature = 1.3".into(),
        format!("'state', velocity = {vector}, density = '1 + 0.1*t'"),
    ]
    .map(|condition: String| format!("{{ kind = {condition} }}"))
}

#[test]
fn jacobians_are_exact_on_curved_elements_at_rest_and_in_motion() {
    each(pairs(SHAPES, [false, true]), |(shape, moving)| {
        assert_exact(&curved(shape, 5 - shape.dimension(), &[0, 1, 2], 2), "", &waves_for(shape, moving));
    });
}

#[test]
fn jacobians_are_exact_for_every_boundary_condition() {
    for shape in SHAPES {
        let mesh = curved(shape, 4 - shape.dimension(), &[], 2);
        each(pairs([(shape, false), (shape, true)], conditions(shape)), |((_, moving), condition)| {
            assert_exact(&mesh, &condition, &waves_for(shape, moving));
        });
    }
}

#[test]
fn jacobians_are_exact_for_every_gas_on_a_mixed_mesh() {
    each(
        ["flow.viscosity=constant", "flow.viscosity=sutherland", "flow={ mach = 0.4, equations = 'euler' }"],
        |gas| {
            assert_exact(&mixed(3), "{ kind = 'wall', temperature = 1 }", &[gas]);
        },
    );
}

#[test]
fn jacobians_are_exact_at_every_order() {
    each(pairs(1..=8, [0, 1]), |(order, extra)| {
        let space = format!("space={{ order = {order}, extra_points = {extra} }}");
        each(OPERATORS, |[method, operator]| {
            Solve::new(&mixed(2), "{ kind = 'slip' }", &[&space, method, operator]).assert_exact();
        });
    });
}

#[test]
fn jacobians_are_exact_where_an_element_is_its_own_neighbour() {
    each(SHAPES, |shape| assert_exact(&rough(shape, 1, &[0, 1, 2]), "", &waves_for(shape, false)));
}

#[test]
fn jacobians_are_exact_across_a_rotation() {
    each(pairs([Triangle, Quad, Hex], [1, 3]), |(shape, columns)| {
        let mesh = match shape {
            Hex => Mesh::annulus_sector(Quad, [columns, 2], 2, 0.4).extruded(0.5, 1),
            _ => Mesh::annulus_sector(shape, [columns, 2], 2, 0.4),
        };
        assert_exact(&mesh.shuffled(3), "{ kind = 'wall' }", &waves_for(shape, false));
    });
}

#[test]
fn the_finite_difference_product_is_near_the_exact_one() {
    each(SHAPES, |shape| {
        let product = [DG, "linear.operator=finite-difference", "linear.tolerance=1e-6"];
        let solve = Solve::new(
            &rough(shape, 2, &[0]),
            "{ kind = 'wall' }",
            &[&product[..], &waves_for(shape, true)].concat(),
        );
        assert_below("J · update − F", distance(&solve.product, &solve.residual), 1e-5);
    });
}

#[test]
fn recomputed_local_operators_give_the_update_of_kept_ones() {
    each(pairs([PRIMAL_HDG, MIXED_HDG], SHAPES), |(method, shape)| {
        let [kept, recomputed] =
            ["linear.local_operators=keep", "linear.local_operators=recompute"].map(|operators| {
                let settings = [&[method, operators][..], &waves_for(shape, true)].concat();
                Solve::new(&rough(shape, 2, &[0]), "{ kind = 'wall' }", &settings).update
            });
        assert_below("the difference", distance(&recomputed, &kept), 1e-11);
    });
}

#[test]
fn all_instruction_sets_give_one_residual_and_one_update() {
    each(pairs(OPERATORS, SHAPES), |(operator, shape)| {
        let mesh = curved(shape, 5 - shape.dimension(), &[0], 2);
        let settings = [&operator[..], &waves_for(shape, true)].concat();
        let solve = || Solve::new(&mesh, "{ kind = 'wall' }", &settings);
        let widest = solve();
        for instructions in InstructionSet::available() {
            let other = instructions.scope(solve);
            other.assert_exact();
            assert_below("the residuals' difference", distance(&other.residual, &widest.residual), 1e-11);
            assert_below("the updates' difference", distance(&other.update, &widest.update), 1e-10);
        }
    });
}
