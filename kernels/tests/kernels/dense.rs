//! Matrix products, elimination and stored matrices, at sizes on both sides of each tile and panel.

use bumpalo::Bump;
use fastrand::Rng;
use schurflow_kernels::dense::{Eliminator, Extent, Matrix, Precision, ProductList, Run, Store, Update};

use crate::{assert_near, numbers, on_every_instruction_set, random_matrix};

fn sizes() -> impl Iterator<Item = usize> + Clone {
    (1..=18).chain([23, 24, 25, 31, 32, 33, 40, 47, 48, 49, 56, 57, 63, 64, 65, 72, 127, 128, 129])
}

fn copy<'a>(arena: &'a Bump, source: &Matrix) -> Matrix<'a> {
    let mut matrix = Matrix::new(arena, source.rows(), source.columns());
    matrix.copy_corner(source, 0);
    matrix
}

/// An entry of the product of the first `depth` columns of `left` with the first rows of `right`.
fn entry(left: &Matrix, right: &Matrix, depth: usize, [row, column]: [usize; 2]) -> f64 {
    (0..depth).map(|k| left.column(k)[row] * right.column(column)[k]).sum()
}

fn positions(matrix: &Matrix) -> impl Iterator<Item = [usize; 2]> + use<> {
    let rows = matrix.rows();
    (0..matrix.columns()).flat_map(move |column| (0..rows).map(move |row| [row, column]))
}

#[test]
fn products_match_the_triple_loop() {
    on_every_instruction_set(|random| {
        for (rows, columns) in sizes().flat_map(|rows| (1..=20).map(move |columns| (rows, columns))) {
            let arena = Bump::new();
            let depth = random.usize(1..20);
            let [left, right, mut set, old] =
                [(rows, depth), (depth, columns), (rows, columns), (rows, columns)]
                    .map(|(rows, columns)| random_matrix(&arena, random, rows, columns));
            let mut reduced = copy(&arena, &old);
            set.set_product(&left, &right);
            reduced.subtract_product(&left, &right);
            for position @ [row, column] in positions(&set) {
                let product = entry(&left, &right, depth, position);
                assert_near(set.column(column)[row], product, 1e-14);
                assert_near(reduced.column(column)[row], old.column(column)[row] - product, 1e-14);
            }
        }
    });
}

/// Checks that `[A B; C D]` became `[A⁻¹, A⁻¹B; −CA⁻¹, D − CA⁻¹B]`, by multiplying with `[A; C]`.
fn assert_eliminated(before: &Matrix, after: &Matrix, count: usize) {
    for position @ [row, column] in positions(before) {
        let own = if column < count { f64::from(row == column) } else { before.column(column)[row] };
        let expected = if row < count { own } else { own - after.column(column)[row] };
        assert_near(entry(before, after, count, position), expected, 1e-11);
    }
}

#[test]
fn elimination_inverts_and_condenses_whatever_the_order_of_the_rows() {
    on_every_instruction_set(|random| {
        for (count, shuffled) in sizes().flat_map(|count| [(count, false), (count, true)]) {
            let arena = Bump::new();
            let size = count + random.usize(..3) * random.usize(..30);
            let mut before = random_matrix(&arena, random, size, size);
            let mut strong: Vec<usize> = (0..count).collect();
            if shuffled {
                random.shuffle(&mut strong);
            }
            for (column, row) in strong.into_iter().enumerate() {
                before.column_mut(column)[column] = 0.0;
                before.column_mut(column)[row] = 100.0 * count as f64;
            }
            let mut after = copy(&arena, &before);
            Eliminator::new(&arena, count, size, &[1.0, 0.5, 2.0]).eliminate(&mut after, count);
            assert_eliminated(&before, &after, count);
        }
    });
}

#[test]
fn pivots_are_judged_with_their_rows_weights() {
    let arena = Bump::new();
    let mut matrix = Matrix::new(&arena, 2, 3);
    for (column, entries) in [[1.0, 1.0], [1e20, 1.0], [1e20, 2.0]].iter().enumerate() {
        matrix.column_mut(column).copy_from_slice(entries);
    }
    Eliminator::new(&arena, 2, 3, &[1e-20, 1.0]).eliminate(&mut matrix, 2);
    matrix.column(2).iter().for_each(|&unknown| assert_near(unknown, 1.0, 1e-15));
}

#[test]
fn a_singular_block_leaves_entries_that_are_not_finite() {
    let arena = Bump::new();
    let mut matrix = random_matrix(&arena, &mut Rng::with_seed(1), 9, 9);
    matrix.column_mut(4).fill(0.0);
    Eliminator::new(&arena, 9, 9, &[1.0]).eliminate(&mut matrix, 9);
    assert!(positions(&matrix).any(|[row, column]| !matrix.column(column)[row].is_finite()));
}

