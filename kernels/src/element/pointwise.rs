//! The pointwise step: from samples, through the physics, to what is integrated against the basis.

use std::cell::Cell;
use std::marker::PhantomData;

use pulp::Simd;

use super::batch::{Face, RecordView};
use super::{Batch, Method, Scheme};
use crate::physics::{BOUNDARY_DATA, FaceFlux, FacePoint, Gas, Side, State, each_equation};
use crate::real::{Dual, Pack, Real, array, dot};
use crate::reference::{Fields, Reference};
use crate::simd::Lanes;

/// One evaluation of the fluxes on a batch.
pub(super) struct Fluxes<'a> {
    pub scheme: &'a Scheme,
    pub reference: &'a Reference,
    pub gas: Gas,
    pub batch: &'a Batch,
    stride: usize,
    samples: &'a mut [Lanes],
    direction: Option<&'a mut [Lanes]>,
    result: Option<&'a mut [Lanes]>,
    held: &'a mut [Lanes],
}

/// Runs a loop with the dimension and the kind of number as constants.
macro_rules! specialise {
    ($fluxes:ident.$($call:tt)*) => {
        match ($fluxes.scheme.dimension, $fluxes.direction.is_some()) {
            (2, false) => dispatch!(|simd| Points::<_, Pack<_>, 2>::new(simd, $fluxes).$($call)*),
            (2, true) => dispatch!(|simd| Points::<_, Dual<Pack<_>>, 2>::new(simd, $fluxes).$($call)*),
            (_, false) => dispatch!(|simd| Points::<_, Pack<_>, 3>::new(simd, $fluxes).$($call)*),
            (_, true) => dispatch!(|simd| Points::<_, Dual<Pack<_>>, 3>::new(simd, $fluxes).$($call)*),
        }
    };
}

impl<'a> Fluxes<'a> {
    /// Fluxes that take the place of the samples, which keeps a batch in a smaller cache. `held` is scratch for
    /// one channel of one face.
    pub fn new(scheme: &'a Scheme, batch: &'a Batch, samples: &'a mut Fields, held: &'a mut [Lanes]) -> Self {
        let (reference, gas, stride) = (scheme.reference(batch.shape), scheme.gas, samples.stride);
        Self {
            scheme,
            reference,
            gas,
            batch,
            stride,
            samples: samples.data,
            direction: None,
            result: None,
            held,
        }
    }

    /// Their derivative in a direction, which takes the place of that direction.
    pub fn along(self, direction: &'a mut Fields) -> Self {
        Self { direction: Some(direction.data), ..self }
    }

    /// The same, written elsewhere.
    pub fn apart(self, result: &'a mut Fields) -> Self {
        Self { result: Some(result.data), ..self }
    }

    /// At the volume points, with `shift` times the mass term.
    pub fn volume(&mut self, shift: Lanes) {
        specialise!(self.volume(shift));
    }

    /// At the points of all faces.
    pub fn faces(&mut self) {
        if self.scheme.method == Method::Dg {
            specialise!(self.interior::<true>());
        } else {
            specialise!(self.interior::<false>());
        }
        self.boundaries();
    }

    /// At the points of boundary faces.
    pub fn boundaries(&mut self) {
        if self.batch.touches_boundary() {
            specialise!(self.boundaries());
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

/// Registers in cells, since the result may be the very memory that is read.
type Cells<'a, S> = &'a [Cell<<S as Simd>::f64s>];

/// The rows are the gradients of the reference coordinates.
type Inverse<S, const D: usize> = [[Pack<S>; D]; D];

/// The loops over points, for one instruction set, number type and dimension.
struct Points<'a, S: Simd, T, const D: usize> {
    simd: S,
    scheme: &'a Scheme,
    reference: &'a Reference,
    gas: Gas,
    batch: &'a Batch,
    moving: bool,
    physical_gradients: bool,
    values: Cells<'a, S>,
    tangents: Cells<'a, S>,
    result: Cells<'a, S>,
    held: Cells<'a, S>,
    stride: usize,
    /// The register of the batch that is being worked on.
    part: usize,
    number: PhantomData<T>,
}

/// The geometry at a point of a face.
struct AtFace<'a, S: Simd, const D: usize> {
    point: usize,
    record: &'a [Lanes],
    area: Pack<S>,
    geometry: FacePoint<Pack<S>, D>,
}

#[inline(always)]
fn cells<S: Simd>(lanes: &mut [Lanes]) -> Cells<'_, S> {
    Cell::from_mut(bytemuck::cast_slice_mut(lanes)).as_slice_of_cells()
}

