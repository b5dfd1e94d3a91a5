//! Tests of the numerics against exact solutions, and the means that they share.

mod accuracy;
mod boundaries;
mod convergence;
mod dye;
mod effort;
mod explicit;
mod frozen;
mod invariants;
mod jacobians;
mod manufactured;
mod mending;
mod meshes;
mod robustness;
mod shocks;
mod simulation;
mod solids;
mod solvers;
mod steady;
mod stepping;
mod symbols;
mod turbulence;

use std::fmt::Debug;
use std::panic::{AssertUnwindSafe, catch_unwind};

use schurflow_kernels::shape::Shape;

const DG: &str = "space.method=dg";
const PRIMAL_HDG: &str = "space.method=primal-hdg";
const MIXED_HDG: &str = "space.method=mixed-hdg";
const METHODS: [&str; 3] = [DG, PRIMAL_HDG, MIXED_HDG];

const SHAPES: [Shape; 4] = [Shape::Triangle, Shape::Quad, Shape::Tet, Shape::Hex];
const ALL_SHAPES: [Shape; 6] =
    [Shape::Triangle, Shape::Quad, Shape::Tet, Shape::Hex, Shape::Prism, Shape::Pyramid];

/// A smooth flow with the period 1, far from uniform and from steady. In 3D it needs [`SPANWISE`].
const WAVES: &str = r#"
flow = { mach = 0.4, reynolds = 50 }
define = { a = "2*pi*x", b = "2*pi*y", c = "2*pi*z" }
initial.density = "1 + 0.1*sin(a + b + c)"
initial.velocity = ["0.8 + 0.2*cos(b - c)", "0.3 + 0.2*sin(a + 1)"]
initial.pressure = "p_inf*(1 + 0.1*cos(a - b + c))"
space.order = 2
time = { step = 0.02, end = 0.04 }
newton.tolerance = 1e-12
"#;
const SPANWISE: &str =
    r#"initial.velocity=["0.8 + 0.2*cos(b - c)", "0.3 + 0.2*sin(a + 1)", "0.4 + 0.2*cos(a + b)"]"#;

/// Deforms the inside of the unit box, and leaves its sides in x and y where they are.
const STIRRING: &str = r#"motion={ translation = ["0.03*sin(5*t)", "0.02*sin(3*t)"], pitch = "6*sin(4*t)", pivot = [0.5, 0.5], blend = [0.02, 0.45] }"#;
const STIRRING_3D: &str = r#"motion={ translation = ["0.03*sin(5*t)", "0.02*sin(3*t)", "0.02*sin(6*t)"], pitch = "6*sin(4*t)", pivot = [0.5, 0.5, 0], blend = [0.02, 0.45] }"#;

/// The overrides that give [`WAVES`] a shape's dimension, on a mesh that deforms or not.
fn waves_for(shape: Shape, moving: bool) -> Vec<&'static str> {
    let is_3d = shape.dimension() == 3;
    let mut overrides = Vec::new();
    if is_3d {
        overrides.push(SPANWISE);
    }
    if moving {
        overrides.push(if is_3d { STIRRING_3D } else { STIRRING });
    }
    overrides
}

/// A vector of formulas in a shape's dimension, as a case writes it.
fn vector(shape: Shape, components: [&str; 3]) -> String {
    format!("{:?}", &components[..shape.dimension()])
}

/// Checks every case, and then names all that failed: the pattern says more than the first failure.
#[track_caller]
fn each<T: Debug>(cases: impl IntoIterator<Item = T>, check: impl Fn(T)) {
    let fails = |case: T| {
        let name = format!("{case:?}");
        println!("{name}");
        catch_unwind(AssertUnwindSafe(|| check(case))).is_err().then_some(name)
    };
    let failed: Vec<String> = cases.into_iter().filter_map(fails).collect();
    assert!(failed.is_empty(), "these cases failed:\n{}", failed.join("\n"));
}

fn pairs<A: Copy, B>(
    first: impl IntoIterator<Item = A>,
    second: impl IntoIterator<Item = B> + Clone,
) -> Vec<(A, B)> {
    first.into_iter().flat_map(|a| second.clone().into_iter().map(move |b| (a, b))).collect()
}

#[track_caller]
fn assert_below(what: &str, value: f64, bound: f64) {
    println!("  {what}: {value:.2e}");
    assert!(value.abs() < bound, "{what} is {value:e}, which is not below {bound:e}");
}

/// Checks the errors with two counts of cells a side, or of steps.
#[track_caller]
fn assert_rate(what: &str, [coarse, fine]: [f64; 2], counts: [usize; 2], least: f64) {
    let rate = (coarse / fine).log(counts[1] as f64 / counts[0] as f64);
    println!("  {what}: {coarse:.2e}, {fine:.2e}, rate {rate:.2}");
    assert!(rate > least, "{what} falls from {coarse:e} to {fine:e}: a rate of {rate:.2}, not {least}");
}

fn norm(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(|value| value * value).sum::<f64>().sqrt()
}

/// The distance between two lists of numbers, relative to the size of the second.
fn distance(found: &[f64], expected: &[f64]) -> f64 {
    assert_eq!(found.len(), expected.len());
    norm(found.iter().zip(expected).map(|(a, b)| a - b)) / norm(expected.iter().copied())
}