#[test]
fn stored_matrices_read_back_and_multiply() {
    on_every_instruction_set(|random| {
        for (precision, rounding) in
            [(Precision::Half, 1e-3), (Precision::Single, 1e-7), (Precision::Double, 2e-16)]
        {
            for (rows, columns) in
                sizes().flat_map(|rows| [1, 2, 3, 4, 7, 8, 9, 21].map(|columns| (rows, columns)))
            {
                let arena = Bump::new();
                let extent = Extent { offset: random.usize(..9), rows, columns };
                let source = random_matrix(&arena, random, rows + 2, columns + 1);
                let cut = random.usize(..columns);
                let stored = |[row, column]: [usize; 2]| source.column(column + 1)[row];
                let mut store = Store::new(precision, extent.end());
                store.write(extent, cut..columns, &source, 1 + cut);
                store.write(extent, 0..cut, &source, 1);

                let mut corner = Matrix::new(&arena, random.usize(1..=rows), columns - cut);
                store.read(extent, cut, &mut corner);
                for [row, column] in positions(&corner) {
                    assert_near(corner.column(column)[row], stored([row, cut + column]), rounding);
                }

                let x = numbers(random, columns);
                let old = numbers(random, rows + 20);
                let mut result = old.clone();
                store.add_product(
                    extent,
                    &[&x[..cut], &x[cut..]],
                    -0.5,
                    &mut result,
                    &mut vec![0.0; columns],
                );
                for row in 0..rows {
                    let product: f64 = (0..columns).map(|column| stored([row, column]) * x[column]).sum();
                    assert_near(result[row], old[row] - 0.5 * product, 2.0 * rounding * columns as f64);
                }
                assert_eq!(result[rows..], old[rows..]);
            }
        }
    });
}

/// The last block row of a triangular factor has no columns, and lies at the very end of its store.
#[test]
fn a_stored_matrix_without_columns_adds_nothing() {
    on_every_instruction_set(|random| {
        for precision in [Precision::Half, Precision::Single, Precision::Double] {
            for rows in 0..=140 {
                let extent = Extent { offset: random.usize(..20), rows, columns: 0 };
                let store = Store::new(precision, extent.end());
                let old = numbers(random, rows);
                let mut result = old.clone();
                store.add_product(extent, &[], 1.0, &mut result, &mut [0.0]);
                assert_eq!(result, old);
            }
        }
    });
}

#[test]
fn half_precision_keeps_three_digits_in_its_range_and_clamps_the_rest() {
    let kept = |value: f64| {
        let arena = Bump::new();
        let mut matrix = Matrix::new(&arena, 1, 1);
        let extent = Extent { offset: 0, rows: 1, columns: 1 };
        let mut store = Store::new(Precision::Half, 1);
        matrix.column_mut(0)[0] = value;
        store.write(extent, 0..1, &matrix, 0);
        store.read(extent, 0, &mut matrix);
        matrix.column(0)[0]
    };
    let mut random = Rng::with_seed(5);
    for _ in 0..1000 {
        let value = 10.0_f64.powf(18.0 * random.f64() - 10.0).copysign(random.f64() - 0.5);
        assert!((kept(value) / value - 1.0).abs() < 1e-3, "{value} became {}", kept(value));
    }
    assert!(kept(0.0).abs() < 2e-11 && kept(-1e-30).abs() < 2e-11);
    assert!((2e8..3e8).contains(&kept(1e30)) && kept(-1e30) == -kept(1e30));
}

#[test]
fn listed_products_see_the_results_before_them() {
    on_every_instruction_set(|random| {
        for (size, update) in sizes().zip([Update::Set, Update::Add, Update::Subtract].into_iter().cycle()) {
            let arena = Bump::new();
            let block = |number: usize| Run::new(number * size, size);
            let mut store = Store::new(Precision::Double, 4 * size * size);
            let mut list = ProductList::with_capacity(2, 4);
            let mut values = numbers(random, 3 * size);
            let mut expected = values.clone();
            for (number, (operands, result)) in [([2, 0], 0), ([0, 2], 1)].into_iter().enumerate() {
                let extent = Extent { offset: number * 2 * size * size, rows: size, columns: 2 * size };
                let matrix = random_matrix(&arena, random, size, 2 * size);
                store.write(extent, 0..2 * size, &matrix, 0);
                list.push(extent, operands.into_iter().map(block), block(result));

                let x = operands.map(|operand| &expected[block(operand).range()]).concat();
                for (row, value) in expected[block(result).range()].iter_mut().enumerate() {
                    let product: f64 =
                        (0..2 * size).map(|column| matrix.column(column)[row] * x[column]).sum();
                    *value = match update {
                        Update::Set => product,
                        Update::Add => *value + product,
                        Update::Subtract => *value - product,
                    };
                }
            }
            list.apply(&store, update, &mut values, &mut vec![0.0; list.widest()]);
            values.iter().zip(expected).for_each(|(&found, expected)| assert_near(found, expected, 1e-11));
        }
    });
}
