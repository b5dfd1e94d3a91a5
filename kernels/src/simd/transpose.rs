//! Moves between storage, where an element's numbers lie together, and batches, where lanes do.

use bytemuck::{cast, pod_read_unaligned};

use super::{AnyLanes, InstructionSet, LANES, Lanes};

/// `batch[i][lane] = rows[lane][i]`.
pub fn gather(rows: [&[f64]; LANES], batch: &mut [Lanes]) {
    let length = batch.len();
    if length < LANES {
        return (0..length).for_each(|i| batch[i] = Lanes(rows.map(|row| row[i])));
    }
    let instructions = InstructionSet::current();
    dispatch!(|simd| for start in tiles(length) {
        batch[start..start + LANES].copy_from_slice(&transpose(simd, instructions, read_tile(&rows, start)));
    });
}

/// `storage[lane * stride + i] = batch[i][lane]`, for the first `count` lanes.
pub fn scatter(batch: &[Lanes], storage: &mut [f64], stride: usize, count: usize) {
    let length = batch.len();
    if length < LANES || count < LANES {
        for lane in 0..count {
            for (target, lanes) in storage[lane * stride..][..length].iter_mut().zip(batch) {
                *target = lanes.0[lane];
            }
        }
        return;
    }
    let instructions = InstructionSet::current();
    dispatch!(|simd| for start in tiles(length) {
        let mut tile = [Lanes::ZERO; LANES];
        tile.copy_from_slice(&batch[start..start + LANES]);
        write_tile(transpose(simd, instructions, tile), &mut storage[start..], stride);
    });
}

/// [`gather`], into any precision and with entry `i` going to `batch[positions[i]]`.
pub(crate) fn gather_to<L: AnyLanes>(rows: [&[f64]; LANES], positions: &[u32], batch: &mut [L]) {
    if positions.len() < LANES {
        let entries = positions.iter().enumerate();
        return entries
            .for_each(|(i, &position)| batch[position as usize] = L::narrow(Lanes(rows.map(|row| row[i]))));
    }
    let instructions = InstructionSet::current();
    dispatch!(|simd| for start in tiles(positions.len()) {
        let tile = transpose(simd, instructions, read_tile(&rows, start));
        let positions = &positions[start..start + LANES];
        for i in 0..LANES {
            batch[positions[i] as usize] = L::narrow(tile[i]);
        }
    });
}

/// The inverse of [`gather_to`], for the first `count` lanes and rows that follow each other.
pub(crate) fn scatter_from<L: AnyLanes>(batch: &[L], positions: &[u32], storage: &mut [f64], count: usize) {
    let length = positions.len();
    if length < LANES || count < LANES {
        for (lane, row) in storage.chunks_exact_mut(length).take(count).enumerate() {
            for (target, &position) in row.iter_mut().zip(positions) {
                *target = batch[position as usize].scalars()[lane].into();
            }
        }
        return;
    }
    let instructions = InstructionSet::current();
    dispatch!(|simd| for start in tiles(length) {
        let positions = &positions[start..start + LANES];
        let tile = crate::array!(i in LANES => batch[positions[i] as usize].widen());
        write_tile(transpose(simd, instructions, tile), &mut storage[start..], length);
    });
}

#[inline(always)]
fn read_tile(rows: &[&[f64]; LANES], start: usize) -> [Lanes; LANES] {
    crate::array!(lane in LANES => pod_read_unaligned::<Lanes>(bytemuck::cast_slice(&rows[lane][start..start + LANES])))
}

#[inline(always)]
fn write_tile(tile: [Lanes; LANES], storage: &mut [f64], stride: usize) {
    let window = &mut storage[..(LANES - 1) * stride + LANES];
    for lane in 0..LANES {
        window[lane * stride..][..LANES].copy_from_slice(&tile[lane].0);
    }
}

/// Where the square tiles start. The last overlaps its predecessor, which is cheaper than a masked one.
#[inline(always)]
fn tiles(length: usize) -> impl Iterator<Item = usize> {
    (0..length.div_ceil(LANES)).map(move |tile| (tile * LANES).min(length - LANES))
}

#[inline(always)]
fn transpose<S: pulp::Simd>(_: S, instructions: InstructionSet, tile: [Lanes; LANES]) -> [Lanes; LANES] {
    // The test of the width is constant, so each compiled version keeps only its own arm.
    match instructions.0 {
        #[cfg(target_arch = "x86_64")]
        pulp::Arch::V4(simd) if S::F64_LANES == 8 => cast(transpose_avx512(simd, cast(tile))),
        #[cfg(target_arch = "x86_64")]
        pulp::Arch::V3(simd) if S::F64_LANES == 4 => cast(transpose_avx2(simd, cast(tile))),
        _ if S::F64_LANES < 4 => {
            let rows: [[f64; LANES]; LANES] = cast(tile);
            std::array::from_fn(|i| Lanes(rows.map(|row| row[i])))
        }
        _ => unreachable!("kernels are dispatched on the current instruction set"),
    }
}

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::{__m256d, __m512d};

/// Swaps single numbers between neighbouring rows, then pairs of numbers twice.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn transpose_avx512(simd: pulp::x86::V4, mut rows: [__m512d; 8]) -> [__m512d; 8] {
    let unit = simd.avx512f;
    for i in [0, 2, 4, 6] {
        let a = rows[i];
        let b = rows[i + 1];
        (rows[i], rows[i + 1]) = (unit._mm512_unpacklo_pd(a, b), unit._mm512_unpackhi_pd(a, b));
    }
    for (i, j) in [(0, 2), (1, 3), (4, 6), (5, 7), (0, 4), (1, 5), (2, 6), (3, 7)] {
        let a = rows[i];
        let b = rows[j];
        (rows[i], rows[j]) =
            (unit._mm512_shuffle_f64x2::<0x88>(a, b), unit._mm512_shuffle_f64x2::<0xdd>(a, b));
    }
    rows
}

/// Transposes each 4 × 4 quarter into the mirrored quarter.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn transpose_avx2(simd: pulp::x86::V3, rows: [[__m256d; 2]; 8]) -> [[__m256d; 2]; 8] {
    let unit = simd.avx;
    let mut columns = rows;
    for (down, across) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
        let r = &rows[4 * down..];
        let a = r[0][across];
        let b = r[1][across];
        let c = r[2][across];
        let d = r[3][across];
        let even = (unit._mm256_unpacklo_pd(a, b), unit._mm256_unpacklo_pd(c, d));
        let odd = (unit._mm256_unpackhi_pd(a, b), unit._mm256_unpackhi_pd(c, d));
        for (i, (upper, lower)) in [(0, even), (1, odd)] {
            columns[4 * across + i][down] = unit._mm256_permute2f128_pd::<0x20>(upper, lower);
            columns[4 * across + i + 2][down] = unit._mm256_permute2f128_pd::<0x31>(upper, lower);
        }
    }
    columns
}
