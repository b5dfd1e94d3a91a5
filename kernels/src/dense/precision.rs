//! Numbers that are kept in half, single or double precision, chosen at run time.

use std::ops::{AddAssign, Mul};

use bytemuck::{Pod, Zeroable};

use crate::simd::{AnyLanes, Lanes, SingleLanes};

/// How stored numbers are rounded. Half the bytes make a product twice as fast.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Precision {
    /// 16 bits, with three digits and sizes from 10⁻¹¹ to 10⁸. Numbers outside that range are clamped to it.
    Half,
    /// `f32`.
    Single,
    /// `f64`.
    Double,
}

impl Precision {
    /// The size of a number.
    pub fn bytes(self) -> usize {
        match self {
            Self::Half => 2,
            Self::Single => 4,
            Self::Double => 8,
        }
    }

    /// That of the products and eliminations on matrices kept in this one.
    pub fn arithmetic(self) -> Self {
        if self == Self::Half { Self::Single } else { self }
    }
}

#[derive(Debug)]
pub(super) enum Numbers {
    Half(Vec<Half>),
    Single(Vec<f32>),
    Double(Vec<f64>),
}

/// Compiles an expression for each kind of [`Numbers`].
macro_rules! with_numbers {
    ($numbers:expr, $name:ident => $body:expr) => {
        match $numbers {
            $crate::dense::precision::Numbers::Half($name) => $body,
            $crate::dense::precision::Numbers::Single($name) => $body,
            $crate::dense::precision::Numbers::Double($name) => $body,
        }
    };
}
pub(super) use with_numbers;

impl Numbers {
    /// The calling thread touches them first, which places them near it.
    pub fn new(precision: Precision, length: usize) -> Self {
        // Zeros would be left untouched by the allocator.
        match precision {
            Precision::Half => Self::Half(vec![Half::narrow(1.0); length]),
            Precision::Single => Self::Single(vec![1.0; length]),
            Precision::Double => Self::Double(vec![1.0; length]),
        }
    }

    pub fn bytes(&self) -> usize {
        with_numbers!(self, numbers => size_of_val(&numbers[..]))
    }
}

/// A number as it is kept.
pub trait Number: Pod {
    /// What it is computed with.
    type Entry: Entry;

    /// Rounds a number.
    fn narrow(value: f64) -> Self;
    /// The same number in double precision.
    fn widen(self) -> f64;
}

/// See [`Precision::Half`]: a sign, six bits of exponent and nine of fraction. A Jacobian's entries span more than
/// IEEE's five bits of exponent, and bfloat16's seven bits of fraction slow Newton's method down.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(transparent)]
pub(super) struct Half(i16);

impl Half {
    /// The bits of an `f32`'s fraction that are dropped.
    const DROPPED: u32 = 14;
    /// The bits of the least size, 2⁻³⁶, as an `f32`.
    const LEAST: i32 = (127 - 36) << 23;
    const MAGNITUDE: i32 = i16::MAX as i32;
}

impl Number for Half {
    type Entry = f32;

    #[inline(always)]
    fn narrow(value: f64) -> Self {
        let bits = (value as f32).to_bits().cast_signed();
        let rounded = ((bits & i32::MAX) - Self::LEAST + (1 << (Self::DROPPED - 1))) >> Self::DROPPED;
        Self((rounded.clamp(0, Self::MAGNITUDE) | ((bits >> 16) & !Self::MAGNITUDE)) as i16)
    }

    #[inline(always)]
    fn widen(self) -> f64 {
        let kept = (i32::from(self.0) << Self::DROPPED) & (i32::MIN | (Self::MAGNITUDE << Self::DROPPED));
        f32::from_bits((kept + Self::LEAST).cast_unsigned()).into()
    }
}

/// A number that is computed with: `f32` or `f64`.
pub trait Entry: Number + Default + PartialOrd + AddAssign + Mul<Output = Self> + Send + Sync {
    /// Has its SIMD arithmetic.
    type Lanes: AnyLanes<Scalar = Self>;

    /// How many fill a cache line.
    const PER_LINE: usize = size_of::<Lanes>() / size_of::<Self>();

    /// The absolute value.
    fn magnitude(self) -> Self;
}

/// As many entries as an instruction set works on at once.
pub(super) type Register<E, S> = <<E as Entry>::Lanes as AnyLanes>::Register<S>;

macro_rules! entry {
    ($number:ty, $lanes:ty) => {
        impl Number for $number {
            type Entry = Self;

            #[inline(always)]
            fn narrow(value: f64) -> Self {
                value as Self
            }

            #[inline(always)]
            fn widen(self) -> f64 {
                self.into()
            }
        }

        impl Entry for $number {
            type Lanes = $lanes;

            #[inline(always)]
            fn magnitude(self) -> Self {
                self.abs()
            }
        }
    };
}
entry!(f32, SingleLanes);
entry!(f64, Lanes);
