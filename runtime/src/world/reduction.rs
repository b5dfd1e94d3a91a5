//! Reductions by recursive doubling.
//!
//! MPI does not promise the same bits on every rank, and ranks that disagree about convergence hang. Here both
//! partners of a round apply one commutative operation to the same two values, so they cannot disagree.

/// How to combine values from all ranks. A NaN on any rank gives NaN.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reduction {
    /// Their sum.
    Sum,
    /// The least.
    Min,
    /// The greatest.
    Max,
}

impl Reduction {
    fn combine(self, left: f64, right: f64) -> f64 {
        match self {
            _ if left.is_nan() || right.is_nan() => f64::NAN,
            Self::Sum => left + right,
            Self::Min => std::cmp::min_by(left, right, f64::total_cmp),
            Self::Max => std::cmp::max_by(left, right, f64::total_cmp),
        }
    }
}

/// One rank's dealings with one partner.
#[derive(Clone, Copy)]
pub(crate) struct Round {
    pub peer: usize,
    pub sends: bool,
    pub receives: bool,
    /// Whether what arrives is the finished result.
    replaces: bool,
}

impl Round {
    /// The rounds of `rank`. Ranks beyond the largest power of two hand their values to a partner below it
    /// first, and get the result back last.
    pub fn all(rank: usize, size: usize) -> impl Iterator<Item = Self> {
        let core = 1 << size.ilog2();
        let extra = rank >= core;
        let partner = rank ^ core;
        let fold = |sends: bool| {
            (partner < size).then_some(Self { peer: partner, sends, receives: !sends, replaces: extra })
        };
        let doubling = (0..if extra { 0 } else { size.ilog2() }).map(move |bit| Self {
            peer: rank ^ (1 << bit),
            sends: true,
            receives: true,
            replaces: false,
        });
        fold(extra).into_iter().chain(doubling).chain(fold(!extra))
    }

    /// Takes in what the partner sent, if it did.
    pub fn absorb(self, reduction: Reduction, values: &mut [f64], operand: &[f64]) {
        if self.receives {
            for (value, &other) in values.iter_mut().zip(operand) {
                *value = if self.replaces { other } else { reduction.combine(*value, other) };
            }
        }
    }
}
