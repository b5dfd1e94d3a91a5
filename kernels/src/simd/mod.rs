//! Batches of eight lanes, and run-time choice of the instruction set that works on them.
//!
//! The layout in memory is the same on every processor. A narrower one takes a batch in several *parts*.

use std::cell::Cell;
use std::ops::{Add, Mul, Sub};

use bumpalo::Bump;
use bytemuck::{Pod, Zeroable};
use pulp::Simd;

pub use transpose::{gather, scatter};

/// Elements in a batch.
pub const LANES: usize = 8;

/// One number for each element of a batch.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Lanes(pub [f64; LANES]);

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug)]
pub struct InstructionSet(pub(crate) pulp::Arch);

thread_local! {
    static CURRENT: Cell<InstructionSet> = Cell::new(InstructionSet(pulp::Arch::new()));
}

/// Compiles an expression once per instruction set and runs the current one. All that it calls must be
/// `#[inline(always)]`, or that code is compiled for the baseline processor.
macro_rules! dispatch {
    (|$simd:ident| $body:expr) => {
        match $crate::simd::InstructionSet::current().0 {
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V4($simd) => dispatch!(@on $simd, $body),
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V3($simd) => dispatch!(@on $simd, $body),
            #[cfg(target_arch = "aarch64")]
            pulp::Arch::Neon($simd) => dispatch!(@on $simd, $body),
            _ => {
                let $simd = pulp::Scalar::new();
                dispatch!(@on $simd, $body)
            }
        }
    };
    (@on $simd:ident, $body:expr) => {
        $crate::simd::vectorise(
            $simd,
            #[inline(always)]
            || {
                $crate::simd::align_stack();
                $body
            },
        )
    };
}

/// The bound makes the closure itself `FnOnce`. Otherwise it would be called through a shim, which is compiled
/// for the baseline processor and need not be inlined.
#[inline(always)]
pub(crate) fn vectorise<R>(simd: impl Simd, work: impl FnOnce() -> R) -> R {
    simd.vectorize(work)
}

/// Makes the calling function align its frame to a cache line. Without this, registers that it spills straddle
/// cache lines and sometimes pages, and a flux kernel takes up to twice as long.
#[inline(always)]
pub(crate) fn align_stack() {
    std::hint::black_box(&mut std::mem::MaybeUninit::<Lanes>::uninit());
}

// After the macro, which they use.
pub mod limits;
mod transpose;

impl InstructionSet {
    /// The one that kernels on this thread use: the widest, outside [`Self::scope`].
    #[inline]
    pub fn current() -> Self {
        CURRENT.get()
    }

    /// All that this processor has, the narrowest first.
    pub fn available() -> Vec<Self> {
        let mut sets = vec![Self(pulp::Arch::Scalar)];
        #[cfg(target_arch = "x86_64")]
        {
            sets.extend(pulp::x86::V3::try_new().map(|simd| Self(pulp::Arch::V3(simd))));
            sets.extend(pulp::x86::V4::try_new().map(|simd| Self(pulp::Arch::V4(simd))));
        }
        #[cfg(target_arch = "aarch64")]
        sets.extend(pulp::aarch64::Neon::try_new().map(|simd| Self(pulp::Arch::Neon(simd))));
        sets
    }

    /// Runs `work` with this thread's kernels on this instruction set.
    pub fn scope<R>(self, work: impl FnOnce() -> R) -> R {
        let previous = CURRENT.replace(self);
        let result = work();
        CURRENT.set(previous);
        result
    }
}

impl Lanes {
    /// Zero in every lane.
    pub const ZERO: Self = Self::splat(0.0);

    /// The same value in every lane.
    #[inline(always)]
    pub const fn splat(value: f64) -> Self {
        Self([value; LANES])
    }

    /// Zeroed scratch that lives until the arena is reset.
    #[allow(clippy::mut_from_ref, reason = "an arena never hands out the same memory twice")]
    pub fn scratch(arena: &Bump, length: usize) -> &mut [Self] {
        arena.alloc_slice_fill_copy(length, Self::ZERO)
    }

    /// How many registers a batch fills.
    #[inline(always)]
    pub(crate) const fn parts<S: Simd>() -> usize {
        LANES / S::F64_LANES
    }

    #[inline(always)]
    pub(crate) fn part<S: Simd>(&self, part: usize) -> S::f64s {
        bytemuck::cast_slice(std::slice::from_ref(self))[part]
    }

    #[inline(always)]
    pub(crate) fn part_mut<S: Simd>(&mut self, part: usize) -> &mut S::f64s {
        &mut bytemuck::cast_slice_mut(std::slice::from_mut(self))[part]
    }
}

macro_rules! lane_by_lane {
    ($($operator:ident $method:ident),*) => {$(
        impl $operator for Lanes {
            type Output = Self;

            #[inline(always)]
            fn $method(mut self, other: Self) -> Self {
                for lane in 0..LANES {
                    self.0[lane] = self.0[lane].$method(other.0[lane]);
                }
                self
            }
        }
    )*};
}
lane_by_lane!(Add add, Sub sub, Mul mul);
