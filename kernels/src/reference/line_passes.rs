//! Applies a one-dimensional operator to all lines of `N` points along one axis of an array.

use std::marker::PhantomData;

use pulp::Simd;

use super::line_operators::{Derivatives, HALF, Halves};
use crate::real::{Pack, Real, array};
use crate::simd::AnyLanes;

/// An axis of an array, which is `[block][point of the line][stride]`.
#[derive(Clone, Copy)]
pub(super) struct Axis {
    pub blocks: usize,
    pub stride: usize,
}

/// What a line's values determine: slopes at its points, and values and slopes at its ends. The arrays for
/// the ends hold all first ends, then all second ends.
pub(super) struct Derived<'a, L> {
    pub slopes: Option<&'a mut [L]>,
    pub ends: Option<&'a mut [L]>,
    pub end_slopes: Option<&'a mut [L]>,
}

/// The passes for one instruction set, precision and number of points.
#[derive(Clone, Copy)]
pub(super) struct Passes<S, L, const N: usize> {
    simd: S,
    lanes: PhantomData<L>,
}

/// Where one line lies, in registers. Only `for_each_line!` makes one.
#[derive(Clone, Copy)]
struct Line {
    start: usize,
    stride: usize,
    /// Its number, which is where its first end lies.
    number: usize,
    count: usize,
}

/// Checks that the arrays hold all lines of the axis, and visits those. A check for each entry would cost as much
/// as the arithmetic.
macro_rules! for_each_line {
    ($line:ident of $axis:ident in $values:ident $(and $derived:ident)? => $body:block) => {
        let lines = $axis.blocks * $axis.stride;
        assert!($values.len() >= N * lines);
        $(assert!($derived.holds(N, lines));)?
        let stride = $axis.stride * L::registers::<S>();
        for block in 0..$axis.blocks {
            for offset in 0..stride {
                let start = block * N * stride + offset;
                let $line = Line { start, stride, number: block * stride + offset, count: $axis.blocks * stride };
                $body
            }
        }
    };
}

impl<L> Derived<'_, L> {
    #[inline(always)]
    fn holds(&self, points: usize, lines: usize) -> bool {
        let holds =
            |array: &Option<&mut [L]>, length| array.as_ref().is_none_or(|array| array.len() >= length);
        holds(&self.slopes, points * lines)
            && holds(&self.ends, 2 * lines)
            && holds(&self.end_slopes, 2 * lines)
    }
}

impl<S: Simd, L: AnyLanes, const N: usize> Passes<S, L, N> {
    const EVEN: usize = N.div_ceil(2);
    const ODD: usize = N / 2;

    #[inline(always)]
    pub fn new(simd: S) -> Self {
        assert!(size_of::<L::Register<S>>() <= size_of::<L>(), "a batch fills at least one register");
        Self { simd, lanes: PhantomData }
    }

    /// From modes to points, in place.
    #[inline(always)]
    pub fn interpolate(self, rows: &[Halves<Pack<S, L>>; HALF], axis: Axis, values: &mut [L]) {
        for_each_line!(line of axis in values => {
            let modes = self.load(values, line);
            let mut by_parity = self.zeros();
            for pair in 0..Self::EVEN {
                by_parity.even[pair] = modes[2 * pair];
                by_parity.odd[pair] = modes[(2 * pair + 1).min(N - 1)];
            }
            let mut halves = self.zeros();
            for i in 0..Self::EVEN {
                [halves.even[i], halves.odd[i]] = Self::apply(&rows[i], &by_parity);
            }
            self.store(values, line, Self::unfold(&halves));
        });
    }

    /// From points to integrals against the modes, in place.
    #[inline(always)]
    pub fn project(self, rows: &[Halves<Pack<S, L>>; HALF], axis: Axis, values: &mut [L]) {
        for_each_line!(line of axis in values => {
            let halves = self.fold(self.load(values, line));
            self.store(values, line, array!(degree in N => Self::apply(&rows[degree / 2], &halves)[degree % 2]));
        });
    }

    /// Fills what derives from the values.
    #[inline(always)]
    pub fn differentiate(
        self,
        operator: &Derivatives<Pack<S, L>>,
        axis: Axis,
        values: &[L],
        mut derived: Derived<L>,
    ) {
        for_each_line!(line of axis in values and derived => {
            let halves = self.fold(self.load(values, line));
            if let Some(slopes) = &mut derived.slopes {
                self.store(slopes, line, Self::unfold(&self.slopes(operator, &halves)));
            }
            if let Some(ends) = &mut derived.ends {
                let [even, odd] = Self::apply(&operator.end, &halves);
                self.store_ends(ends, line, [even + odd, even - odd]);
            }
            if let Some(ends) = &mut derived.end_slopes {
                let [odd, even] = Self::apply(&operator.end_slope, &halves);
                self.store_ends(ends, line, [even + odd, even - odd]);
            }
        });
    }

    /// Adds to the values what integrates against any polynomial as the derived arrays do against its own.
    #[inline(always)]
    pub fn collect(
        self,
        operator: &Derivatives<Pack<S, L>>,
        axis: Axis,
        values: &mut [L],
        derived: Derived<L>,
    ) {
        for_each_line!(line of axis in values and derived => {
            let mut halves = match &derived.slopes {
                Some(slopes) => self.slopes(operator, &self.fold(self.load(slopes, line))),
                None => self.zeros(),
            };
            if let Some(ends) = &derived.ends {
                let [first, second] = self.load_ends(ends, line);
                Self::add_transposed(&operator.end, [first + second, first - second], &mut halves);
            }
            if let Some(ends) = &derived.end_slopes {
                let [first, second] = self.load_ends(ends, line);
                Self::add_transposed(&operator.end_slope, [first - second, first + second], &mut halves);
            }
            let before = self.load(values, line);
            let gains = Self::unfold(&halves);
            self.store(values, line, array!(i in N => before[i] + gains[i]));
        });
    }

