//! Values at the quadrature points of a batch.
//!
//! A *channel* is one kind of sample at all points. Channel 0 holds values, and channel `1 + a` derivatives along
//! axis `a`.

use std::ops::Range;

use crate::pool::Pool;
use crate::simd::{AnyLanes, Lanes};

/// `[channel][point][width]`, over the points of an element's volume and then of its faces.
pub(crate) struct Fields<'a, L = Lanes> {
    pub data: &'a mut [L],
    /// How many fields lie side by side: the variables, or one trial function.
    pub width: usize,
    /// From one channel to the next.
    pub stride: usize,
    channels: usize,
    points: usize,
}

/// A view of samples in any order of channels and points.
#[derive(Clone, Copy, Default)]
pub struct Samples<'a, L = Lanes> {
    data: &'a [L],
    bounds: Bounds,
}

/// [`Samples`] that can be written.
pub struct SamplesMut<'a, L = Lanes> {
    data: &'a mut [L],
    bounds: Bounds,
}

/// The channels and points of a view, which all lie inside its data. A loop then checks each point once, and not
/// each of its samples.
#[derive(Clone, Copy, Default)]
struct Bounds {
    channels: usize,
    points: usize,
    width: usize,
    channel_stride: usize,
    point_stride: usize,
}

impl Bounds {
    #[inline(always)]
    fn by_point(length: usize, channels: usize, width: usize) -> Self {
        let point_stride = channels * width;
        Self {
            channels,
            points: (length as u32 / point_stride as u32) as usize,
            width,
            channel_stride: width,
            point_stride,
        }
    }

    /// What is left from a channel and a point on, and where that starts.
    #[inline(always)]
    fn skip(self, channels: usize, points: usize) -> (Self, usize) {
        if channels >= self.channels || points >= self.points {
            return (Self::default(), 0);
        }
        let rest = Self { channels: self.channels - channels, points: self.points - points, ..self };
        (rest, channels * self.channel_stride + points * self.point_stride)
    }

    #[inline(always)]
    fn start(&self, channel: usize, point: usize, width: usize) -> usize {
        assert!(channel < self.channels && point < self.points && width == self.width);
        channel * self.channel_stride + point * self.point_stride
    }
}

impl<'a, L: AnyLanes> Fields<'a, L> {
    pub fn new(pool: &mut Pool<'a>, channels: usize, points: usize, width: usize) -> Self {
        // An odd stride keeps the channels of one point out of each other's cache sets.
        let stride = (points * width) | 1;
        Self { data: pool.take(channels * stride), width, stride, channels, points }
    }

    #[inline]
    pub fn at(&self, channel: usize, points: Range<usize>) -> &[L] {
        &self.data[self.range(channel, points)]
    }

    #[inline]
    pub fn at_mut(&mut self, channel: usize, points: Range<usize>) -> &mut [L] {
        let range = self.range(channel, points);
        &mut self.data[range]
    }

    /// A view that counts from a channel and a point.
    #[inline]
    pub fn view(&self, channel: usize, point: usize) -> Samples<'_, L> {
        Samples { data: self.data, bounds: self.bounds() }.skip(channel, point)
    }

    #[inline]
    pub fn view_mut(&mut self, channel: usize, point: usize) -> SamplesMut<'_, L> {
        let (bounds, start) = self.bounds().skip(channel, point);
        SamplesMut { data: &mut self.data[start..], bounds }
    }

    /// Multiplies the values at each of the first `points` by that point's weight.
    #[inline(always)]
    pub fn scale(&mut self, points: usize, weight: impl Fn(usize) -> L) {
        let width = self.width;
        let values = self.at_mut(0, 0..points);
        dispatch!(L, |_simd| for (point, values) in values.chunks_exact_mut(width).enumerate() {
            let weight = weight(point);
            for value in values {
                *value = *value * weight;
            }
        });
    }

    #[inline]
    fn bounds(&self) -> Bounds {
        let Self { channels, points, width, stride, .. } = *self;
        assert!(points * width <= stride && channels * stride <= self.data.len());
        Bounds { channels, points, width, channel_stride: stride, point_stride: width }
    }

    #[inline]
    fn range(&self, channel: usize, points: Range<usize>) -> Range<usize> {
        channel * self.stride + points.start * self.width..channel * self.stride + points.end * self.width
    }
}

impl<'a, L> Samples<'a, L> {
    /// A view of `[point][channel][width]`.
    #[inline]
    pub(crate) fn by_point(data: &'a [L], channels: usize, width: usize) -> Self {
        Self { data, bounds: Bounds::by_point(data.len(), channels, width) }
    }

    /// The same samples, counted from a later channel and point.
    #[inline(always)]
    pub(crate) fn skip(self, channels: usize, points: usize) -> Self {
        let (bounds, start) = self.bounds.skip(channels, points);
        Self { data: &self.data[start..], bounds }
    }

    #[inline(always)]
    pub(crate) fn at(&self, channel: usize, point: usize, width: usize) -> &'a [L] {
        // SAFETY: `start` checks that the samples are within the bounds, which lie inside the data.
        unsafe {
            std::slice::from_raw_parts(
                self.data.as_ptr().add(self.bounds.start(channel, point, width)),
                width,
            )
        }
    }

    #[inline(always)]
    pub(crate) fn is_empty(&self) -> bool {
        self.bounds.points == 0
    }
}

impl<'a, L> SamplesMut<'a, L> {
    /// A view of `[point][channel][width]`.
    #[inline]
    pub(crate) fn by_point(data: &'a mut [L], channels: usize, width: usize) -> Self {
        Self { bounds: Bounds::by_point(data.len(), channels, width), data }
    }

    #[inline(always)]
    pub(crate) fn shared(&self) -> Samples<'_, L> {
        Samples { data: self.data, bounds: self.bounds }
    }

    #[inline(always)]
    pub(crate) fn at(&mut self, channel: usize, point: usize, width: usize) -> &mut [L] {
        let start = self.bounds.start(channel, point, width);
        // SAFETY: as in `Samples::at`.
        unsafe { std::slice::from_raw_parts_mut(self.data.as_mut_ptr().add(start), width) }
    }
}
