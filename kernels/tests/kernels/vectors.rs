//! Passes over vectors, and the moves between elements and lanes.

use std::array::from_fn;

use schurflow_kernels::dense::{add_multiples, weighted_dots};
use schurflow_kernels::simd::{LANES, Lanes, gather, scatter};

use crate::{assert_near, numbers, on_every_instruction_set};

#[test]
fn scatter_undoes_gather_and_touches_nothing_else() {
    on_every_instruction_set(|random| {
        for (length, count) in (1..35).flat_map(|length| (1..=LANES).map(move |count| (length, count))) {
            let rows: [Vec<f64>; LANES] = from_fn(|_| numbers(random, length));
            let mut batch = vec![Lanes::ZERO; length];
            gather(rows.each_ref().map(Vec::as_slice), &mut batch);
            (0..length).for_each(|i| assert_eq!(batch[i].0, from_fn(|lane| rows[lane][i])));

            let stride = length + random.usize(..3);
            let mut storage = numbers(random, LANES * stride);
            let mut expected = storage.clone();
            (0..count).for_each(|lane| expected[lane * stride..][..length].copy_from_slice(&rows[lane]));
            scatter(&batch, &mut storage, stride, count);
            assert_eq!(storage, expected);
        }
    });
}

#[test]
fn fused_passes_match_plain_sums() {
    on_every_instruction_set(|random| {
        for length in [0, 1, 15, 16, 17, 1023, 1024, 1025, 2500] {
            let [weights, first, second, others @ ..] = from_fn::<_, 8, _>(|_| numbers(random, length));
            for count in 0..=others.len() {
                let others: Vec<&[f64]> = others[..count].iter().map(Vec::as_slice).collect();
                let terms: Vec<(f64, &[f64])> =
                    numbers(random, count).into_iter().zip(others.clone()).collect();
                let mut sum = first.clone();
                add_multiples(&mut sum, &terms);
                for i in 0..length {
                    assert_near(
                        sum[i],
                        terms.iter().fold(first[i], |sum, (factor, x)| sum + factor * x[i]),
                        1e-14,
                    );
                }
                for vectors in [&[&first[..]][..], &[&first, &second]] {
                    let mut dots = numbers(random, vectors.len() * count);
                    weighted_dots(&weights, vectors, &others, &mut dots);
                    for (index, dot) in dots.into_iter().enumerate() {
                        let (x, y) = (vectors[index / count], others[index % count]);
                        assert_near(dot, (0..length).map(|i| weights[i] * x[i] * y[i]).sum(), 1e-12);
                    }
                }
            }
        }
    });
}
