//! The pointwise step: from samples, through the physics, to what is integrated against the basis.

use std::marker::PhantomData;

use pulp::Simd;

use super::batch::Face;
use super::{Batch, Method, Scheme};
use crate::physics::{BOUNDARY_DATA, FaceFlux, FacePoint, Gas, Side, State, each_equation};
use crate::real::{Dual, Pack, Real, array, dot};
use crate::reference::{Fields, Reference};
use crate::simd::Lanes;

/// One evaluation of the fluxes on a batch.
#[derive(Clone, Copy)]
pub(super) struct Fluxes<'a> {
    pub scheme: &'a Scheme,
    pub reference: &'a Reference,
    pub gas: Gas,
    pub batch: &'a Batch,
    pub samples: &'a Fields<'a>,
    /// If present, the result is the derivative of the fluxes in this direction.
    pub direction: Option<&'a Fields<'a>>,
}

/// Runs a loop with the dimension and the kind of number as constants.
macro_rules! specialise {
    ($fluxes:ident.$($call:tt)*) => {
        match ($fluxes.scheme.dimension, $fluxes.direction) {
            (2, None) => dispatch!(|simd| Points::<_, Pack<_>, 2>::new(simd, $fluxes).$($call)*),
            (2, Some(_)) => dispatch!(|simd| Points::<_, Dual<Pack<_>>, 2>::new(simd, $fluxes).$($call)*),
            (_, None) => dispatch!(|simd| Points::<_, Pack<_>, 3>::new(simd, $fluxes).$($call)*),
            (_, Some(_)) => dispatch!(|simd| Points::<_, Dual<Pack<_>>, 3>::new(simd, $fluxes).$($call)*),
        }
    };
}

impl<'a> Fluxes<'a> {
    pub fn new(
        scheme: &'a Scheme,
        reference: &'a Reference,
        batch: &'a Batch,
        samples: &'a Fields,
        direction: Option<&'a Fields>,
    ) -> Self {
        Self { scheme, reference, gas: scheme.gas, batch, samples, direction }
    }

    /// Fills the volume points of `result`, with `shift` times the mass term.
    pub fn volume(self, shift: Lanes, result: &mut Fields) {
        specialise!(self.volume(shift, result.data));
    }

    /// Fills the face points of `result`.
    pub fn faces(self, result: &mut Fields) {
        if self.scheme.method == Method::Dg {
            specialise!(self.interior::<true>(result.data));
        } else {
            specialise!(self.interior::<false>(result.data));
        }
        if self.batch.touches_boundary() {
            specialise!(self.boundaries(result.data));
        }
    }
}

/// A number that is read from the samples and written to the result.
trait Number<S: Simd>: Real<Plain = Pack<S>> {
    const HAS_TANGENT: bool;

    fn new(value: Pack<S>, tangent: Pack<S>) -> Self;
    fn result(self) -> Pack<S>;
}

impl<S: Simd> Number<S> for Pack<S> {
    const HAS_TANGENT: bool = false;

    #[inline(always)]
    fn new(value: Self, _: Self) -> Self {
        value
    }

    #[inline(always)]
    fn result(self) -> Self {
        self
    }
}

impl<S: Simd> Number<S> for Dual<Pack<S>> {
    const HAS_TANGENT: bool = true;

    #[inline(always)]
    fn new(value: Pack<S>, tangent: Pack<S>) -> Self {
        Self { value, tangent }
    }

    #[inline(always)]
    fn result(self) -> Pack<S> {
        self.tangent
    }
}

/// The loops over points, for one instruction set, number type and dimension.
struct Points<'a, S, T, const D: usize> {
    simd: S,
    fluxes: Fluxes<'a>,
    values: &'a [Lanes],
    tangents: &'a [Lanes],
    stride: usize,
    /// The register of the batch that is being worked on.
    part: usize,
    number: PhantomData<T>,
}

/// The rows are the gradients of the reference coordinates.
type Inverse<S, const D: usize> = [[Pack<S>; D]; D];

/// The geometry at a point of a face, and the element's own samples there.
struct AtFace<S: Simd, T: Real, const D: usize> {
    point: usize,
    inverse: Inverse<S, D>,
    area: Pack<S>,
    geometry: FacePoint<Pack<S>, D>,
    inside: Side<T, D>,
}

