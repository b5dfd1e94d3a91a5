//! Carries data on a face between the frames of its two elements.

use crate::basis::Basis;
use crate::dense;
use crate::lagrange::Matrix;
use crate::quadrature::Rule;
use crate::shape::{Orientation, Shape};

/// The nonzero entries of an orthogonal map from the other side's points or modes to this side's.
#[derive(Debug)]
pub(crate) struct TurnTable(Vec<Entry>);

#[derive(Debug)]
struct Entry {
    mine: usize,
    theirs: usize,
    factor: f64,
}

/// A change of frame: of the face's coordinates and, across a rotationally periodic face, of vectors.
#[derive(Clone, Copy, Debug)]
pub struct Turn<'a> {
    pub(crate) table: Option<&'a TurnTable>,
    pub(crate) rotation: Option<&'a Matrix>,
    pub(crate) dimension: usize,
}

impl TurnTable {
    /// The tables for the points of a symmetric rule, and for the modes of a basis.
    pub fn pair(face: Shape, orientation: Orientation, rule: &Rule, basis: &Basis) -> [Self; 2] {
        let image = |mine: usize| {
            let target = face.reorient(orientation, rule.points[mine]);
            let matches = |point: &[f64; 3]| (0..3).all(|axis| (point[axis] - target[axis]).abs() < 1e-10);
            Entry {
                mine,
                theirs: rule.points.iter().position(matches).expect("face rules are symmetric"),
                factor: 1.0,
            }
        };
        let points: Vec<_> = (0..rule.points.len()).map(image).collect();
        let values: Vec<_> = rule.points.iter().map(|&point| basis.values(point)).collect();
        let count = basis.modes().len();
        let modes = (0..count * count).filter_map(|index| {
            let (mine, theirs) = (index / count, index % count);
            let term = |point: &Entry| {
                rule.weights[point.mine] * values[point.mine][mine] * values[point.theirs][theirs]
            };
            let factor: f64 = points.iter().map(term).sum();
            // Exact signs keep a uniform trace uniform to the last bit.
            let factor = if (factor - factor.round()).abs() < 1e-12 { factor.round() } else { factor };
            (factor != 0.0).then_some(Entry { mine, theirs, factor })
        });
        let modes = Self(modes.collect());
        [Self(points), modes]
    }

    /// In a table of points, the other side's number for one of this side's.
    pub fn image(&self, point: usize) -> usize {
        self.0[point].theirs
    }
}

impl Turn<'_> {
    /// Whether it changes nothing.
    #[inline]
    pub fn is_identity(&self) -> bool {
        self.table.is_none() && self.rotation.is_none()
    }

    /// Brings `[point or mode][variable]` from the other side's frame into this side's.
    pub fn pull(&self, theirs: &[f64], mine: &mut [f64]) {
        self.apply(theirs, mine, 1, false);
    }

    /// The inverse of [`Self::pull`], on items that are each a run of `width` numbers.
    pub fn push(&self, mine: &[f64], theirs: &mut [f64], width: usize) {
        self.apply(mine, theirs, width, true);
    }

    /// [`Self::push`], with the columns of a matrix as the items.
    pub fn push_columns(&self, mine: &dense::Matrix, theirs: &mut dense::Matrix) {
        self.push(mine.entries(), theirs.entries_mut(), mine.entries().len() / mine.columns());
    }

    fn apply(&self, input: &[f64], output: &mut [f64], width: usize, inverse: bool) {
        let run = (self.dimension + 2) * width;
        match (self.table, run) {
            (None, _) => output.copy_from_slice(input),
            (Some(table), 4) => table.apply(input, output, 4, inverse),
            (Some(table), 5) => table.apply(input, output, 5, inverse),
            (Some(table), _) => table.apply(input, output, run, inverse),
        }
        let Some(rotation) = self.rotation else { return };
        let entry = |i: usize, j: usize| if inverse { rotation[j][i] } else { rotation[i][j] };
        for item in output.chunks_exact_mut(run) {
            for offset in 0..width {
                let at = |axis: usize| (1 + axis) * width + offset;
                let turned = [0, 1, 2].map(|i| (0..self.dimension).map(|j| entry(i, j) * item[at(j)]).sum());
                (0..self.dimension).for_each(|axis| item[at(axis)] = turned[axis]);
            }
        }
    }
}

impl TurnTable {
    #[inline(always)]
    fn apply(&self, input: &[f64], output: &mut [f64], run: usize, inverse: bool) {
        output.fill(0.0);
        for entry in &self.0 {
            let (from, to) = if inverse { (entry.mine, entry.theirs) } else { (entry.theirs, entry.mine) };
            for (sum, value) in output[to * run..][..run].iter_mut().zip(&input[from * run..][..run]) {
                *sum += entry.factor * value;
            }
        }
    }
}
