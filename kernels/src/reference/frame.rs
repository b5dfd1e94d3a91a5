//! Carries modes between the frames of the two elements of a face.

use crate::basis::Basis;
use crate::dense;
use crate::lagrange::Matrix3;
use crate::quadrature::Rule;
use crate::simd::AnyLanes;

/// The nonzero entries of the orthogonal map from the other side's trace modes to this side's.
#[derive(Debug)]
pub(crate) struct ModeMap(Vec<Nonzero>);

#[derive(Debug)]
struct Nonzero {
    mine: usize,
    theirs: usize,
    factor: f64,
}

/// Turns the vectors among the variables, across a rotationally periodic face.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rotation<'a> {
    pub matrix: &'a Matrix3,
    /// The first component of each vector.
    pub vectors: &'a [usize],
    pub dimension: usize,
}

/// A change of frame: of the face's coordinates, and of vectors.
#[derive(Clone, Copy, Debug)]
pub struct FrameChange<'a> {
    pub(crate) modes: Option<&'a ModeMap>,
    pub(crate) rotation: Option<Rotation<'a>>,
    pub(crate) variables: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum Towards {
    Mine,
    Theirs,
}

impl ModeMap {
    /// `images` has the other side's number for each point of the rule.
    pub(super) fn new(basis: &Basis, rule: &Rule, images: &[usize]) -> Self {
        let values: Vec<_> = rule.points.iter().map(|&point| basis.values(point)).collect();
        let mut entries = Vec::new();
        for mine in 0..basis.modes().len() {
            for theirs in 0..basis.modes().len() {
                let term =
                    |point: usize| rule.weights[point] * values[point][mine] * values[images[point]][theirs];
                let factor: f64 = (0..images.len()).map(term).sum();
                // Exact signs keep a uniform trace uniform to the last bit.
                let factor = if (factor - factor.round()).abs() < 1e-12 { factor.round() } else { factor };
                if factor != 0.0 {
                    entries.push(Nonzero { mine, theirs, factor });
                }
            }
        }
        Self(entries)
    }

    #[inline(always)]
    fn apply(&self, input: &[f64], output: &mut [f64], run: usize, towards: Towards) {
        output.fill(0.0);
        for entry in &self.0 {
            let [from, to] = match towards {
                Towards::Mine => [entry.theirs, entry.mine],
                Towards::Theirs => [entry.mine, entry.theirs],
            };
            for (sum, value) in output[to * run..][..run].iter_mut().zip(&input[from * run..][..run]) {
                *sum += entry.factor * value;
            }
        }
    }
}

impl Rotation<'_> {
    /// Brings one lane of `[item][variable]` into this side's frame.
    pub fn pull_lane<L: AnyLanes>(&self, items: &mut [L], variables: usize, lane: usize) {
        for item in items.chunks_exact_mut(variables) {
            for &first in self.vectors {
                let rotated = self.rotate(|axis| item[first + axis].scalars()[lane].into(), Towards::Mine);
                for axis in 0..self.dimension {
                    item[first + axis].scalars_mut()[lane] = L::scalar(rotated[axis]);
                }
            }
        }
    }

    fn rotate(&self, component: impl Fn(usize) -> f64, towards: Towards) -> [f64; 3] {
        let entry = |i: usize, j: usize| match towards {
            Towards::Mine => self.matrix[i][j],
            Towards::Theirs => self.matrix[j][i],
        };
        [0, 1, 2].map(|i| (0..self.dimension).map(|j| entry(i, j) * component(j)).sum())
    }
}

impl FrameChange<'_> {
    /// Whether it changes nothing.
    #[inline]
    pub fn is_identity(&self) -> bool {
        self.modes.is_none() && self.rotation.is_none()
    }

    /// Brings `[mode][variable]` from the other side's frame into this side's.
    pub fn pull(&self, theirs: &[f64], mine: &mut [f64]) {
        self.apply(theirs, mine, 1, Towards::Mine);
    }

    /// The inverse of [`Self::pull`], on items that are each a run of `width` numbers.
    pub fn push(&self, mine: &[f64], theirs: &mut [f64], width: usize) {
        self.apply(mine, theirs, width, Towards::Theirs);
    }

    /// [`Self::push`], with the columns of a matrix as the items.
    pub fn push_columns(&self, mine: &dense::Matrix, theirs: &mut dense::Matrix) {
        self.push(mine.entries(), theirs.entries_mut(), mine.entries().len() / mine.columns());
    }

    fn apply(&self, input: &[f64], output: &mut [f64], width: usize, towards: Towards) {
        let run = self.variables * width;
        // The common lengths are spelt out, so that their loops unroll.
        match (self.modes, run) {
            (None, _) => output.copy_from_slice(input),
            (Some(map), 4) => map.apply(input, output, 4, towards),
            (Some(map), 5) => map.apply(input, output, 5, towards),
            (Some(map), _) => map.apply(input, output, run, towards),
        }
        let Some(rotation) = self.rotation else { return };
        for item in output.chunks_exact_mut(run) {
            for &first in rotation.vectors {
                for offset in 0..width {
                    let at = |axis: usize| (first + axis) * width + offset;
                    let rotated = rotation.rotate(|axis| item[at(axis)], towards);
                    (0..rotation.dimension).for_each(|axis| item[at(axis)] = rotated[axis]);
                }
            }
        }
    }
}
