//! Fused passes over long vectors. Sums run in a fixed order, so their bits do not depend on threads.

use crate::simd::LANES;

/// Numbers taken per pass, so that the vector met again and again stays in the first-level cache.
const CHUNK: usize = 1024;

/// `target += Σ factor · vector`.
pub fn add_multiples(target: &mut [f64], terms: &[(f64, &[f64])]) {
    dispatch!(|_simd| for (index, chunk) in target.chunks_mut(CHUNK).enumerate() {
        let range = index * CHUNK..index * CHUNK + chunk.len();
        let (pairs, last) = terms.as_chunks::<2>();
        for &[(a, x), (b, y)] in pairs {
            for ((sum, x), y) in chunk.iter_mut().zip(&x[range.clone()]).zip(&y[range.clone()]) {
                *sum += a * x + b * y;
            }
        }
        for &(a, x) in last {
            for (sum, x) in chunk.iter_mut().zip(&x[range.clone()]) {
                *sum += a * x;
            }
        }
    });
}

/// `dots[i * others.len() + j] = Σ weights · vectors[i] · others[j]`, for one or two `vectors`.
pub fn weighted_dots(weights: &[f64], vectors: &[&[f64]], others: &[&[f64]], dots: &mut [f64]) {
    let mut weighted = [[0.0; CHUNK]; 2];
    dots[..vectors.len() * others.len()].fill(0.0);
    dispatch!(|_simd| for (index, weights) in weights.chunks(CHUNK).enumerate() {
        let range = index * CHUNK..index * CHUNK + weights.len();
        for (i, vector) in vectors.iter().enumerate() {
            for ((product, weight), x) in weighted[i].iter_mut().zip(weights).zip(&vector[range.clone()]) {
                *product = weight * x;
            }
        }
        for (j, other) in others.iter().enumerate() {
            for i in 0..vectors.len() {
                dots[i * others.len() + j] += dot(&weighted[i][..weights.len()], &other[range.clone()]);
            }
        }
    });
}

#[inline(always)]
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<{ 2 * LANES }>(), b.as_chunks::<{ 2 * LANES }>());
    let mut sums = [0.0; 2 * LANES];
    for (a, b) in a.iter().zip(b) {
        for i in 0..2 * LANES {
            sums[i] += a[i] * b[i];
        }
    }
    for width in [8, 4, 2, 1] {
        for i in 0..width {
            sums[i] += sums[i + width];
        }
    }
    a_rest.iter().zip(b_rest).fold(sums[0], |sum, (a, b)| sum + a * b)
}
