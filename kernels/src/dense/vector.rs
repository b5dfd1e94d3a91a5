//! Fused passes over long vectors. Sums run in a fixed order, so their bits do not depend on threads.

use std::ops::Range;

use super::Precision;
use super::precision::{Number, Numbers, with_numbers};
use crate::simd::LANES;

/// Numbers taken per pass, so that the vector met again and again stays in the first-level cache.
const CHUNK: usize = 512;

/// `target += Σ factor · vector`.
pub fn add_multiples(target: &mut [f64], terms: &[(f64, &[f64])]) {
    combine(target, 1.0, terms);
}

/// `target = own_factor · target + Σ factor · vector`. With a factor of 0, the target may hold anything.
pub fn combine(target: &mut [f64], own_factor: f64, terms: &[(f64, &[f64])]) {
    combine_terms(target, own_factor, terms.len(), |term| terms[term]);
}

/// `dots[j] += Σ weights · vector · others[j]`.
pub fn add_weighted_dots(weights: &[f64], vector: &[f64], others: &[&[f64]], dots: &mut [f64]) {
    add_dots(weights, [vector], |other| others[other], dots[..others.len()].as_chunks_mut().0);
}

/// Vectors of one length, kept in single or double precision. All arithmetic on them is in double.
#[derive(Debug)]
pub struct VectorStore {
    numbers: Numbers,
    length: usize,
}

impl VectorStore {
    /// Room for `count` vectors. The calling thread touches them first, which places them near it.
    pub fn new(precision: Precision, count: usize, length: usize) -> Self {
        Self { numbers: Numbers::new(precision.arithmetic(), count * length), length }
    }

    /// Keeps a vector.
    pub fn set(&mut self, index: usize, values: &[f64]) {
        let range = span(index, self.length);
        with_numbers!(&mut self.numbers, numbers => dispatch!(|_simd| {
            for (stored, value) in numbers[range].iter_mut().zip(values) {
                *stored = Number::narrow(*value);
            }
        }));
    }

    /// Keeps a vector, and rounds `values` to what was kept.
    pub fn set_and_round(&mut self, index: usize, values: &mut [f64]) {
        let range = span(index, self.length);
        with_numbers!(&mut self.numbers, numbers => dispatch!(|_simd| {
            for (stored, value) in numbers[range].iter_mut().zip(values) {
                *stored = Number::narrow(*value);
                *value = stored.widen();
            }
        }));
    }

    /// `target = own_factor · target + Σⱼ factors[j] · vectorⱼ`, as in [`combine`].
    pub fn combine(&self, target: &mut [f64], own_factor: f64, factors: &[f64]) {
        with_numbers!(&self.numbers, numbers => {
            combine_terms(target, own_factor, factors.len(), |j| (factors[j], &numbers[span(j, self.length)]));
        });
    }

    /// `dots[j][i] += Σ weights · pair[i] · vectorⱼ`.
    pub fn add_weighted_dots(&self, weights: &[f64], pair: [&[f64]; 2], dots: &mut [[f64; 2]]) {
        with_numbers!(&self.numbers, numbers => add_dots(weights, pair, |j| &numbers[span(j, self.length)], dots));
    }
}

#[inline(always)]
fn span(index: usize, length: usize) -> Range<usize> {
    index * length..(index + 1) * length
}

fn combine_terms<'a, E: Number>(
    target: &mut [f64],
    own_factor: f64,
    count: usize,
    term: impl Fn(usize) -> (f64, &'a [E]),
) {
    dispatch!(|_simd| for (index, chunk) in target.chunks_mut(CHUNK).enumerate() {
        let start = index * CHUNK;
        if own_factor == 0.0 {
            chunk.fill(0.0);
        } else if own_factor != 1.0 {
            for sum in chunk.iter_mut() {
                *sum *= own_factor;
            }
        }
        for pair in 0..count / 2 {
            let (a, x) = term(2 * pair);
            let (b, y) = term(2 * pair + 1);
            for ((sum, x), y) in chunk.iter_mut().zip(&x[start..]).zip(&y[start..]) {
                *sum += a * x.widen() + b * y.widen();
            }
        }
        if count % 2 == 1 {
            let (a, x) = term(count - 1);
            for (sum, x) in chunk.iter_mut().zip(&x[start..]) {
                *sum += a * x.widen();
            }
        }
    });
}

fn add_dots<'a, E: Number, const N: usize>(
    weights: &[f64],
    vectors: [&[f64]; N],
    other: impl Fn(usize) -> &'a [E],
    dots: &mut [[f64; N]],
) {
    let mut weighted = [[0.0; CHUNK]; N];
    dispatch!(|_simd| for (index, weights) in weights.chunks(CHUNK).enumerate() {
        let range = index * CHUNK..index * CHUNK + weights.len();
        for i in 0..N {
            for ((product, weight), x) in weighted[i].iter_mut().zip(weights).zip(&vectors[i][range.clone()])
            {
                *product = weight * x;
            }
        }
        for (j, dots) in dots.iter_mut().enumerate() {
            for i in 0..N {
                dots[i] += dot(&weighted[i][..weights.len()], &other(j)[range.clone()]);
            }
        }
    });
}

#[inline(always)]
fn dot<E: Number>(a: &[f64], b: &[E]) -> f64 {
    // Enough separate sums that no addition waits for the one before.
    const SUMS: usize = 4 * LANES;
    let (a, a_rest) = a.as_chunks::<SUMS>();
    let (b, b_rest) = b.as_chunks::<SUMS>();
    let mut sums = [0.0; SUMS];
    for (a, b) in a.iter().zip(b) {
        for i in 0..SUMS {
            sums[i] += a[i] * b[i].widen();
        }
    }
    for width in [16, 8, 4, 2, 1] {
        for i in 0..width {
            sums[i] += sums[i + width];
        }
    }
    a_rest.iter().zip(b_rest).fold(sums[0], |sum, (a, b)| sum + a * b.widen())
}