impl<'a, S: Simd, T: Number<S>, const D: usize> Points<'a, S, T, D> {
    #[inline(always)]
    fn new(simd: S, fluxes: &'a mut Fluxes) -> Self {
        let Fluxes { scheme, reference, gas, batch, stride, .. } = *fluxes;
        let (values, held) = (cells::<S>(fluxes.samples), cells::<S>(fluxes.held));
        let tangents = fluxes.direction.as_mut().map_or(values, |direction| cells::<S>(direction));
        let result = fluxes.result.as_mut().map_or(tangents, |result| cells::<S>(result));
        let (moving, physical_gradients, number) =
            (batch.moving, scheme.has_gradient_variable(), PhantomData);
        Self {
            simd,
            scheme,
            reference,
            gas,
            batch,
            moving,
            physical_gradients,
            values,
            tangents,
            result,
            held,
            stride,
            part: 0,
            number,
        }
    }

    #[inline(always)]
    fn volume(mut self, shift: Lanes) {
        let (gas, records) = (self.gas, self.batch.volume.view());
        for index in 0..self.reference.volume_points * Lanes::parts::<S>() {
            let point = self.enter(index);
            let record = records.at(point);
            let (inverse, determinant) = (self.inverse(record), self.plain(&record[D * D]));
            let mass = self.plain(&record[D * D + usize::from(self.moving)]);
            let flow = gas.flow(self.state(0, point));
            self.store(0, point, results(flow.state.scaled(mass * self.plain(&shift))), None);

            let velocity = self.mesh_velocity(record);
            let directions = array!(a in D => array!(i in D => -determinant * inverse[a][i]));
            let mut fluxes =
                array!(a in D => gas.convection(&flow, directions[a], dot(directions[a], velocity)));
            if gas.is_viscous() {
                let diffusion = gas.diffusion(&flow, &self.gradient(0, point, &inverse));
                fluxes = array!(a in D => fluxes[a] - diffusion.along(directions[a]));
            }
            for a in 0..D {
                self.store(1 + a, point, results(fluxes[a]), None);
            }
        }
    }

    /// The inviscid and the viscous flux have a loop each. Together they are too long for the processor to
    /// overlap one point's roots and quotients with the next point's other work.
    #[inline(always)]
    fn interior<const TWO_SIDED: bool>(mut self) {
        let (gas, reference, count) =
            (self.gas, self.reference, self.reference.face_points() * Lanes::parts::<S>());
        let lifted_channel = reference.has_lifting().then_some(self.scheme.lifted_channel());
        for (number, face) in self.batch.faces.iter().enumerate() {
            let (first, records) = (reference.face(number).start, face.records.view());
            let mask = (!face.conditions.is_empty()).then_some(&face.interior);
            for index in 0..count {
                let local = self.enter(index);
                let at = self.at_face(records, first, local);
                let (inside, outside) = (self.state(0, at.point), self.state(1 + D, at.point));
                let flux = match TWO_SIDED {
                    true => gas.roe(&gas.flow(inside), &gas.flow(outside), &at.geometry),
                    false => gas.hybrid_convection(inside, outside, &at.geometry),
                };
                let flux = results(flux.scaled(at.area));
                if gas.is_viscous() {
                    self.write(self.held, local * (D + 2), flux)
                } else {
                    self.store(0, at.point, flux, mask)
                }
            }
            for index in 0..if gas.is_viscous() { count } else { 0 } {
                let local = self.enter(index);
                let at = self.at_face(records, first, local);
                let flux = self.interior_diffusion::<TWO_SIDED>(face, &at, lifted_channel);
                self.store(
                    0,
                    at.point,
                    results(flux.normal.scaled(at.area)) + self.read(self.held, local * (D + 2)),
                    mask,
                );
                self.store_symmetry(&at, flux, mask);
            }
        }
    }

    #[inline(always)]
    fn interior_diffusion<const TWO_SIDED: bool>(
        &self,
        face: &Face,
        at: &AtFace<S, D>,
        lifted_channel: Option<usize>,
    ) -> FaceFlux<T, D> {
        let (inside, outside) = (self.side(0, at.point, at.record), self.state(1 + D, at.point));
        let mut lifted = inside.state - outside;
        if let Some(channel) = lifted_channel {
            lifted = select(T::lift(self.plain(&face.lifted)), self.state(channel, at.point), lifted);
        }
        if TWO_SIDED {
            let outside = self.side(1 + D, at.point, &at.record[D * D + D + 2..]);
            return self.gas.two_sided_diffusion(&inside, &outside, lifted, &at.geometry);
        }
        let flux = self.gas.hybrid_diffusion(&inside, outside, lifted, &at.geometry);
        FaceFlux { symmetry: if self.physical_gradients { None } else { flux.symmetry }, ..flux }
    }

