//! The three phases of DG's residual. Each is one task on one patch.
//!
//! 1. [`ExportSides`]: sample each element once, and export its state and its diffusive flux on its faces.
//! 2. [`ComputeFluxes`]: compute the numerical flux through each face once, from its two sides.
//! 3. [`Integrate`]: add the volume terms to those of the faces, and integrate all against the basis.
//!
//! With a `base`, which is what the same phases left of a state, they take the derivative along a direction.

use bumpalo::Bump;

use super::kernel_data::KernelData;
use super::output::{Output, OutputScratch};
use super::routes::Connections;
use super::store::{Exports, for_boundary_terms, record_channels, record_width};
use crate::geometry::{Batch, Shift, Surface};
use crate::lifting::Lifting;
use crate::pointwise::{Boundary, Export, Import, Input, Interface, Loop, Volume};
use crate::pool::Pool;
use crate::reference::{MOST_FACES, Terms};
use crate::samples::{Fields, Samples, SamplesMut};
use crate::scheme::Scheme;
use crate::simd::{LANES, Lanes};

/// The first phase.
pub struct ExportSides<'a, L> {
    /// The discretisation.
    pub scheme: &'a Scheme,
    /// The patch.
    pub batches: &'a [Batch],
    /// Its elements' unknowns.
    pub elements: &'a [f64],
    /// The state's exports, for a derivative.
    pub base: Option<&'a Exports<L>>,
    /// The result.
    pub exports: &'a mut Exports<L>,
}

/// The second phase.
pub struct ComputeFluxes<'a, L> {
    /// The discretisation.
    pub scheme: &'a Scheme,
    /// The patch's faces.
    pub connections: &'a Connections,
    /// By batch of faces.
    pub surfaces: &'a [Surface],
    /// The sides that those name.
    pub sides: &'a [&'a [L]],
    /// The state's, for a derivative.
    pub base: Option<&'a [&'a [L]]>,
    /// The result.
    pub fluxes: &'a mut [L],
}

/// The third phase.
pub struct Integrate<'a, L> {
    /// The discretisation.
    pub scheme: &'a Scheme,
    /// The patch.
    pub batches: &'a [Batch],
    /// Its faces.
    pub connections: &'a Connections,
    /// The factor of the mass term.
    pub shift: Shift,
    /// Its own exports.
    pub exports: &'a Exports<L>,
    /// The fluxes that its connections name.
    pub fluxes: &'a [&'a [L]],
    /// The state's exports, for a derivative.
    pub base: Option<&'a Exports<L>>,
    /// The state's fluxes, for an exact derivative.
    pub base_fluxes: Option<&'a [&'a [L]]>,
    /// Where the result goes.
    pub output: Output<'a>,
}

#[expect(private_bounds, reason = "the phases are run through `Precision`")]
impl<L: KernelData> ExportSides<'_, L> {
    pub(super) fn run(self, arena: &Bump) {
        let Self { scheme, batches, elements, base, exports } = self;
        let reference = scheme.reference(batches[0].shape);
        let variables = scheme.variables();
        let channels = record_channels(scheme);
        let terms = Terms::on_faces(scheme.physics.is_diffusive);
        let first_point = reference.volume_points;
        let side_size = reference.all_face_points() * record_width(scheme);
        let coefficient_size = reference.coefficients() * variables;
        let mut boundary_terms = &mut exports.boundary_terms[..];
        Pool::lend(arena, |mut pool| {
            let mut work = Fields::new(&mut pool, scheme.flux_channels(), reference.points(), variables);
            let mut base_fields =
                Fields::new(&mut pool, scheme.flux_channels(), reference.points(), variables);
            for (number, batch) in batches.iter().enumerate() {
                let geometry = L::geometry(batch);
                let coefficients = nth_mut(&mut exports.coefficients, number, coefficient_size);
                reference.load(
                    &elements[number * LANES * reference.modes() * variables..],
                    batch.count,
                    coefficients,
                );
                reference.evaluate(coefficients, terms, &mut work);

                let base = match base {
                    None => Samples::default(),
                    Some(base) if L::IS_SINGLE => {
                        Samples::by_point(nth(&base.sides, number, side_size), channels, variables)
                    }
                    Some(base) => {
                        reference.evaluate(
                            nth(&base.coefficients, number, coefficient_size),
                            terms,
                            &mut base_fields,
                        );
                        base_fields.view(0, first_point)
                    }
                };
                L::run(
                    scheme,
                    Loop::Export(Export {
                        faces: &batch.faces,
                        records: &geometry.sides,
                        resolutions: geometry.face_resolutions(first_point),
                        input: Input { base, operand: work.view(0, first_point) },
                        sides: SamplesMut::by_point(
                            nth_mut(&mut exports.sides, number, side_size),
                            channels,
                            variables,
                        ),
                    }),
                );

                // A boundary needs the whole gradient, which is at hand only now.
                if batch.touches_boundary() {
                    L::run(
                        scheme,
                        Loop::Boundary(Boundary {
                            faces: &batch.faces,
                            geometry,
                            velocities: geometry.face_velocities(first_point),
                            has_physical_gradient: false,
                            base,
                            work: work.view_mut(0, first_point),
                        }),
                    );
                    for_boundary_terms(scheme, batch, &mut work, |terms| {
                        boundary_terms
                            .split_off_mut(..terms.len())
                            .expect("it has room")
                            .copy_from_slice(terms);
                    });
                }
            }
        });
    }
}

