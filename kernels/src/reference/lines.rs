//! The one-dimensional passes of sum factorisation, on lines of `N` Gauss points.
//!
//! The points lie symmetrically, so each operator acts separately on the *even* part `x[i] + x[N-1-i]` and
//! the *odd* part `x[i] − x[N-1-i]` of a line. That halves the multiplications.

use pulp::Simd;

use super::MOST_POINTS;
use crate::basis::Basis;
use crate::quadrature::Rule;
use crate::shape::Shape;
use crate::simd::Lanes;

const HALF: usize = MOST_POINTS / 2;

/// A row of an operator, as its factors for the even and the odd part of a line.
#[derive(Clone, Copy, Debug, Default)]
struct Row {
    even: [f64; HALF],
    odd: [f64; HALF],
}

/// The operators of one line. Those that integrate include the weights.
#[derive(Debug)]
pub(super) struct Lines {
    points: usize,
    /// By point, the even and the odd modes.
    interpolation: [Row; HALF],
    /// By pair of an even and an odd mode.
    projection: [Row; HALF],
    differentiation: Derivatives,
    /// The transposes of `differentiation`, in the scalar product of the weights.
    collection: Derivatives,
}

#[derive(Debug)]
struct Derivatives {
    slopes: [Row; HALF],
    /// The value at the first end.
    end: Row,
    /// The slope at the first end.
    end_slope: Row,
}

/// What a line's values determine: slopes at its points, and values and slopes at its ends. The arrays for
/// the ends hold all first ends, then all second ends.
pub(super) struct Parts<'a> {
    pub slopes: Option<&'a mut [Lanes]>,
    pub ends: Option<&'a mut [Lanes]>,
    pub end_slopes: Option<&'a mut [Lanes]>,
}

/// Runs a pass with the number of points as a constant.
macro_rules! with_points {
    ($lines:ident.$pass:ident($($argument:expr),*)) => {
        with_points!($lines.$pass($($argument),*) for 2 3 4 5 6 7 8 9 10)
    };
    ($lines:ident.$pass:ident$arguments:tt for $($count:literal)*) => {
        match $lines.points {
            $($count => with_points!(@run $lines.$pass$arguments with $count),)*
            _ => unreachable!("a scheme has from 2 to {MOST_POINTS} points per axis"),
        }
    };
    (@run $lines:ident.$pass:ident($($argument:expr),*) with $count:literal) => {
        dispatch!(|simd| Pass::<_, $count>(simd).$pass($lines, $($argument),*))
    };
}

impl Lines {
    pub fn new(points: usize) -> Self {
        let (basis, Rule { points: nodes, weights }) =
            (Basis::new(Shape::Line, points - 1), Rule::new(Shape::Line, 2 * points - 1));
        let modes: Vec<_> = nodes.iter().map(|&node| basis.values(node)).collect();
        // The polynomial that is 1 at node `j` and 0 at the others, or its slope, at `x`.
        let cardinal = |j: usize, x: f64, slope: bool| -> f64 {
            let jets = basis.jets([x, 0.0, 0.0]);
            let terms = jets
                .iter()
                .zip(&modes[j])
                .map(|(jet, mode)| mode * if slope { jet.gradient[0] } else { jet.value });
            weights[j] * terms.sum::<f64>()
        };
        let fold = |entry: &dyn Fn(usize) -> f64| {
            let part = |sign: f64| {
                std::array::from_fn(|j| {
                    if 2 * j < points { (entry(j) + sign * entry(points - 1 - j)) / 2.0 } else { 0.0 }
                })
            };
            Row { even: part(1.0), odd: part(-1.0) }
        };
        let rows = |row: &dyn Fn(usize) -> Row| {
            std::array::from_fn(|i| if 2 * i < points { row(i) } else { Row::default() })
        };
        let mode = |point: usize, degree: usize| {
            modes.get(point).and_then(|row| row.get(degree)).map_or(0.0, |&x| x)
        };
        let by_parity = |entry: &dyn Fn(usize, usize) -> f64| Row {
            even: std::array::from_fn(|j| entry(j, 0)),
            odd: std::array::from_fn(|j| entry(j, 1)),
        };
        Self {
            points,
            interpolation: rows(&|i| by_parity(&|j, odd| mode(i, 2 * j + odd))),
            projection: rows(&|i| by_parity(&|j, odd| mode(j, 2 * i + odd) * weights.get(j).unwrap_or(&0.0))),
            differentiation: Derivatives {
                slopes: rows(&|i| fold(&|j| cardinal(j, nodes[i][0], true))),
                end: fold(&|j| cardinal(j, 0.0, false)),
                end_slope: fold(&|j| cardinal(j, 0.0, true)),
            },
            collection: Derivatives {
                slopes: rows(&|i| fold(&|j| cardinal(i, nodes[j][0], true) * weights[j] / weights[i])),
                end: fold(&|j| cardinal(j, 0.0, false) / weights[j]),
                end_slope: fold(&|j| cardinal(j, 0.0, true) / weights[j]),
            },
        }
    }

