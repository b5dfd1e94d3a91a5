//! Our products, inverses and fronts beside faer's, on one thread, and faer's sparse LU.
//!
//! `cargo bench --bench against_faer`. The sparse figures belong beside the factorisation and preconditioner
//! rows of `schurflow bench configs/vortex.toml --threads 1`, whose matrix has the same blocks.

use std::hint::black_box;
use std::time::Instant;

use bumpalo::Bump;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::factor::{lu_in_place, lu_in_place_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::solvers::{DenseSolveCore, Solve};
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_unit_lower_triangular_in_place};
use faer::prelude::{Reborrow, ReborrowMut};
use faer::sparse::{SparseColMat, Triplet};
use faer::{Accum, Mat, Par};
use schurflow_kernels::dense::{Eliminator, Front, FrontStore, MatrixOf, Precision, TileEntry, Update};

const CELLS: usize = 16;

fn least_milliseconds(repeats: usize, mut work: impl FnMut()) -> f64 {
    let time = |_| {
        let started = Instant::now();
        work();
        1e3 * started.elapsed().as_secs_f64()
    };
    (0..repeats).map(time).fold(f64::INFINITY, f64::min)
}

/// The product and the inverse of a square tile, in single precision.
fn tile(size: usize) {
    let operations = 2.0 * (size as f64).powi(3);
    let repeats = (1e9 / operations).clamp(10.0, 3000.0) as usize;
    let rate = |work: &mut dyn FnMut()| 1e-6 * operations / least_milliseconds(repeats, work);
    let whole = Mat::from_fn(size, size, |i, j| fastrand::f32() + if i == j { size as f32 } else { 0.0 });
    let arena = Bump::new();
    let [left, right, mut result] = [(); 3].map(|()| {
        let mut matrix = MatrixOf::<f32>::new(&arena, size, size);
        (0..size).for_each(|column| matrix.column_mut(column).copy_from_slice(whole.col_as_slice(column)));
        matrix
    });
    let ours = rate(&mut || result.subtract_product(&left, &right));
    let theirs = rate(&mut || f32::multiply_packed(Update::Subtract, &mut result, &left, &right));
    print!("tile of {size}, in GFLOP/s: product {ours:.0}, and {theirs:.0} with faer; ");

    let mut eliminator = Eliminator::new(&arena, size, size, &[1.0]);
    let ours = rate(&mut || {
        result.copy_corner(&left, 0);
        eliminator.eliminate(&mut result, size);
    });
    let theirs = rate(&mut || _ = black_box(whole.partial_piv_lu().inverse()));
    println!("inverse {ours:.0}, and {theirs:.0} with faer");
}

/// One front's partial LU factorisation in single precision. Ours includes storing the factors.
fn front(pivots: usize, border: usize) {
    let front = Front { pivots, border };
    let size = front.size();
    let repeats = (2e9 / front.operations() as f64).clamp(3.0, 300.0) as usize;
    let whole = Mat::from_fn(size, size, |i, j| fastrand::f32() + if i == j { size as f32 } else { 0.0 });

    let mut matrix = whole.clone();
    let mut permutation = vec![0_usize; pivots];
    let mut inverse = permutation.clone();
    let mut memory =
        MemBuffer::new(lu_in_place_scratch::<usize, f32>(pivots, pivots, Par::Seq, Default::default()));
    let theirs = least_milliseconds(repeats, || {
        matrix.copy_from(&whole);
        let (mut a, mut b, mut c, d) = matrix.as_mut().split_at_mut(pivots, pivots);
        // The diagonal dominates, so no rows are swapped.
        let stack = MemStack::new(&mut memory);
        lu_in_place(a.rb_mut(), &mut permutation, &mut inverse, Par::Seq, stack, Default::default());
        solve_unit_lower_triangular_in_place(a.rb(), b.rb_mut(), Par::Seq);
        solve_lower_triangular_in_place(a.rb().transpose(), c.rb_mut().transpose_mut(), Par::Seq);
        matmul(black_box(d), Accum::Add, c.rb(), b.rb(), -1.0, Par::Seq);
    });

    let arena = Bump::new();
    let mut matrix = MatrixOf::<f32>::new(&arena, size, size);
    let mut eliminator = front.eliminator(&arena, &[1.0]);
    let mut store = FrontStore::new(Precision::Single, std::iter::once(front));
    let ours = least_milliseconds(repeats, || {
        (0..size).for_each(|column| matrix.column_mut(column).copy_from_slice(whole.col_as_slice(column)));
        store.factorise(0, black_box(&mut matrix), &mut eliminator);
    });
    let rate = 1e-6 * front.operations() as f64 / ours;
    println!("{pivots} + {border} unknowns: {ours:.4} ms at {rate:.0} GFLOP/s, and {theirs:.4} ms with faer");
}

/// The trace matrix of a periodic box of quads: an element couples each of its faces to all four.
fn sparse_lu(order: usize) {
    let size = 4 * (order + 1);
    let mut entries = Vec::new();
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
    let factors = factors.expect("the matrix is regular");
    let right_side = Mat::from_fn(count, 1, |_, _| 1.0);
    let solve = least_milliseconds(10, || _ = black_box(factors.solve(&right_side)));
    println!(
        "k = {order}: faer's sparse LU of the traces takes {factorise:.0} ms, and a solve {solve:.1} ms"
    );
}

fn main() {
    fastrand::seed(1);
    for size in [16, 32, 64, 80, 100, 128, 200, 256, 320, 400, 512] {
        tile(size);
    }
    for (pivots, border) in
        [(16, 96), (64, 64), (196, 112), (128, 384), (400, 800), (1000, 1500), (2000, 2000)]
    {
        front(pivots, border);
    }
    for order in [3, 6] {
        sparse_lu(order);
    }
}
