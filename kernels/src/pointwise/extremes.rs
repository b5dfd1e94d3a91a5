//! The least and the greatest of what a state implies, over each element's points.

use pulp::Simd;

use super::cursor::Cursor;
use super::mode::Value;
use crate::geometry::{Geometry, record_at};
use crate::physics::{Equations, POSITIVE_QUANTITIES};
use crate::real::{Pack, Real, array, dot};
use crate::samples::Samples;
use crate::shape::Point;
use crate::simd::Lanes;

/// How fast things happen on each element, along some directions of its reference coordinates.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rates {
    /// The largest sum, over the directions, of the fastest wave's speed.
    pub convection: Lanes,
    /// The largest sum, over the directions, of the diffusivity.
    pub diffusion: Lanes,
}

/// The least of each positive quantity. What is not a number counts as minus infinity.
#[inline(always)]
pub(super) fn minima<S: Simd, const D: usize, const V: usize>(
    simd: S,
    equations: impl Equations<D, V>,
    samples: Samples,
    points: usize,
) -> [Lanes; POSITIVE_QUANTITIES] {
    let mut minima = [Lanes::splat(f64::INFINITY); POSITIVE_QUANTITIES];
    for at in Cursor::<S, Lanes, Value, D, V>::over(simd, 0..points) {
        let quantities = equations.positive_quantities(&equations.flow(at.read(samples, 0)));
        for (least, value) in minima.iter_mut().zip(quantities) {
            let value = (value + f64::INFINITY).select(value, Pack::splat(simd, f64::NEG_INFINITY));
            let so_far = at.scalar(least);
            at.set_scalar(least, (so_far - value).select(value, so_far));
        }
    }
    minima
}

#[inline(always)]
pub(super) fn rates<S: Simd, E: Equations<D, V>, const D: usize, const V: usize>(
    simd: S,
    equations: E,
    geometry: &Geometry,
    directions: &[Point],
    samples: Samples,
    points: usize,
) -> Rates {
    let mut rates = Rates::default();
    for at in Cursor::<S, Lanes, Value, D, V>::over(simd, 0..points) {
        let flow = equations.flow(at.read(samples, 0));
        let mut speed = Pack::splat(simd, 0.0);
        let mut diffusivity = speed;
        let resolution = at.resolution::<E>(&geometry.resolutions);
        let inverse = at.inverse(&record_at(&geometry.volume, at.point()).inverse);
        for reference in directions {
            let reference = array!(a in D => Pack::splat(simd, reference[a]));
            let direction = array!(i in D => dot(reference, array!(a in D => inverse[a][i])));
            speed = speed
                + equations.wave_speed(&flow, direction, at.grid_speed(&geometry.velocities, direction));
            diffusivity = diffusivity + equations.diffusivity(&flow, direction, &resolution);
        }
        let convection = speed.max(at.scalar(&rates.convection));
        let diffusion = diffusivity.max(at.scalar(&rates.diffusion));
        at.set_scalar(&mut rates.convection, convection);
        at.set_scalar(&mut rates.diffusion, diffusion);
    }
    rates
}
