//! Why the hot linear algebra is our own: faer on the same problems, side by side, on one thread.
//!
//! `cargo bench --bench against_faer`. The sparse figures belong beside the factorisation and preconditioner
//! rows of `schurflow bench configs/vortex.toml --threads 1`, whose matrix has the same blocks.

use std::hint::black_box;
use std::time::Instant;

use bumpalo::Bump;
use faer::Mat;
use faer::linalg::solvers::{DenseSolveCore, Solve};
use faer::sparse::{SparseColMat, Triplet};
use schurflow_kernels::dense::{Eliminator, Matrix};

const CELLS: usize = 16;

fn least_milliseconds(repeats: usize, mut work: impl FnMut()) -> f64 {
    let time = |_| {
        let started = Instant::now();
        work();
        1e3 * started.elapsed().as_secs_f64()
    };
    (0..repeats).map(time).fold(f64::INFINITY, f64::min)
}

/// One quad's `A⁻¹`, `A⁻¹B`, `CA⁻¹` and Schur complement.
fn condensation(order: usize) {
    let (own, traces) = (4 * (order + 1).pow(2), 16 * (order + 1));
    let all = own + traces;
    let whole = Mat::from_fn(all, all, |i, j| fastrand::f64() + if i == j { all as f64 } else { 0.0 });
    let theirs = least_milliseconds(200, || {
        let (a, b, c, d) = whole.split_at(own, own);
        let inverse = a.partial_piv_lu().inverse();
        let back = &inverse * b;
        black_box((c * &inverse, d - c * &back));
    });
    let arena = Bump::new();
    let (mut matrix, mut eliminator) =
        (Matrix::new(&arena, all, all), Eliminator::new(&arena, own, all, &[1.0]));
    let ours = least_milliseconds(200, || {
        (0..all).for_each(|column| matrix.column_mut(column).copy_from_slice(whole.col_as_slice(column)));
        eliminator.eliminate(black_box(&mut matrix), own);
    });
    println!("k = {order}: condensing one element takes {ours:.3} ms, and {theirs:.3} ms with faer");
}

/// The trace matrix of a periodic box of quads: an element couples each of its faces to all four.
fn sparse_lu(order: usize) {
    let (size, mut entries) = (4 * (order + 1), Vec::new());
    let face = |i: usize, j: usize, axis: usize| 2 * (i % CELLS + CELLS * (j % CELLS)) + axis;
    for (i, j) in (0..CELLS * CELLS).map(|cell| (cell % CELLS, cell / CELLS)) {
        let faces = [face(i, j, 0), face(i + 1, j, 0), face(i, j, 1), face(i, j + 1, 1)];
        let unknowns = || faces.iter().flat_map(|face| face * size..(face + 1) * size);
        for (row, column) in unknowns().flat_map(|row| unknowns().map(move |column| (row, column))) {
            entries.push(Triplet::new(
                row,
                column,
                fastrand::f64() + if row == column { 8.0 * size as f64 } else { 0.0 },
            ));
        }
    }
    let count = 2 * CELLS * CELLS * size;
    let matrix =
        SparseColMat::try_new_from_triplets(count, count, &entries).expect("the entries are in range");
    let mut factors = None;
    let factorise = least_milliseconds(2, || factors = matrix.sp_lu().ok());
    let (factors, right_side) = (factors.expect("the matrix is regular"), Mat::from_fn(count, 1, |_, _| 1.0));
    let solve = least_milliseconds(10, || _ = black_box(factors.solve(&right_side)));
    println!(
        "k = {order}: faer's sparse LU of the traces takes {factorise:.0} ms, and a solve {solve:.1} ms"
    );
}

fn main() {
    fastrand::seed(1);
    for order in [3, 6] {
        condensation(order);
        sparse_lu(order);
    }
}
