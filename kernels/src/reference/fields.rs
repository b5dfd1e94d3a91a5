//! Values at the quadrature points of a batch.

use std::ops::Range;

use crate::simd::Lanes;

/// `[channel][point][width]`. Channel 0 holds values, and channel `1 + a` derivatives along axis `a`.
pub(crate) struct Fields<'a> {
    pub data: &'a mut [Lanes],
    /// How many fields lie side by side: the variables, or one trial function.
    pub width: usize,
    /// From one channel to the next.
    pub stride: usize,
}

/// Which parts of some fields an evaluation fills or an integration reads.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Terms {
    pub volume_values: bool,
    pub volume_gradients: bool,
    pub face_values: bool,
    pub face_gradients: bool,
}

impl Terms {
    pub const ALL: Self =
        Self { volume_values: true, volume_gradients: true, face_values: true, face_gradients: true };
    pub const VALUES: Self = Self { volume_gradients: false, face_gradients: false, ..Self::ALL };
    pub const VOLUME: Self = Self { face_values: false, ..Self::VALUES };
}

impl<'a> Fields<'a> {
    pub fn new(
        memory: impl FnOnce(usize) -> &'a mut [Lanes],
        channels: usize,
        points: usize,
        width: usize,
    ) -> Self {
        // An odd stride keeps the channels of one point out of each other's cache sets.
        let stride = (points * width) | 1;
        Self { data: memory(channels * stride), width, stride }
    }

    #[inline]
    pub fn at(&self, channel: usize, points: Range<usize>) -> &[Lanes] {
        &self.data[self.range(channel, points)]
    }

    #[inline]
    pub fn at_mut(&mut self, channel: usize, points: Range<usize>) -> &mut [Lanes] {
        let range = self.range(channel, points);
        &mut self.data[range]
    }

    /// Several runs of points that do not overlap.
    #[inline(always)]
    pub fn split<const N: usize>(&mut self, runs: [(usize, Range<usize>); N]) -> [&mut [Lanes]; N] {
        let ranges = std::array::from_fn(|i| self.range(runs[i].0, runs[i].1.clone()));
        self.data.get_disjoint_mut(ranges).expect("the runs lie apart, inside the fields")
    }

    #[inline]
    fn range(&self, channel: usize, points: Range<usize>) -> Range<usize> {
        channel * self.stride + points.start * self.width..channel * self.stride + points.end * self.width
    }
}