#[expect(private_bounds, reason = "the phases are run through `Precision`")]
impl<L: KernelData> ComputeFluxes<'_, L> {
    pub(super) fn run(self, arena: &Bump) {
        let Self { scheme, connections, surfaces, sides, base, mut fluxes } = self;
        let variables = scheme.variables();
        let channels = record_channels(scheme);
        let width = record_width(scheme);
        Pool::lend(arena, |mut pool| {
            let [inside_room, outside_room, inside_base_room, outside_base_room, jump, lifted, lifted_base] =
                [(); 7].map(|()| pool.take::<L>(scheme.most_face_points() * width));
            for (faces, surface) in connections.face_batches.iter().zip(surfaces) {
                let face = scheme.face(faces.inside.shape());
                let geometry = L::surface(surface);
                let samples = |records| Samples::by_point(records, channels, variables);
                let mut inside = Input::default();
                let mut outside = Input::default();
                inside.operand = samples(faces.inside.fetch(scheme, sides, width, inside_room));
                outside.operand = samples(faces.outside.fetch(scheme, sides, width, outside_room));
                if let Some(base) = base {
                    inside.base = samples(faces.inside.fetch(scheme, base, width, inside_base_room));
                    outside.base = samples(faces.outside.fetch(scheme, base, width, outside_base_room));
                }

                if faces.is_lifted {
                    face.lift(variables, [inside.operand, outside.operand], jump, lifted);
                    if base.is_some() && !L::IS_SINGLE {
                        face.lift(variables, [inside.base, outside.base], jump, lifted_base);
                    }
                }
                let lifted = faces.is_lifted.then(|| Input {
                    base: Samples::by_point(lifted_base, 1, variables),
                    operand: Samples::by_point(lifted, 1, variables),
                });

                let result =
                    fluxes.split_off_mut(..face.points() * width).expect("it has room for every face");
                L::run(
                    scheme,
                    Loop::Interface(Interface {
                        points: face.points(),
                        records: &geometry.records,
                        velocities: &geometry.velocities,
                        resolutions: geometry.resolutions.each_ref().map(Vec::as_slice),
                        inside,
                        outside,
                        lifted,
                        result: SamplesMut::by_point(result, channels, variables),
                    }),
                );
            }
        });
    }
}