    /// An operator's rows in registers, once for all lines.
    #[inline(always)]
    pub fn broadcast_rows(self, rows: &[Halves; HALF]) -> [Halves<Pack<S, L>>; HALF] {
        let mut registers = [self.zeros(); HALF];
        for i in 0..Self::EVEN {
            registers[i] = self.broadcast(&rows[i]);
        }
        registers
    }

    #[inline(always)]
    pub fn broadcast_derivatives(self, operator: &Derivatives) -> Derivatives<Pack<S, L>> {
        Derivatives {
            slopes: self.broadcast_rows(&operator.slopes),
            end: self.broadcast(&operator.end),
            end_slope: self.broadcast(&operator.end_slope),
        }
    }

    #[inline(always)]
    fn broadcast(self, row: &Halves) -> Halves<Pack<S, L>> {
        let mut registers = self.zeros();
        for j in 0..Self::EVEN {
            registers.even[j] = Pack::splat(self.simd, row.even[j]);
            registers.odd[j] = Pack::splat(self.simd, row.odd[j]);
        }
        registers
    }

    /// The slope of an even function is odd, and that of an odd function even.
    #[inline(always)]
    fn slopes(self, operator: &Derivatives<Pack<S, L>>, halves: &Halves<Pack<S, L>>) -> Halves<Pack<S, L>> {
        let mut slopes = self.zeros();
        for i in 0..Self::EVEN {
            [slopes.odd[i], slopes.even[i]] = Self::apply(&operator.slopes[i], halves);
        }
        slopes
    }

    /// A row's products with the even and with the odd part.
    #[inline(always)]
    fn apply(row: &Halves<Pack<S, L>>, halves: &Halves<Pack<S, L>>) -> [Pack<S, L>; 2] {
        let mut even = row.even[0] * halves.even[0];
        for j in 1..Self::EVEN {
            even = row.even[j].mul_add(halves.even[j], even);
        }
        let mut odd = row.odd[0] * halves.odd[0];
        for j in 1..Self::ODD {
            odd = row.odd[j].mul_add(halves.odd[j], odd);
        }
        [even, odd]
    }

    /// The transpose of [`Self::apply`].
    #[inline(always)]
    fn add_transposed(
        row: &Halves<Pack<S, L>>,
        [even, odd]: [Pack<S, L>; 2],
        halves: &mut Halves<Pack<S, L>>,
    ) {
        for i in 0..Self::EVEN {
            halves.even[i] = row.even[i].mul_add(even, halves.even[i]);
            halves.odd[i] = row.odd[i].mul_add(odd, halves.odd[i]);
        }
    }

    /// A middle point belongs to the even part, once.
    #[inline(always)]
    fn fold(self, line: [Pack<S, L>; N]) -> Halves<Pack<S, L>> {
        let mut halves = self.zeros();
        halves.even[Self::EVEN - 1] = line[N / 2];
        for i in 0..Self::ODD {
            halves.even[i] = line[i] + line[N - 1 - i];
            halves.odd[i] = line[i] - line[N - 1 - i];
        }
        halves
    }

    #[inline(always)]
    fn unfold(halves: &Halves<Pack<S, L>>) -> [Pack<S, L>; N] {
        let mut line = [halves.even[Self::EVEN - 1]; N];
        for i in 0..Self::ODD {
            line[i] = halves.even[i] + halves.odd[i];
            line[N - 1 - i] = halves.even[i] - halves.odd[i];
        }
        line
    }

    #[inline(always)]
    fn zeros(self) -> Halves<Pack<S, L>> {
        let zeros = [Pack::splat(self.simd, 0.0); HALF];
        Halves { even: zeros, odd: zeros }
    }

    #[inline(always)]
    fn load(self, values: &[L], line: Line) -> [Pack<S, L>; N] {
        let first = values.as_ptr().cast::<L::Register<S>>().wrapping_add(line.start);
        // SAFETY: a line's points lie below register `N * line.count`, which `for_each_line!` checked that the array
        // reaches. Lanes are plain numbers, aligned for any register that they are dispatched on.
        array!(i in N => Pack { simd: self.simd, register: unsafe { *first.add(i * line.stride) } })
    }

    #[inline(always)]
    fn store(self, values: &mut [L], line: Line, entries: [Pack<S, L>; N]) {
        let first = values.as_mut_ptr().cast::<L::Register<S>>().wrapping_add(line.start);
        for i in 0..N {
            // SAFETY: as in `load`.
            unsafe { *first.add(i * line.stride) = entries[i].register };
        }
    }

    #[inline(always)]
    fn load_ends(self, ends: &[L], line: Line) -> [Pack<S, L>; 2] {
        let first = ends.as_ptr().cast::<L::Register<S>>().wrapping_add(line.number);
        // SAFETY: as in `load`, with the ends below register `2 * line.count`.
        array!(end in 2 => Pack { simd: self.simd, register: unsafe { *first.add(end * line.count) } })
    }

    #[inline(always)]
    fn store_ends(self, ends: &mut [L], line: Line, values: [Pack<S, L>; 2]) {
        let first = ends.as_mut_ptr().cast::<L::Register<S>>().wrapping_add(line.number);
        for end in 0..2 {
            // SAFETY: as in `load_ends`.
            unsafe { *first.add(end * line.count) = values[end].register };
        }
    }
}
