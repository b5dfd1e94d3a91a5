//! Walks over the points of a batch a register at a time, reading samples and geometry and writing results.

use std::marker::PhantomData;

use pulp::Simd;

use super::mode::{LoopNumber, Mode};
use crate::geometry::{ResolutionRecord, record_at};
use crate::physics::{BoundaryData, Equations, FacePoint, Resolution, State};
use crate::real::{Pack, Real, array, dot};
use crate::samples::{Samples, SamplesMut};
use crate::simd::{AnyLanes, Lanes};

/// The samples that a loop reads. The base is empty unless it takes a derivative.
#[derive(Clone, Copy, Default)]
pub struct Input<'a, L = Lanes> {
    pub base: Samples<'a, L>,
    pub operand: Samples<'a, L>,
}

/// One register of one point. As an iterator it gives all the following ones.
#[derive(Clone, Copy)]
pub(super) struct Cursor<S, L, M, const D: usize, const V: usize> {
    simd: S,
    index: usize,
    end: usize,
    first_point: usize,
    kinds: PhantomData<(L, M)>,
}

/// `∂ξ/∂x`.
pub(super) type Inverse<P, const D: usize> = [[P; D]; D];

impl<L: Default> Input<'_, L> {
    /// The base itself, for a loop that takes no derivative.
    pub(crate) fn base_as_operand(self) -> Self {
        Self { base: Samples::default(), operand: self.base }
    }

    /// The same samples, counted from a later channel and point.
    #[inline(always)]
    pub(crate) fn skip(self, channels: usize, points: usize) -> Self {
        Self { base: self.base.skip(channels, points), operand: self.operand.skip(channels, points) }
    }
}

impl<S: Simd, L: AnyLanes, M: Mode, const D: usize, const V: usize> Iterator for Cursor<S, L, M, D, V> {
    type Item = Self;

    #[inline(always)]
    fn next(&mut self) -> Option<Self> {
        let current = *self;
        self.index += 1;
        if current.index < self.end { Some(current) } else { None }
    }
}

impl<S: Simd, L: AnyLanes, M: Mode, const D: usize, const V: usize> Cursor<S, L, M, D, V> {
    #[inline(always)]
    pub fn over(simd: S, points: std::ops::Range<usize>) -> Self {
        let end = points.len() * L::registers::<S>();
        Self { simd, index: 0, end, first_point: points.start, kinds: PhantomData }
    }

    /// Its point, counted from the first of the loop.
    #[inline(always)]
    pub fn local_point(self) -> usize {
        self.index / L::registers::<S>()
    }

    /// Itself, for samples that start at the first point of the loop.
    #[inline(always)]
    pub fn local(self) -> Self {
        Self { first_point: 0, ..self }
    }

    #[inline(always)]
    pub fn point(self) -> usize {
        self.first_point + self.local_point()
    }

    #[inline(always)]
    fn part(self) -> usize {
        self.index % L::registers::<S>()
    }

    #[inline(always)]
    pub fn scalar(self, lanes: &L) -> Pack<S, L> {
        Pack::load(self.simd, lanes, self.part())
    }

    #[inline(always)]
    pub fn set_scalar(self, lanes: &mut L, value: Pack<S, L>) {
        value.store(lanes, self.part());
    }

    #[inline(always)]
    pub fn vector(self, lanes: &[L; 3]) -> [Pack<S, L>; D] {
        array!(axis in D => self.scalar(&lanes[axis]))
    }

    #[inline(always)]
    pub fn inverse(self, lanes: &[[L; 3]; 3]) -> Inverse<Pack<S, L>, D> {
        array!(row in D => self.vector(&lanes[row]))
    }

    #[inline(always)]
    pub fn boundary_data(self, data: &BoundaryData<L>) -> BoundaryData<Pack<S, L>> {
        data.zip_with(
            data,
            #[inline(always)]
            |lanes, _| self.scalar(lanes),
        )
    }

    /// Zeros unless the equations read it.
    #[inline(always)]
    pub fn resolution<E: Equations<D, V>>(self, records: &[ResolutionRecord]) -> Resolution<Pack<S, L>, D> {
        if !E::READS_RESOLUTION {
            let zero = Pack::splat(self.simd, 0.0);
            return Resolution { spacing: [[zero; D]; D], wavenumber: zero };
        }
        let record = record_at(records, self.point());
        Resolution {
            spacing: array!(i in D => array!(j in D => self.scalar(&L::narrow(record.spacing[i][j])))),
            wavenumber: self.scalar(&L::narrow(record.wavenumber)),
        }
    }

    /// The mesh's speed along a direction. A mesh at rest has no velocities.
    #[inline(always)]
    pub fn grid_speed(self, velocities: &[[L; 3]], direction: [Pack<S, L>; D]) -> Pack<S, L> {
        match velocities.get(self.point()) {
            Some(velocity) => dot(direction, self.vector(velocity)),
            None => Pack::splat(self.simd, 0.0),
        }
    }