impl<'a, S: Simd, T: Number<S>, const D: usize> Points<'a, S, T, D> {
    #[inline(always)]
    fn new(simd: S, fluxes: Fluxes<'a>) -> Self {
        let (samples, direction) = (fluxes.samples, fluxes.direction.unwrap_or(fluxes.samples));
        Self {
            simd,
            fluxes,
            values: samples.data,
            tangents: direction.data,
            stride: samples.stride,
            part: 0,
            number: PhantomData,
        }
    }

    #[inline(always)]
    fn volume(mut self, shift: Lanes, result: &mut [Lanes]) {
        let Fluxes { gas, batch, reference, .. } = self.fluxes;
        for index in 0..reference.volume_points * Lanes::parts::<S>() {
            let point = self.enter(index);
            let record = batch.volume.at(point);
            let (inverse, determinant) = (self.inverse(record), self.plain(&record[D * D]));
            let mass = self.plain(&record[D * D + usize::from(batch.moving)]);
            let flow = gas.flow(self.state(0, point));
            self.store(result, 0, point, flow.state.scaled(mass * self.plain(&shift)));

            let velocity = self.mesh_velocity(record);
            let directions = array!(a in D => array!(i in D => -determinant * inverse[a][i]));
            let mut fluxes =
                array!(a in D => gas.convection(&flow, directions[a], dot(directions[a], velocity)));
            if gas.is_viscous() {
                let diffusion = gas.diffusion(&flow, &self.gradient(0, point, &inverse));
                fluxes = array!(a in D => fluxes[a] - diffusion.along(directions[a]));
            }
            for a in 0..D {
                self.store(result, 1 + a, point, fluxes[a]);
            }
        }
    }

    /// Treats every lane as an interior face.
    #[inline(always)]
    fn interior<const TWO_SIDED: bool>(mut self, result: &mut [Lanes]) {
        let Fluxes { gas, batch, reference, scheme, .. } = self.fluxes;
        let lifted_channel = (gas.is_viscous() && reference.has_lifting()).then_some(scheme.lifted_channel());
        let symmetric = !scheme.has_gradient_variable();
        for (number, face) in batch.faces.iter().enumerate() {
            let first = reference.face(number).start;
            for index in 0..reference.face_points() * Lanes::parts::<S>() {
                let local = self.enter(index);
                let at = self.at_face(face, first, local);
                let outside = self.state(1 + D, at.point);
                let mut lifted = at.inside.state - outside;
                if let Some(channel) = lifted_channel {
                    lifted = select(T::lift(self.plain(&face.lifted)), self.state(channel, at.point), lifted);
                }
                let flux = if TWO_SIDED {
                    let mut side = Side { state: outside, ..at.inside };
                    if gas.is_viscous() {
                        let record = &face.records.at(local)[D * D + D + 2..];
                        side.gradient = self.gradient(1 + D, at.point, &self.inverse(record));
                        side.penalty = self.plain(&record[D * D]);
                    }
                    gas.two_sided_flux(&at.inside, &side, lifted, &at.geometry)
                } else {
                    let flux = gas.hybrid_flux(&at.inside, outside, lifted, &at.geometry);
                    FaceFlux { symmetry: if symmetric { flux.symmetry } else { None }, ..flux }
                };
                self.store_face(result, &at, flux, None);
            }
        }
    }

    /// Overwrites the lanes that lie on a boundary.
    #[inline(always)]
    fn boundaries(mut self, result: &mut [Lanes]) {
        let Fluxes { gas, batch, reference, .. } = self.fluxes;
        for (number, face) in batch.faces.iter().enumerate() {
            for (condition, mask) in &face.conditions {
                for index in 0..reference.face_points() * Lanes::parts::<S>() {
                    let local = self.enter(index);
                    let at = self.at_face(face, reference.face(number).start, local);
                    let data =
                        array!(i in BOUNDARY_DATA => self.plain(&face.data[local * BOUNDARY_DATA + i]));
                    let flux = gas.boundary_flux(*condition, data, &at.inside, &at.geometry);
                    self.store_face(result, &at, flux, Some(self.plain(mask)));
                }
            }
        }
    }

    /// Splits a loop index into the point, which it returns, and the part.
    #[inline(always)]
    fn enter(&mut self, index: usize) -> usize {
        self.part = index % Lanes::parts::<S>();
        index / Lanes::parts::<S>()
    }

