//! The small least-squares problem of GMRES, fed by one reduction per iteration.
//!
//! That reduction brings the scalar products of the basis `V` with its newest vector `v` and with the new
//! product `w`. The first give the Cholesky factor of `VᵀV`, so `w` is projected exactly even when rounding
//! has bent the basis, and the norm of what is left of `w` follows from Pythagoras. Since a good
//! preconditioner makes `w` nearly `v`, the products are taken with `w − v`, which avoids the cancellation.

use schurflow_kernels::dense::UpperTriangle;

/// A basis vector with less than this share of its square outside the earlier ones is only rounding error.
const BREAKDOWN: f64 = 1e-6;

#[derive(Debug)]
pub(super) struct Hessenberg {
    /// The number of columns so far.
    pub size: usize,
    /// Whether the basis can grow no further.
    pub exhausted: bool,
    /// The next basis vector is `scale · (w − v − V factors)`.
    pub scale: f64,
    factors: Vec<f64>,
    /// The norm of the residual when the cycle began.
    pub initial_residual: f64,
    cholesky: UpperTriangle,
    /// The Hessenberg matrix after the rotations.
    rotated: UpperTriangle,
    rotations: Vec<Givens>,
    right_side: Vec<f64>,
}

/// A plane rotation of two neighbouring rows.
#[derive(Clone, Copy, Debug)]
struct Givens {
    cosine: f64,
    sine: f64,
}

impl Givens {
    fn apply(self, values: &mut [f64], row: usize) {
        let upper = values[row];
        let lower = values[row + 1];
        values[row] = self.cosine * upper + self.sine * lower;
        values[row + 1] = self.cosine * lower - self.sine * upper;
    }
}

impl Hessenberg {
    pub fn new(capacity: usize) -> Self {
        Self {
            size: 0,
            exhausted: false,
            scale: 0.0,
            factors: vec![0.0; capacity],
            initial_residual: 0.0,
            cholesky: UpperTriangle::new(capacity),
            rotated: UpperTriangle::new(capacity),
            rotations: vec![Givens { cosine: 1.0, sine: 0.0 }; capacity],
            right_side: vec![0.0; capacity + 1],
        }
    }

    /// Begins a cycle from the squared norm of the residual.
    pub fn start(&mut self, square: f64) {
        self.size = 0;
        self.initial_residual = square.sqrt();
        self.right_side[0] = self.initial_residual;
        self.set_next_norm(self.initial_residual);
    }

    /// The norm of the residual that the columns so far would leave.
    pub fn residual(&self) -> f64 {
        self.right_side[self.size].abs()
    }

    /// One for each column: the projection of `w − v` on the basis, or the solution after [`Self::finish`].
    pub fn factors(&self) -> &[f64] {
        &self.factors[..self.size]
    }

    /// Adds a column, given the square of `w − v` and each basis vector's products with `v` and with `w − v`.
    pub fn extend(&mut self, square: f64, products: &[[f64; 2]]) {
        if self.exhausted {
            return;
        }
        let last = self.size;

        // The Cholesky factor gains the column of v.
        let coordinates = &mut self.factors[..=last];
        coordinates.iter_mut().zip(products).for_each(|(entry, [with_v, _])| *entry = *with_v);
        self.cholesky.solve_transposed(&mut coordinates[..last]);
        let pivot = coordinates[last] - squared_norm(&coordinates[..last]);
        if pivot <= BREAKDOWN * coordinates[last] {
            return self.set_next_norm(0.0);
        }
        coordinates[last] = pivot.sqrt();
        self.cholesky.column_mut(last).copy_from_slice(coordinates);

        // The coordinates of w in the orthonormalised basis are the new column, and what is left lies below it.
        coordinates.iter_mut().zip(products).for_each(|(entry, [_, with_w])| *entry = *with_w);
        self.cholesky.solve_transposed(coordinates);
        let left = (square - squared_norm(coordinates)).max(f64::EPSILON * square).sqrt();
        let column = self.rotated.column_mut(last);
        for (row, of_v) in self.cholesky.column(last).iter().enumerate() {
            column[row] = coordinates[row] + of_v;
        }
        self.cholesky.solve(coordinates);

        // Rotations keep the matrix triangular.
        for (row, rotation) in self.rotations[..last].iter().enumerate() {
            rotation.apply(column, row);
        }
        let length = column[last].hypot(left);
        if length == 0.0 {
            return self.set_next_norm(0.0);
        }
        self.rotations[last] = Givens { cosine: column[last] / length, sine: left / length };
        column[last] = length;
        self.right_side[last + 1] = 0.0;
        self.rotations[last].apply(&mut self.right_side, last);
        self.size += 1;
        self.set_next_norm(left);
    }

    /// Finds the factors of the best combination of the preconditioned vectors.
    pub fn finish(&mut self) {
        self.factors[..self.size].copy_from_slice(&self.right_side[..self.size]);
        self.rotated.solve(&mut self.factors[..self.size]);
    }

    fn set_next_norm(&mut self, norm: f64) {
        self.exhausted = !norm.is_normal();
        self.scale = if self.exhausted { 0.0 } else { norm.recip() };
    }
}

fn squared_norm(values: &[f64]) -> f64 {
    values.iter().map(|value| value * value).sum()
}
