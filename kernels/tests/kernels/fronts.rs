//! Partial LU factorisations, at sizes on both sides of each panel's width.

use bumpalo::Bump;
use fastrand::Rng;
use schurflow_kernels::dense::{Entry, Front, FrontStore, Matrix, MatrixOf, Precision};

use crate::{assert_near, numbers, on_every_instruction_set, random_matrix};

/// Its large entries lie on the diagonal, or else where only pivoting among all the pivots' rows finds them.
fn random_front<'a>(arena: &'a Bump, random: &mut Rng, front: Front, shuffled: bool) -> Matrix<'a> {
    let mut matrix = random_matrix(arena, random, front.size(), front.size());
    let mut strong: Vec<usize> = (0..front.pivots).collect();
    if shuffled {
        random.shuffle(&mut strong);
    }
    for (column, row) in strong.into_iter().enumerate() {
        matrix.column_mut(column)[column] = 0.0;
        matrix.column_mut(column)[row] = 100.0 * front.pivots as f64;
    }
    matrix
}

/// For `[f; g] = [A B; C D] [x; z]`, the forward half must give `(D − CA⁻¹B) z`, and the back half `x`.
fn assert_solves<E: Entry>(random: &mut Rng, precision: Precision, tolerance: f64) {
    let sizes =
        [(0, 5), (1, 0), (4, 20), (15, 3), (16, 16), (17, 0), (48, 75), (100, 95), (150, 370), (7, 9)];
    let fronts = sizes.map(|(pivots, border)| Front { pivots, border });
    let arena = Bump::new();
    let mut store = FrontStore::new(precision, fronts.into_iter());
    let mut eliminator = Front { pivots: 150, border: 370 }.eliminator(&arena, &[1.0, 0.5, 2.0]);
    let mut factorised = Vec::new();
    for (index, front) in fronts.into_iter().enumerate() {
        let matrix = random_front(&arena, random, front, index % 2 == 0);
        let mut work = MatrixOf::<E>::new(&arena, front.size(), front.size());
        work.copy_corner(&matrix, 0);
        store.factorise(index, &mut work, &mut eliminator);
        let mut schur_complement = vec![E::default(); front.border.pow(2)];
        work.copy_trailing(front.pivots, &mut schur_complement);
        factorised.push((front, matrix, schur_complement));
    }
    for (index, (front, matrix, schur_complement)) in factorised.into_iter().enumerate() {
        let unknowns = numbers(random, front.size());
        let border = &unknowns[front.pivots..];
        let product =
            |row: usize| (0..front.size()).map(|column| matrix.column(column)[row] * unknowns[column]).sum();
        let mut values: Vec<f64> = (0..front.size()).map(product).collect();

        store.substitute_forward(index, &mut values);
        for row in 0..front.border {
            let entries = schur_complement.iter().skip(row).step_by(front.border);
            let expected = entries.zip(border).map(|(entry, z)| entry.widen() * z).sum();
            assert_near(values[front.pivots + row], expected, 10.0 * tolerance);
        }
        values[front.pivots..].copy_from_slice(border);
        store.substitute_back(index, &mut values, &mut vec![0.0; front.size()]);
        values
            .into_iter()
            .zip(unknowns)
            .for_each(|(found, expected)| assert_near(found, expected, tolerance));
    }
}

#[test]
fn fronts_condense_and_solve_in_either_precision() {
    on_every_instruction_set(|random| {
        assert_solves::<f64>(random, Precision::Double, 1e-14);
        assert_solves::<f32>(random, Precision::Single, 4e-6);
    });
}