    /// From modes to points, in place, along lines whose entries lie `stride` apart.
    pub fn interpolate(&self, values: &mut [Lanes], stride: usize) {
        with_points!(self.interpolate(values, stride));
    }

    /// From points to integrals against the modes, in place.
    pub fn project(&self, values: &mut [Lanes], stride: usize) {
        with_points!(self.project(values, stride));
    }

    /// Fills the parts from the values.
    pub fn differentiate(&self, values: &[Lanes], stride: usize, parts: Parts) {
        with_points!(self.differentiate(values, stride, parts));
    }

    /// Adds to the values what integrates against any polynomial as the parts do against its own parts.
    pub fn collect(&self, values: &mut [Lanes], stride: usize, parts: Parts) {
        with_points!(self.collect(values, stride, parts));
    }
}

#[derive(Clone, Copy)]
struct Pass<S, const N: usize>(S);

/// The even and the odd part of a line.
type Halves<S> = [[<S as Simd>::f64s; HALF]; 2];

/// Where one line lies, in registers.
#[derive(Clone, Copy)]
struct Line {
    start: usize,
    stride: usize,
    /// Its number, which is where its first end lies.
    number: usize,
    count: usize,
}

macro_rules! for_each_line {
    ($line:ident in $values:ident, $stride:ident => $body:block) => {
        let stride = $stride * Lanes::parts::<S>();
        let count = $values.len() * Lanes::parts::<S>() / N;
        let (mut first, mut number) = (0, 0);
        while number < count {
            for start in first..first + stride {
                let $line = Line { start, stride, number, count };
                $body
                number += 1;
            }
            first += N * stride;
        }
    };
}

impl<S: Simd, const N: usize> Pass<S, N> {
    const EVEN: usize = N.div_ceil(2);
    const ODD: usize = N / 2;

    #[inline(always)]
    fn interpolate(self, lines: &Lines, values: &mut [Lanes], stride: usize) {
        for_each_line!(line in values, stride => {
            let (modes, mut halves, mut result) = (self.load(values, line), self.zeros(), self.zeros());
            for degree in 0..N {
                halves[degree % 2][degree / 2] = modes[degree];
            }
            for i in 0..Self::EVEN {
                [result[0][i], result[1][i]] = self.apply(&lines.interpolation[i], &halves);
            }
            self.store(values, line, self.unfold(&result));
        });
    }

    #[inline(always)]
    fn project(self, lines: &Lines, values: &mut [Lanes], stride: usize) {
        for_each_line!(line in values, stride => {
            let mut modes = self.load(values, line);
            let halves = self.fold(modes);
            for degree in 0..N {
                modes[degree] = self.apply(&lines.projection[degree / 2], &halves)[degree % 2];
            }
            self.store(values, line, modes);
        });
    }

    #[inline(always)]
    fn differentiate(self, lines: &Lines, values: &[Lanes], stride: usize, mut parts: Parts) {
        let (simd, operator) = (self.0, &lines.differentiation);
        for_each_line!(line in values, stride => {
            let halves = self.fold(self.load(values, line));
            if let Some(slopes) = &mut parts.slopes {
                self.store(slopes, line, self.unfold(&self.slopes(operator, &halves)));
            }
            if let Some(ends) = &mut parts.ends {
                let [even, odd] = self.apply(&operator.end, &halves);
                self.store_ends(ends, line, [simd.add_f64s(even, odd), simd.sub_f64s(even, odd)]);
            }
            if let Some(ends) = &mut parts.end_slopes {
                let [odd, even] = self.apply(&operator.end_slope, &halves);
                self.store_ends(ends, line, [simd.add_f64s(even, odd), simd.sub_f64s(even, odd)]);
            }
        });
    }

