//! Small square matrices in double precision for the set-up, and their symmetric eigenproblem.

use std::ops::{Index, IndexMut};

use bumpalo::Bump;

/// Rotations stop once the entries off the diagonal are this small beside those on it.
const DIAGONAL_ENOUGH: f64 = 1e-9;

/// Jacobi's method converges quadratically, and needs this many sweeps only for entries that are not finite.
const MOST_SWEEPS: usize = 30;

/// A matrix indexed by `[row, column]`, which owns or borrows its entries.
#[derive(Clone, Debug)]
pub(super) struct Square<Entries = Vec<f64>> {
    pub size: usize,
    entries: Entries,
}

/// A matrix in an arena.
pub(super) type ArenaSquare<'a> = Square<&'a mut [f64]>;

impl Square {
    pub fn new(size: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        Self { size, entries: (0..size * size).map(|index| entry(index / size, index % size)).collect() }
    }
}

impl<'a> ArenaSquare<'a> {
    pub fn within(arena: &'a Bump, size: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        Self {
            size,
            entries: arena.alloc_slice_fill_with(size * size, |index| entry(index / size, index % size)),
        }
    }

    /// Jacobi's method. Leaves a symmetric matrix's eigenvalues on its diagonal, and returns the orthonormal
    /// eigenvectors as rows.
    pub fn diagonalise(&mut self, arena: &'a Bump) -> Self {
        let size = self.size;
        let mut vectors = Self::within(arena, size, |row, column| f64::from(row == column));
        let negligible = DIAGONAL_ENOUGH * (0..size).map(|i| self[[i, i]].abs()).sum::<f64>();
        for _ in 0..MOST_SWEEPS {
            let mut rotated = false;
            for p in 0..size {
                for q in p + 1..size {
                    if self[[p, q]].abs() > negligible {
                        self.annihilate([p, q], &mut vectors);
                        rotated = true;
                    }
                }
            }
            if !rotated {
                break;
            }
        }
        vectors
    }

    /// The rotation that makes one pair of entries zero.
    fn annihilate(&mut self, [p, q]: [usize; 2], vectors: &mut Self) {
        let entry = self[[p, q]];
        let cotangent = (self[[q, q]] - self[[p, p]]) / (2.0 * entry);
        let tangent = cotangent.signum() / (cotangent.abs() + (cotangent * cotangent + 1.0).sqrt());
        let cosine = (tangent * tangent + 1.0).sqrt().recip();
        let diagonal = [self[[p, p]] - tangent * entry, self[[q, q]] + tangent * entry];
        vectors.rotate_rows([p, q], cosine, tangent * cosine);
        self.rotate_rows([p, q], cosine, tangent * cosine);
        [self[[p, p]], self[[q, q]]] = diagonal;
        [self[[p, q]], self[[q, p]]] = [0.0; 2];
        for other in 0..self.size {
            self[[other, p]] = self[[p, other]];
            self[[other, q]] = self[[q, other]];
        }
    }

    fn rotate_rows(&mut self, [p, q]: [usize; 2], cosine: f64, sine: f64) {
        let (upper, lower) = self.entries.split_at_mut(q * self.size);
        for (first, second) in upper[p * self.size..][..self.size].iter_mut().zip(lower) {
            (*first, *second) = (cosine * *first - sine * *second, sine * *first + cosine * *second);
        }
    }
}

impl<Entries: AsRef<[f64]>> Index<[usize; 2]> for Square<Entries> {
    type Output = f64;

    #[inline(always)]
    fn index(&self, [row, column]: [usize; 2]) -> &f64 {
        &self.entries.as_ref()[row * self.size + column]
    }
}

impl<Entries: AsRef<[f64]> + AsMut<[f64]>> IndexMut<[usize; 2]> for Square<Entries> {
    #[inline(always)]
    fn index_mut(&mut self, [row, column]: [usize; 2]) -> &mut f64 {
        &mut self.entries.as_mut()[row * self.size + column]
    }
}