    #[inline(always)]
    fn boundaries(mut self) {
        let (gas, reference) = (self.gas, self.reference);
        for (number, face) in self.batch.faces.iter().enumerate() {
            for (condition, mask) in &face.conditions {
                for index in 0..reference.face_points() * Lanes::parts::<S>() {
                    let local = self.enter(index);
                    let at = self.at_face(face.records.view(), reference.face(number).start, local);
                    let data =
                        array!(i in BOUNDARY_DATA => self.plain(&face.data[local * BOUNDARY_DATA + i]));
                    let flux =
                        gas.boundary_flux(*condition, data, &self.side(0, at.point, at.record), &at.geometry);
                    self.store(0, at.point, results(flux.normal.scaled(at.area)), Some(mask));
                    if gas.is_viscous() {
                        self.store_symmetry(&at, flux, Some(mask));
                    }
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
    fn at_face(&self, records: RecordView<'a>, first: usize, local: usize) -> AtFace<'a, S, D> {
        let record = records.at(local);
        let surface = &record[D * D + 1..][..D + 1];
        let geometry = FacePoint {
            normal: array!(i in D => self.plain(&surface[i])),
            velocity: self.mesh_velocity(record),
        };
        AtFace { point: first + local, record, area: self.plain(&surface[D]), geometry }
    }

    /// The samples that start at `channel`, with the metric and the penalty that start `record`.
    #[inline(always)]
    fn side(&self, channel: usize, point: usize, record: &[Lanes]) -> Side<T, D> {
        let gradient = self.gradient(channel, point, &self.inverse(record));
        Side { state: self.state(channel, point), gradient, penalty: self.plain(&record[D * D]) }
    }

    #[inline(always)]
    fn store_symmetry(&self, at: &AtFace<S, D>, flux: FaceFlux<T, D>, mask: Option<&Lanes>) {
        let inverse = self.inverse(at.record);
        for a in 0..D {
            let term = match &flux.symmetry {
                Some(symmetry) => symmetry.along(array!(i in D => -at.area * inverse[a][i])),
                None => flux.normal.zeroed(),
            };
            self.store(1 + a, at.point, results(term), mask);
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
        match self.moving {
            true => array!(i in D => self.plain(&record[record.len() - D + i])),
            false => [self.plain(&Lanes::ZERO); D],
        }
    }

    /// The physical gradient of the state in `channel`.
    #[inline(always)]
    fn gradient(&self, channel: usize, point: usize, inverse: &Inverse<S, D>) -> [State<T, D>; D] {
        let slopes = array!(a in D => self.state(channel + 1 + a, point));
        if self.physical_gradients {
            slopes
        } else {
            array!(i in D => State::along(&slopes, array!(a in D => inverse[a][i])))
        }
    }

    #[inline(always)]
    fn state(&self, channel: usize, point: usize) -> State<T, D> {
        let start = channel * self.stride + point * (D + 2);
        let values = self.read(self.values, start);
        let tangents = if T::HAS_TANGENT { self.read(self.tangents, start) } else { values };
        each_equation!(value = values, tangent = tangents => T::new(value, tangent))
    }

    /// Writes the lanes that the mask marks, or all.
    #[inline(always)]
    fn store(&self, channel: usize, point: usize, mut state: State<Pack<S>, D>, mask: Option<&Lanes>) {
        let start = channel * self.stride + point * (D + 2);
        if let Some(mask) = mask {
            state = select(self.plain(mask), state, self.read(self.result, start));
        }
        self.write(self.result, start, state);
    }

    /// The cells of one state, which starts at a batch of lanes.
    #[inline(always)]
    fn locate(&self, cells: Cells<'a, S>, start: usize) -> State<&'a Cell<S::f64s>, D> {
        let parts = Lanes::parts::<S>();
        let cells = &cells[start * parts + self.part..][..(D + 1) * parts + 1];
        State {
            density: &cells[0],
            momentum: array!(i in D => &cells[(1 + i) * parts]),
            energy: &cells[(D + 1) * parts],
        }
    }

    #[inline(always)]
    fn read(&self, cells: Cells<'a, S>, start: usize) -> State<Pack<S>, D> {
        let cells = self.locate(cells, start);
        each_equation!(cell = cells => Pack(self.simd, cell.get()))
    }

    #[inline(always)]
    fn write(&self, cells: Cells<'a, S>, start: usize, state: State<Pack<S>, D>) {
        let cells = self.locate(cells, start);
        cells.density.set(state.density.1);
        for i in 0..D {
            cells.momentum[i].set(state.momentum[i].1);
        }
        cells.energy.set(state.energy.1);
    }
}

#[inline(always)]
fn results<S: Simd, T: Number<S>, const D: usize>(state: State<T, D>) -> State<Pack<S>, D> {
    each_equation!(x = state => x.result())
}

#[inline(always)]
fn select<T: Real, const D: usize>(mask: T, yes: State<T, D>, no: State<T, D>) -> State<T, D> {
    each_equation!(yes = yes, no = no => mask.select(yes, no))
}
