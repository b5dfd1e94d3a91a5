//! The numbers that physics is written in: SIMD registers, and dual numbers over them.

use std::mem::MaybeUninit;
use std::ops::{Add, Mul, Neg, Sub};

use pulp::Simd;

use crate::simd::{AnyLanes, Lanes};

/// A number that may carry a derivative.
pub trait Real:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Neg<Output = Self>
    + Add<f64, Output = Self>
    + Mul<f64, Output = Self>
{
    /// The same number without a derivative, as geometry and boundary data are.
    type Plain: Real<Plain = Self::Plain>;

    /// A number whose derivative is zero.
    fn lift(plain: Self::Plain) -> Self;
    /// A constant of the same type; `self` only proves that its instruction set is there.
    fn constant(self, value: f64) -> Self;
    /// `self * factor`, for a factor that has no derivative.
    fn scaled(self, factor: Self::Plain) -> Self;
    /// `self * factor + addend`, for such a factor.
    fn scaled_add(self, factor: Self::Plain, addend: Self) -> Self;
    /// `self * factor + addend`.
    fn mul_add(self, factor: Self, addend: Self) -> Self;
    /// `1 / self`.
    fn recip(self) -> Self;
    /// The square root.
    fn sqrt(self) -> Self;
    /// `self` to a constant power.
    fn powf(self, exponent: f64) -> Self;
    /// `e` to the power of `self`.
    fn exp(self) -> Self;
    /// `yes` where `self` is positive, and `no` elsewhere.
    fn select(self, yes: Self, no: Self) -> Self;

    /// The greater of two numbers.
    #[inline(always)]
    fn max(self, other: Self) -> Self {
        (self - other).select(self, other)
    }

    /// The absolute value.
    #[inline(always)]
    fn abs(self) -> Self {
        self.select(self, -self)
    }
}

/// One SIMD register of a batch.
#[derive(Clone, Copy)]
pub(crate) struct Pack<S: Simd, L: AnyLanes = Lanes> {
    pub simd: S,
    pub register: L::Register<S>,
}

/// A value and its derivative in one direction.
#[derive(Clone, Copy)]
pub(crate) struct Dual<T> {
    pub value: T,
    pub tangent: T,
}

macro_rules! operators {
    ($parameters:tt $number:ty; $($operator:ident $method:ident $arguments:tt => $result:expr;)*) => {
        $(operators!(@one $parameters $number, $operator $method $arguments => $result);)*
    };
    (@one [$($parameters:tt)*] $number:ty,
     $operator:ident $method:ident($a:ident $(, $b:ident: $other:ty)?) => $result:expr) => {
        impl<$($parameters)*> $operator$(<$other>)? for $number {
            type Output = Self;

            #[inline(always)]
            fn $method(self $(, $b: $other)?) -> Self {
                let $a = self;
                $result
            }
        }
    };
}

operators! { [S: Simd, L: AnyLanes] Pack<S, L>;
    Add add(a, b: Self) => a.with_register(L::sum(a.simd, a.register, b.register));
    Sub sub(a, b: Self) => a.with_register(L::difference(a.simd, a.register, b.register));
    Mul mul(a, b: Self) => a.with_register(L::product(a.simd, a.register, b.register));
    Neg neg(a) => a.with_register(L::negative(a.simd, a.register));
    Add add(a, b: f64) => a + a.constant(b);
    Mul mul(a, b: f64) => a * a.constant(b);
}

operators! { [T: Real] Dual<T>;
    Add add(a, b: Self) => Self { value: a.value + b.value, tangent: a.tangent + b.tangent };
    Sub sub(a, b: Self) => Self { value: a.value - b.value, tangent: a.tangent - b.tangent };
    Mul mul(a, b: Self) =>
        Self { value: a.value * b.value, tangent: a.value.mul_add(b.tangent, a.tangent * b.value) };
    Neg neg(a) => Self { value: -a.value, tangent: -a.tangent };
    Add add(a, b: f64) => Self { value: a.value + b, ..a };
    Mul mul(a, b: f64) => Self { value: a.value * b, tangent: a.tangent * b };
}

impl<S: Simd, L: AnyLanes> Pack<S, L> {
    #[inline(always)]
    pub fn splat(simd: S, value: f64) -> Self {
        Self { simd, register: L::broadcast(simd, L::scalar(value)) }
    }

    /// One of the registers that a batch fills.
    #[inline(always)]
    pub fn load(simd: S, lanes: &L, part: usize) -> Self {
        // SAFETY: the offset keeps the register inside the lanes, and both types are plain numbers.
        let register = unsafe { *(lanes as *const L as *const L::Register<S>).add(Self::offset(part)) };
        Self { simd, register }
    }

    #[inline(always)]
    pub fn store(self, lanes: &mut L, part: usize) {
        // SAFETY: as in `load`.
        unsafe { *(lanes as *mut L as *mut L::Register<S>).add(Self::offset(part)) = self.register };
    }

    /// Checked casts would be inlined at every access, and would dominate the time to compile.
    #[inline(always)]
    fn offset(part: usize) -> usize {
        if const { size_of::<L::Register<S>>() > size_of::<L>() || align_of::<L::Register<S>>() > align_of::<L>() }
        {
            unreachable!("a batch fills at least one register");
        }
        part % const { size_of::<L>().div_ceil(size_of::<L::Register<S>>()) }
    }

    #[inline(always)]
    fn with_register(self, register: L::Register<S>) -> Self {
        Self { register, ..self }
    }

    /// For the functions that have no instruction.
    #[inline(always)]
    fn lane_by_lane(mut self, function: impl Fn(f64) -> f64) -> Self {
        for lane in bytemuck::cast_slice_mut::<_, L::Scalar>(std::slice::from_mut(&mut self.register)) {
            *lane = L::scalar(function((*lane).into()));
        }
        self
    }
}

