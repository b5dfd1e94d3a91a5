//! The products and solves that faer does, on matrices whose columns are padded.

use bumpalo::Bump;
use fastrand::Rng;
use schurflow_kernels::dense::{Matrix, TileEntry, Update, UpperTriangle};

use crate::{assert_near, random_matrix};

#[test]
fn packed_products_set_add_and_subtract() {
    let arena = Bump::new();
    let random = &mut Rng::with_seed(1);
    for (update, kept, sign) in
        [(Update::Set, 0.0, 1.0), (Update::Add, 1.0, 1.0), (Update::Subtract, 1.0, -1.0)]
    {
        let left = random_matrix(&arena, random, 75, 41);
        let right = random_matrix(&arena, random, 41, 53);
        let before = random_matrix(&arena, random, 75, 53);
        let mut result = Matrix::new(&arena, 75, 53);
        result.copy_corner(&before, 0);
        f64::multiply_packed(update, &mut result, &left, &right);
        for (row, column) in (0..75).flat_map(|row| (0..53).map(move |column| (row, column))) {
            let product: f64 = (0..41).map(|k| left.column(k)[row] * right.column(column)[k]).sum();
            assert_near(
                result.column(column)[row],
                kept * before.column(column)[row] + sign * product,
                1e-13,
            );
        }
    }
}

#[test]
fn augmented_systems_are_solved_with_pivoting() {
    let arena = Bump::new();
    let random = &mut Rng::with_seed(1);
    for size in [0, 1, 2, 7, 40, 125] {
        let mut system = random_matrix(&arena, random, size, size + 2);
        if size > 1 {
            system.column_mut(0)[0] = 0.0;
        }
        let mut solved = Matrix::new(&arena, size, size + 2);
        solved.copy_corner(&system, 0);
        solved.solve_augmented(&arena);
        for (row, side) in (0..size).flat_map(|row| [(row, size), (row, size + 1)]) {
            let product = (0..size).map(|k| system.column(k)[row] * solved.column(side)[k]).sum();
            assert_near(product, system.column(side)[row], 1e-10);
        }
    }
}

#[test]
fn a_triangle_solves_with_its_leading_columns() {
    let mut triangle = UpperTriangle::new(3);
    triangle.column_mut(0).copy_from_slice(&[2.0]);
    triangle.column_mut(1).copy_from_slice(&[1.0, 4.0]);
    let mut values = [4.0, 8.0];
    triangle.solve(&mut values);
    assert_eq!(values, [1.0, 2.0]);
    let mut values = [2.0, 9.0];
    triangle.solve_transposed(&mut values);
    assert_eq!(values, [1.0, 2.0]);
}
