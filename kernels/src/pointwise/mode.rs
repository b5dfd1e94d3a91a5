//! What a loop over points computes: fluxes, or one of two derivatives.
//!
//! A loop works on an *operand*. For the residual that is the state. For a derivative it is a direction, and a
//! *base* holds the state at which the derivative is taken. The [`Mode`] says how the two become numbers, so each
//! loop is written once for all three.

use pulp::Simd;

use crate::real::{Dual, Pack, Real};
use crate::simd::AnyLanes;

/// The kinds of number in a loop.
pub(super) trait Mode: Copy {
    /// The numbers of terms that are differentiated in full.
    type Nonlinear<S: Simd, L: AnyLanes>: LoopNumber<S, L>;
    /// The numbers of terms of the form `K(u) x`: diffusion, and the dissipation of a jump.
    type Linear<S: Simd, L: AnyLanes>: LoopNumber<S, L>;

    /// Whether `K` is taken at the base, and not differentiated.
    const IS_FROZEN: bool;
}

/// The fluxes themselves.
#[derive(Clone, Copy)]
pub(super) struct Value;

/// Their exact derivative.
#[derive(Clone, Copy)]
pub(super) struct Exact;

/// Their derivative with every `K(u)` frozen. What that leaves out is in proportion to the state's gradients and
/// jumps, so the base needs only values.
#[derive(Clone, Copy)]
pub(super) struct Frozen;

impl Mode for Value {
    type Nonlinear<S: Simd, L: AnyLanes> = Pack<S, L>;
    type Linear<S: Simd, L: AnyLanes> = Pack<S, L>;

    const IS_FROZEN: bool = false;
}

impl Mode for Exact {
    type Nonlinear<S: Simd, L: AnyLanes> = Dual<Pack<S, L>>;
    type Linear<S: Simd, L: AnyLanes> = Dual<Pack<S, L>>;

    const IS_FROZEN: bool = false;
}

impl Mode for Frozen {
    type Nonlinear<S: Simd, L: AnyLanes> = Dual<Pack<S, L>>;
    type Linear<S: Simd, L: AnyLanes> = Pack<S, L>;

    const IS_FROZEN: bool = true;
}

/// A number that is made from samples, and gives a result.
pub(super) trait LoopNumber<S: Simd, L: AnyLanes>: Real<Plain = Pack<S, L>> {
    const READS_BASE: bool;

    fn new(base: Pack<S, L>, operand: Pack<S, L>) -> Self;
    fn result(self) -> Pack<S, L>;
}

impl<S: Simd, L: AnyLanes> LoopNumber<S, L> for Pack<S, L> {
    const READS_BASE: bool = false;

    #[inline(always)]
    fn new(_: Self, operand: Self) -> Self {
        operand
    }

    #[inline(always)]
    fn result(self) -> Self {
        self
    }
}

impl<S: Simd, L: AnyLanes> LoopNumber<S, L> for Dual<Pack<S, L>> {
    const READS_BASE: bool = true;

    #[inline(always)]
    fn new(base: Pack<S, L>, operand: Pack<S, L>) -> Self {
        Self { value: base, tangent: operand }
    }

    #[inline(always)]
    fn result(self) -> Pack<S, L> {
        self.tangent
    }
}