impl<S: Simd, L: AnyLanes> Real for Pack<S, L> {
    type Plain = Self;

    #[inline(always)]
    fn lift(plain: Self) -> Self {
        plain
    }

    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        Self::splat(self.simd, value)
    }

    #[inline(always)]
    fn scaled(self, factor: Self) -> Self {
        self * factor
    }

    #[inline(always)]
    fn scaled_add(self, factor: Self, addend: Self) -> Self {
        self.mul_add(factor, addend)
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, addend: Self) -> Self {
        self.with_register(L::multiply_add(self.simd, [self.register, factor.register, addend.register]))
    }

    #[inline(always)]
    fn recip(self) -> Self {
        self.with_register(L::quotient(self.simd, self.constant(1.0).register, self.register))
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        self.with_register(L::root(self.simd, self.register))
    }

    #[inline(always)]
    fn powf(self, exponent: f64) -> Self {
        self.lane_by_lane(|base| base.powf(exponent))
    }

    #[inline(always)]
    fn exp(self) -> Self {
        self.lane_by_lane(f64::exp)
    }

    #[inline(always)]
    fn select(self, yes: Self, no: Self) -> Self {
        self.with_register(L::select(self.simd, [self.register, yes.register, no.register]))
    }
}

impl Real for f64 {
    type Plain = Self;

    fn lift(plain: Self) -> Self {
        plain
    }

    fn constant(self, value: f64) -> Self {
        value
    }

    fn scaled(self, factor: Self) -> Self {
        self * factor
    }

    fn scaled_add(self, factor: Self, addend: Self) -> Self {
        self * factor + addend
    }

    fn mul_add(self, factor: Self, addend: Self) -> Self {
        self * factor + addend
    }

    fn recip(self) -> Self {
        1.0 / self
    }

    fn sqrt(self) -> Self {
        f64::sqrt(self)
    }

    fn powf(self, exponent: f64) -> Self {
        f64::powf(self, exponent)
    }

    fn exp(self) -> Self {
        f64::exp(self)
    }

    fn select(self, yes: Self, no: Self) -> Self {
        if self > 0.0 { yes } else { no }
    }
}

impl<T: Real<Plain = T>> Real for Dual<T> {
    type Plain = T;

    #[inline(always)]
    fn lift(plain: T) -> Self {
        Self { value: plain, tangent: plain.constant(0.0) }
    }

    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        Self::lift(self.value.constant(value))
    }

    #[inline(always)]
    fn scaled(self, factor: T) -> Self {
        Self { value: self.value * factor, tangent: self.tangent * factor }
    }

    #[inline(always)]
    fn scaled_add(self, factor: T, addend: Self) -> Self {
        Self {
            value: self.value.mul_add(factor, addend.value),
            tangent: self.tangent.mul_add(factor, addend.tangent),
        }
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, addend: Self) -> Self {
        let partial = self.scaled_add(factor.value, addend);
        Self { tangent: self.value.mul_add(factor.tangent, partial.tangent), ..partial }
    }

    #[inline(always)]
    fn recip(self) -> Self {
        let value = self.value.recip();
        Self { value, tangent: -(value * value) * self.tangent }
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        let value = self.value.sqrt();
        Self { value, tangent: self.tangent * (value + value).recip() }
    }

    #[inline(always)]
    fn powf(self, exponent: f64) -> Self {
        let lowered = self.value.powf(exponent - 1.0);
        Self { value: lowered * self.value, tangent: lowered * self.tangent * exponent }
    }

    #[inline(always)]
    fn exp(self) -> Self {
        let value = self.value.exp();
        Self { value, tangent: value * self.tangent }
    }

    #[inline(always)]
    fn select(self, yes: Self, no: Self) -> Self {
        Self {
            value: self.value.select(yes.value, no.value),
            tangent: self.value.select(yes.tangent, no.tangent),
        }
    }
}

/// The array `[f(0), f(1), ..]`. `std::array::from_fn` may stay a call, which would leave `f` without SIMD.
#[macro_export]
macro_rules! array {
    ($index:ident in $length:expr => $value:expr) => {{
        let mut array = [std::mem::MaybeUninit::uninit(); $length];
        // The flux loops nest this macro, and an iterator in each would double their time to compile.
        let mut next = 0;
        while next < $length {
            let $index = next;
            array[next] = std::mem::MaybeUninit::new($value);
            next += 1;
        }
        // SAFETY: the loop has written every entry.
        unsafe { $crate::real::assume_written(array) }
    }};
}
pub use array;

/// The last step of [`array!`].
///
/// # Safety
/// Every entry must have been written.
#[doc(hidden)]
#[inline(always)]
pub unsafe fn assume_written<T: Copy, const N: usize>(array: [MaybeUninit<T>; N]) -> [T; N] {
    // SAFETY: `MaybeUninit<T>` has the layout of `T`, and the caller vouches for the entries.
    unsafe { *(&raw const array).cast() }
}

/// The scalar product.
#[inline(always)]
pub fn dot<T: Real, const D: usize>(a: [T; D], b: [T; D]) -> T {
    let mut sum = a[0] * b[0];
    for i in 1..D {
        sum = a[i].mul_add(b[i], sum);
    }
    sum
}

/// The scalar product with a direction that has no derivative.
#[inline(always)]
pub fn along<T: Real, const D: usize>(vector: [T; D], direction: [T::Plain; D]) -> T {
    let mut sum = vector[0].scaled(direction[0]);
    for i in 1..D {
        sum = vector[i].scaled_add(direction[i], sum);
    }
    sum
}
