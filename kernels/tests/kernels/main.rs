//! The building blocks of the kernels against their definitions.

mod dense;
mod fronts;
mod library;
mod polynomials;
mod shapes;
mod vectors;

use bumpalo::Bump;
use fastrand::Rng;
use schurflow_kernels::dense::Matrix;
use schurflow_kernels::simd::InstructionSet;

/// Runs a check with seeded random numbers on every instruction set of this processor.
fn on_every_instruction_set(check: impl Fn(&mut Rng)) {
    for instructions in InstructionSet::available() {
        println!("{instructions:?}");
        instructions.scope(|| check(&mut Rng::with_seed(1)));
    }
}

/// Numbers between −1 and 1.
fn numbers(random: &mut Rng, count: usize) -> Vec<f64> {
    (0..count).map(|_| 2.0 * random.f64() - 1.0).collect()
}

fn random_matrix<'a>(arena: &'a Bump, random: &mut Rng, rows: usize, columns: usize) -> Matrix<'a> {
    let mut matrix = Matrix::new(arena, rows, columns);
    (0..columns).for_each(|column| matrix.column_mut(column).copy_from_slice(&numbers(random, rows)));
    matrix
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not within {tolerance} of {expected}");
}