    #[inline(always)]
    pub fn face_point(self, normal: &[L; 3], velocities: &[[L; 3]]) -> FacePoint<Pack<S, L>, D> {
        let velocity = match velocities.get(self.point()) {
            Some(velocity) => self.vector(velocity),
            None => [Pack::splat(self.simd, 0.0); D],
        };
        FacePoint { normal: self.vector(normal), velocity }
    }

    /// One channel, as it stands.
    #[inline(always)]
    pub fn read(self, samples: Samples<L>, channel: usize) -> State<Pack<S, L>, V> {
        let lanes = samples.at(channel, self.point(), V);
        State(array!(variable in V => self.scalar(&lanes[variable])))
    }

    /// A state, for terms that are differentiated in full.
    #[inline(always)]
    pub fn state(self, input: Input<L>) -> State<M::Nonlinear<S, L>, V> {
        self.number(input, 0)
    }

    /// The `u` of a term `K(u) x`.
    #[inline(always)]
    pub fn coefficient(self, input: Input<L>) -> State<M::Linear<S, L>, V> {
        self.number(if M::IS_FROZEN { Input { operand: input.base, ..input } } else { input }, 0)
    }

    /// The `x` of a term `K(u) x`.
    #[inline(always)]
    pub fn argument(self, input: Input<L>, channel: usize) -> State<M::Linear<S, L>, V> {
        self.number(input, channel)
    }

    /// The physical gradient, as the `x` of a term `K(u) x`. With no inverse, the samples are physical already.
    #[inline(always)]
    pub fn gradient(
        self,
        input: Input<L>,
        inverse: Option<&Inverse<Pack<S, L>, D>>,
    ) -> [State<M::Linear<S, L>, V>; D] {
        to_physical(array!(axis in D => self.argument(input, 1 + axis)), inverse)
    }

    /// The same, for terms that are differentiated in full. A frozen base has no gradient.
    #[inline(always)]
    pub fn nonlinear_gradient(
        self,
        input: Input<L>,
        inverse: Option<&Inverse<Pack<S, L>, D>>,
    ) -> [State<M::Nonlinear<S, L>, V>; D] {
        let slopes = array!(axis in D => if M::IS_FROZEN {
            let operand = self.read(input.operand, 1 + axis);
            join(operand.zeroed(), operand)
        } else {
            self.number(input, 1 + axis)
        });
        to_physical(slopes, inverse)
    }

    /// A physical gradient, with the [lifting](crate::lifting) of the element's jumps added.
    #[inline(always)]
    pub fn lifted(
        self,
        gradient: [State<M::Nonlinear<S, L>, V>; D],
        lifting: Input<L>,
    ) -> [State<M::Nonlinear<S, L>, V>; D] {
        array!(axis in D => gradient[axis] + self.number(lifting, axis))
    }

    #[inline(always)]
    pub fn write(self, samples: &mut SamplesMut<L>, channel: usize, state: State<Pack<S, L>, V>) {
        let lanes = samples.at(channel, self.point(), V);
        for variable in 0..V {
            self.set_scalar(&mut lanes[variable], state[variable]);
        }
    }

    /// Writes the lanes that a mask marks, or all if there is none.
    #[inline(always)]
    pub fn write_where(
        self,
        mask: &Option<L>,
        samples: &mut SamplesMut<L>,
        channel: usize,
        mut state: State<Pack<S, L>, V>,
    ) {
        if let Some(mask) = mask {
            state = State::select(self.scalar(mask), state, self.read(samples.shared(), channel));
        }
        self.write(samples, channel, state);
    }

    #[inline(always)]
    fn number<T: LoopNumber<S, L>>(self, input: Input<L>, channel: usize) -> State<T, V> {
        let operand = self.read(input.operand, channel);
        join(if T::READS_BASE { self.read(input.base, channel) } else { operand }, operand)
    }
}

#[inline(always)]
fn join<S: Simd, L: AnyLanes, T: LoopNumber<S, L>, const V: usize>(
    base: State<Pack<S, L>, V>,
    operand: State<Pack<S, L>, V>,
) -> State<T, V> {
    State(array!(variable in V => T::new(base[variable], operand[variable])))
}

/// What a loop stores of a term: its value, or its derivative.
#[inline(always)]
pub(super) fn result<S: Simd, L: AnyLanes, T: LoopNumber<S, L>, const V: usize>(
    term: State<T, V>,
) -> State<Pack<S, L>, V> {
    State(array!(variable in V => term[variable].result()))
}

#[inline(always)]
fn to_physical<T: Real, const D: usize, const V: usize>(
    slopes: [State<T, V>; D],
    inverse: Option<&Inverse<T::Plain, D>>,
) -> [State<T, V>; D] {
    match inverse {
        Some(inverse) => array!(i in D => State::along(&slopes, array!(a in D => inverse[a][i]))),
        None => slopes,
    }
}

/// `factor · ∇ξ` for each reference coordinate: the directions along which a flux is tested with the basis's
/// reference gradient.
#[inline(always)]
pub(super) fn test_directions<P: Real, const D: usize>(inverse: &Inverse<P, D>, factor: P) -> Inverse<P, D> {
    array!(a in D => array!(i in D => factor * inverse[a][i]))
}