#[expect(private_bounds, reason = "the phases are run through `Precision`")]
impl<L: KernelData> Integrate<'_, L> {
    pub(super) fn run(self, arena: &Bump) {
        let Self { scheme, batches, connections, shift, exports, fluxes, base, base_fluxes, mut output } =
            self;
        let reference = scheme.reference(batches[0].shape);
        let is_diffusive = scheme.physics.is_diffusive;
        let variables = scheme.variables();
        let channels = record_channels(scheme);
        let width = record_width(scheme);
        let faces = reference.faces.len();
        let unknowns = reference.modes() * variables;
        let side_size = reference.all_face_points() * width;
        let coefficient_size = reference.coefficients() * variables;
        let mut boundary_terms = &exports.boundary_terms[..];
        let mut base_boundary_terms = base.map_or(&[][..], |base| &base.boundary_terms);
        Pool::lend(arena, |mut pool| {
            let mut work = Fields::new(&mut pool, scheme.flux_channels(), reference.points(), variables);
            let mut base_fields =
                Fields::new(&mut pool, scheme.flux_channels(), reference.points(), variables);
            let mut output_scratch = OutputScratch::new(&mut pool, reference, unknowns);
            let mut liftings = scheme
                .physics
                .lifts_gradient
                .then(|| [(); 2].map(|()| Lifting::new(&mut pool, reference, variables)));
            let mut rooms = [(); MOST_FACES]
                .map(|()| [(); 2].map(|()| pool.take::<L>(scheme.most_face_points() * width)));
            for (number, batch) in batches.iter().enumerate() {
                let geometry = L::geometry(batch);

                // The faces.
                let mut interfaces = [Input::default(); MOST_FACES];
                let routes = nth(&connections.returns, number, faces);
                for ((route, interface), [room, base_room]) in
                    routes.iter().zip(&mut interfaces).zip(&mut rooms)
                {
                    let Some(route) = route else { continue };
                    interface.operand =
                        Samples::by_point(route.fetch(scheme, fluxes, width, room), channels, variables);
                    if let Some(base) = base_fluxes {
                        interface.base = Samples::by_point(
                            route.fetch(scheme, base, width, base_room),
                            channels,
                            variables,
                        );
                    }
                }
                let sides_of = |sides| Samples::by_point(nth(sides, number, side_size), channels, variables);
                let signs = nth(&connections.signs, number, faces);
                let sides = Input {
                    base: base.map(|base| sides_of(&base.sides)).unwrap_or_default(),
                    operand: sides_of(&exports.sides),
                };
                fill_faces(scheme, batch, &mut boundary_terms, sides, &interfaces, signs, &mut work);

                // The lifting of their jumps. The base's is not kept, since it is as large as a gradient.
                let mut lifting = Input::default();
                if let Some([of_operand, of_base]) = &mut liftings {
                    of_operand.compute(reference, batch, &work, 0..variables);
                    lifting.operand = of_operand.samples();
                    if base.is_some() {
                        let interfaces = interfaces.map(Input::base_as_operand);
                        fill_faces(
                            scheme,
                            batch,
                            &mut base_boundary_terms,
                            sides.base_as_operand(),
                            &interfaces,
                            signs,
                            &mut base_fields,
                        );
                        of_base.compute(reference, batch, &base_fields, 0..variables);
                        lifting.base = of_base.samples();
                    }
                }

                // The volume.
                let coefficients = nth(&exports.coefficients, number, coefficient_size);
                reference.evaluate(coefficients, Terms::in_volume(is_diffusive), &mut work);
                let base = match base.map(|base| nth(&base.coefficients, number, coefficient_size)) {
                    None => Samples::default(),
                    Some(values) if L::IS_SINGLE && batch.shape.is_tensor() => {
                        Samples::by_point(values, 1, variables)
                    }
                    Some(base) => {
                        reference.evaluate(
                            base,
                            Terms::in_volume(is_diffusive && !L::IS_SINGLE),
                            &mut base_fields,
                        );
                        base_fields.view(0, 0)
                    }
                };
                L::run(
                    scheme,
                    Loop::Volume(Volume {
                        points: reference.volume_points,
                        geometry,
                        shift: L::narrow(shift.on(batch, &scheme.physics.description)),
                        has_physical_gradient: false,
                        lifting,
                        base,
                        work: work.view_mut(0, 0),
                    }),
                );

                let first = number * LANES * unknowns;
                let entries = first..first + batch.count * unknowns;
                output.integrate(
                    reference,
                    batch,
                    entries,
                    &mut work,
                    Terms::of_fluxes(is_diffusive),
                    &mut output_scratch,
                );
            }
        });
    }
}

/// Sets what is integrated on all faces of a batch, from the next of the kept boundary terms and the interfaces.
fn fill_faces<L: KernelData>(
    scheme: &Scheme,
    batch: &Batch,
    boundary_terms: &mut &[L],
    sides: Input<L>,
    interfaces: &[Input<L>],
    signs: &[Lanes],
    work: &mut Fields<L>,
) {
    for_boundary_terms(scheme, batch, work, |terms| {
        terms.copy_from_slice(boundary_terms.split_off(..terms.len()).expect("it was kept"));
    });
    let geometry = L::geometry(batch);
    let first_point = scheme.reference(batch.shape).volume_points;
    L::run(
        scheme,
        Loop::Import(Import {
            faces: &batch.faces,
            records: &geometry.sides,
            resolutions: geometry.face_resolutions(first_point),
            sides,
            interfaces,
            signs,
            work: work.view_mut(0, first_point),
        }),
    );
}

/// One of the runs of equal length in a slice.
fn nth<T>(runs: &[T], number: usize, length: usize) -> &[T] {
    &runs[number * length..][..length]
}

fn nth_mut<T>(runs: &mut [T], number: usize, length: usize) -> &mut [T] {
    &mut runs[number * length..][..length]
}
