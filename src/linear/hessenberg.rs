//! The small least-squares problem of GMRES, fed by one reduction per iteration.
//!
//! That reduction brings the scalar products of the basis `V` with its newest vector `v` and with the new
//! product `w`. The first give the Cholesky factor of `VᵀV`, so `w` is projected exactly even when rounding
//! has bent the basis, and the norm of what is left of `w` follows from Pythagoras. Since a good
//! preconditioner makes `w` nearly `v`, the products are taken with `w − v`, which avoids the cancellation.

/// A basis vector with less than this share of its square outside the earlier ones is only rounding error.
const BREAKDOWN: f64 = 1e-6;

#[derive(Debug)]
pub(super) struct Hessenberg {
    /// The number of columns so far.
    pub size: usize,
    /// Whether the basis can grow no further.
    pub exhausted: bool,
    /// The next basis vector is `scale · (w − v − V projection)`.
    pub scale: f64,
    pub projection: Vec<f64>,
    /// The norm of the residual when the cycle began.
    pub initial: f64,
    /// Upper triangles, by column: the Cholesky factor, and the rotated Hessenberg matrix.
    cholesky: Vec<Vec<f64>>,
    triangle: Vec<Vec<f64>>,
    rotations: Vec<(f64, f64)>,
    right_side: Vec<f64>,
}

impl Hessenberg {
    pub fn new(capacity: usize) -> Self {
        let triangle: Vec<_> = (1..=capacity).map(|height| vec![0.0; height]).collect();
        Self {
            size: 0,
            exhausted: false,
            scale: 0.0,
            projection: vec![0.0; capacity],
            initial: 0.0,
            cholesky: triangle.clone(),
            triangle,
            rotations: vec![(1.0, 0.0); capacity],
            right_side: vec![0.0; capacity + 1],
        }
    }

    /// Begins a cycle from the squared norm of the residual.
    pub fn start(&mut self, square: f64) {
        (self.size, self.initial) = (0, square.sqrt());
        self.right_side[0] = self.initial;
        self.set_next_norm(self.initial);
    }

    /// The norm of the residual that the columns so far would leave.
    pub fn residual(&self) -> f64 {
        self.right_side[self.size].abs()
    }

    /// Adds a column. `products` are those of `v`, then of `w − v`, each with the basis and then with `w − v`.
    pub fn extend(&mut self, products: &[f64]) {
        let last = self.size;
        if self.exhausted {
            return;
        }
        let (gram, moments) = (&products[..=last], &products[last + 2..2 * last + 4]);
        let (earlier, newest) = self.cholesky.split_at_mut(last);
        let column = &mut newest[0];
        column.copy_from_slice(gram);
        let pivot = gram[last] - solve_transposed(earlier, &mut column[..last]);
        if pivot <= BREAKDOWN * gram[last] {
            return self.set_next_norm(0.0);
        }
        column[last] = pivot.sqrt();

        let (coordinates, square) = (&mut self.projection[..=last], moments[last + 1]);
        coordinates.copy_from_slice(&moments[..=last]);
        let explained = solve_transposed(&self.cholesky[..=last], coordinates);
        let norm = (square - explained).max(f64::EPSILON * square).sqrt();
        let column = &mut self.triangle[last];
        (0..=last).for_each(|row| column[row] = coordinates[row] + self.cholesky[last][row]);
        solve(&self.cholesky[..=last], coordinates);

        for (row, &(cosine, sine)) in self.rotations[..last].iter().enumerate() {
            (column[row], column[row + 1]) = (
                cosine * column[row] + sine * column[row + 1],
                cosine * column[row + 1] - sine * column[row],
            );
        }
        let length = column[last].hypot(norm);
        if length == 0.0 {
            return self.set_next_norm(0.0);
        }
        let (cosine, sine) = (column[last] / length, norm / length);
        (column[last], self.rotations[last]) = (length, (cosine, sine));
        (self.right_side[last], self.right_side[last + 1]) =
            (cosine * self.right_side[last], -sine * self.right_side[last]);
        self.size += 1;
        self.set_next_norm(norm);
    }

    /// Replaces `projection` by the weights of the best combination of the preconditioned vectors.
    pub fn finish(&mut self) {
        self.projection[..self.size].copy_from_slice(&self.right_side[..self.size]);
        solve(&self.triangle[..self.size], &mut self.projection[..self.size]);
    }

    fn set_next_norm(&mut self, norm: f64) {
        self.exhausted = !norm.is_normal();
        self.scale = if self.exhausted { 0.0 } else { norm.recip() };
    }
}

/// Solves with an upper triangle in place.
fn solve(columns: &[Vec<f64>], x: &mut [f64]) {
    for (j, column) in columns.iter().enumerate().rev() {
        x[j] /= column[j];
        (0..j).for_each(|i| x[i] -= column[i] * x[j]);
    }
}

/// Solves with the transpose of an upper triangle in place, and returns the solution's squared norm.
fn solve_transposed(columns: &[Vec<f64>], x: &mut [f64]) -> f64 {
    for (j, column) in columns.iter().enumerate() {
        x[j] = (x[j] - column.iter().zip(&x[..j]).map(|(a, b)| a * b).sum::<f64>()) / column[j];
    }
    x.iter().map(|x| x * x).sum()
}