    #[inline(always)]
    fn at_face(&self, face: &Face, first: usize, local: usize) -> AtFace<S, T, D> {
        let (point, record) = (first + local, face.records.at(local));
        let (inverse, surface) = (self.inverse(record), face.normal_and_area(D, local));
        let state = self.state(0, point);
        let gradient =
            if self.fluxes.gas.is_viscous() { self.gradient(0, point, &inverse) } else { [state; D] };
        AtFace {
            point,
            inverse,
            area: self.plain(&surface[D]),
            geometry: FacePoint {
                normal: array!(i in D => self.plain(&surface[i])),
                velocity: self.mesh_velocity(record),
            },
            inside: Side { state, gradient, penalty: self.plain(&record[D * D]) },
        }
    }

    #[inline(always)]
    fn store_face(
        &self,
        result: &mut [Lanes],
        at: &AtFace<S, T, D>,
        flux: FaceFlux<T, D>,
        mask: Option<Pack<S>>,
    ) {
        self.store_where(result, 0, at.point, flux.normal.scaled(at.area), mask);
        for a in 0..if self.fluxes.gas.is_viscous() { D } else { 0 } {
            let term = match &flux.symmetry {
                Some(symmetry) => symmetry.along(array!(i in D => -at.area * at.inverse[a][i])),
                None => flux.normal.zeroed(),
            };
            self.store_where(result, 1 + a, at.point, term, mask);
        }
    }

    #[inline(always)]
    fn plain(&self, lanes: &Lanes) -> Pack<S> {
        Pack(self.simd, lanes.part::<S>(self.part))
    }

    #[inline(always)]
    fn inverse(&self, record: &[Lanes]) -> Inverse<S, D> {
        let record = &record[..D * D];
        array!(a in D => array!(i in D => self.plain(&record[a * D + i])))
    }

    #[inline(always)]
    fn mesh_velocity(&self, record: &[Lanes]) -> [Pack<S>; D] {
        match self.fluxes.batch.moving {
            true => array!(i in D => self.plain(&record[record.len() - D + i])),
            false => [self.plain(&Lanes::ZERO); D],
        }
    }

    /// The physical gradient of the state in `channel`.
    #[inline(always)]
    fn gradient(&self, channel: usize, point: usize, inverse: &Inverse<S, D>) -> [State<T, D>; D] {
        let slopes = array!(a in D => self.state(channel + 1 + a, point));
        match self.fluxes.scheme.method {
            Method::MixedHdg => slopes,
            _ => array!(i in D => State::along(&slopes, array!(a in D => inverse[a][i]))),
        }
    }

    #[inline(always)]
    fn state(&self, channel: usize, point: usize) -> State<T, D> {
        let start = channel * self.stride + point * (D + 2);
        let values = self.unpack(&self.values[start..start + D + 2]);
        let tangents =
            if T::HAS_TANGENT { self.unpack(&self.tangents[start..start + D + 2]) } else { values };
        each_equation!(value = values, tangent = tangents => T::new(value, tangent))
    }

    #[inline(always)]
    fn unpack(&self, entries: &[Lanes]) -> State<Pack<S>, D> {
        let momentum = array!(i in D => self.plain(&entries[1 + i]));
        State { density: self.plain(&entries[0]), momentum, energy: self.plain(&entries[D + 1]) }
    }

    #[inline(always)]
    fn store(&self, result: &mut [Lanes], channel: usize, point: usize, state: State<T, D>) {
        self.store_where(result, channel, point, state, None);
    }

    #[inline(always)]
    fn store_where(
        &self,
        result: &mut [Lanes],
        channel: usize,
        point: usize,
        state: State<T, D>,
        mask: Option<Pack<S>>,
    ) {
        let start = channel * self.stride + point * (D + 2);
        let entries = &mut result[start..start + D + 2];
        let mut state = each_equation!(x = state => x.result());
        if let Some(mask) = mask {
            state = select(mask, state, self.unpack(entries));
        }
        *entries[0].part_mut::<S>(self.part) = state.density.1;
        for i in 0..D {
            *entries[1 + i].part_mut::<S>(self.part) = state.momentum[i].1;
        }
        *entries[D + 1].part_mut::<S>(self.part) = state.energy.1;
    }
}

#[inline(always)]
fn select<T: Real, const D: usize>(mask: T, yes: State<T, D>, no: State<T, D>) -> State<T, D> {
    each_equation!(yes = yes, no = no => mask.select(yes, no))
}