    #[inline(always)]
    fn collect(self, lines: &Lines, values: &mut [Lanes], stride: usize, parts: Parts) {
        let (simd, operator) = (self.0, &lines.collection);
        for_each_line!(line in values, stride => {
            let mut halves = match &parts.slopes {
                Some(slopes) => self.slopes(operator, &self.fold(self.load(slopes, line))),
                None => self.zeros(),
            };
            if let Some(ends) = &parts.ends {
                let [sum, difference] = self.fold_ends(ends, line);
                self.spread(&operator.end, [sum, difference], &mut halves);
            }
            if let Some(ends) = &parts.end_slopes {
                let [sum, difference] = self.fold_ends(ends, line);
                self.spread(&operator.end_slope, [difference, sum], &mut halves);
            }
            let (mut sums, gains) = (self.load(values, line), self.unfold(&halves));
            for i in 0..N {
                sums[i] = simd.add_f64s(sums[i], gains[i]);
            }
            self.store(values, line, sums);
        });
    }

    /// The slope of an even function is odd, and that of an odd function even.
    #[inline(always)]
    fn slopes(self, operator: &Derivatives, halves: &Halves<S>) -> Halves<S> {
        let mut slopes = self.zeros();
        for i in 0..Self::EVEN {
            [slopes[1][i], slopes[0][i]] = self.apply(&operator.slopes[i], halves);
        }
        slopes
    }

    /// A row's products with the even and with the odd part.
    #[inline(always)]
    fn apply(self, row: &Row, halves: &Halves<S>) -> [S::f64s; 2] {
        [self.sum(&row.even, &halves[0], Self::EVEN), self.sum(&row.odd, &halves[1], Self::ODD)]
    }

    #[inline(always)]
    fn sum(self, factors: &[f64; HALF], values: &[S::f64s; HALF], count: usize) -> S::f64s {
        let mut sum = self.0.mul_f64s(self.0.splat_f64s(factors[0]), values[0]);
        for j in 1..count {
            sum = self.0.mul_add_e_f64s(self.0.splat_f64s(factors[j]), values[j], sum);
        }
        sum
    }

    /// The transpose of [`Self::apply`].
    #[inline(always)]
    fn spread(self, row: &Row, amounts: [S::f64s; 2], halves: &mut Halves<S>) {
        for i in 0..Self::EVEN {
            halves[0][i] = self.0.mul_add_e_f64s(self.0.splat_f64s(row.even[i]), amounts[0], halves[0][i]);
            halves[1][i] = self.0.mul_add_e_f64s(self.0.splat_f64s(row.odd[i]), amounts[1], halves[1][i]);
        }
    }

    /// A middle point belongs to the even part, once.
    #[inline(always)]
    fn fold(self, line: [S::f64s; N]) -> Halves<S> {
        let mut halves = self.zeros();
        halves[0][Self::EVEN - 1] = line[N / 2];
        for i in 0..Self::ODD {
            halves[0][i] = self.0.add_f64s(line[i], line[N - 1 - i]);
            halves[1][i] = self.0.sub_f64s(line[i], line[N - 1 - i]);
        }
        halves
    }

    #[inline(always)]
    fn unfold(self, halves: &Halves<S>) -> [S::f64s; N] {
        let mut line = [halves[0][Self::EVEN - 1]; N];
        for i in 0..Self::ODD {
            line[i] = self.0.add_f64s(halves[0][i], halves[1][i]);
            line[N - 1 - i] = self.0.sub_f64s(halves[0][i], halves[1][i]);
        }
        line
    }

    #[inline(always)]
    fn zeros(self) -> Halves<S> {
        [[self.0.splat_f64s(0.0); HALF]; 2]
    }

    // Cutting the line out first leaves one bounds check per line: the others do not vary, and are hoisted.
    #[inline(always)]
    fn load(self, values: &[Lanes], line: Line) -> [S::f64s; N] {
        let values = &bytemuck::cast_slice(values)[line.start..][..(N - 1) * line.stride + 1];
        crate::real::array!(i in N => values[i * line.stride])
    }

    #[inline(always)]
    fn store(self, values: &mut [Lanes], line: Line, entries: [S::f64s; N]) {
        let values = &mut bytemuck::cast_slice_mut(values)[line.start..][..(N - 1) * line.stride + 1];
        for i in 0..N {
            values[i * line.stride] = entries[i];
        }
    }

    #[inline(always)]
    fn fold_ends(self, ends: &[Lanes], line: Line) -> [S::f64s; 2] {
        let ends = bytemuck::cast_slice(ends);
        let (first, second) = (ends[line.number], ends[line.number + line.count]);
        [self.0.add_f64s(first, second), self.0.sub_f64s(first, second)]
    }

    #[inline(always)]
    fn store_ends(self, ends: &mut [Lanes], line: Line, values: [S::f64s; 2]) {
        let ends = bytemuck::cast_slice_mut(ends);
        [ends[line.number], ends[line.number + line.count]] = values;
    }
}
