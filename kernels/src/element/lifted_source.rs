//! The part of a Jacobian's column that comes through the [lifting](crate::lifting), from the faces into the source.

use super::fluxes::Fluxes;
use crate::geometry::Batch;
use crate::lifting::Lifting;
use crate::pointwise::Input;
use crate::pool::Pool;
use crate::reference::Reference;
use crate::samples::{Fields, Samples};
use crate::simd::Lanes;

pub(super) struct LiftedSource<'a> {
    dimension: usize,
    variables: usize,
    /// Between elements, a trial function opens a gap in its own variable alone.
    one_variable: Lifting<'a>,
    /// A boundary's state couples them.
    all_variables: Lifting<'a>,
    /// A change of the lifting, `[point][axis][variable]`. It is zero except while the responses are computed.
    seed: &'a mut [Lanes],
    /// What a unit of that adds to the values that are integrated, `[point][axis][variable][equation]`.
    responses: &'a mut [Lanes],
}

impl<'a> LiftedSource<'a> {
    pub fn new(pool: &mut Pool<'a>, reference: &Reference, variables: usize) -> Self {
        let dimension = reference.shape.dimension();
        let seed = pool.take(reference.volume_points * dimension * variables);
        seed.fill(Lanes::ZERO);
        Self {
            dimension,
            variables,
            one_variable: Lifting::new(pool, reference, 1),
            all_variables: Lifting::new(pool, reference, variables),
            responses: pool.take(seed.len() * variables),
            seed,
        }
    }

    /// A lifting of zero.
    pub fn no_change(&self) -> Samples<'_> {
        Samples::by_point(self.seed, self.dimension, self.variables)
    }

    /// Computes the responses at the fluxes' base, which has this lifting.
    pub fn linearise(&mut self, fluxes: &mut Fluxes, lifting: Samples) {
        let variables = self.variables;
        let entries = self.dimension * variables;
        for entry in 0..entries {
            fluxes.work.data.fill(Lanes::ZERO);
            self.seed[entry..].iter_mut().step_by(entries).for_each(|unit| *unit = Lanes::splat(1.0));
            let operand = Samples::by_point(self.seed, self.dimension, variables);
            fluxes.volume(Lanes::ZERO, Input { base: lifting, operand });
            self.seed.fill(Lanes::ZERO);

            let values = fluxes.work.at(0, 0..fluxes.volume_points()).chunks_exact(variables);
            let responses = self.responses.chunks_exact_mut(variables).skip(entry).step_by(entries);
            responses.zip(values).for_each(|(response, values)| response.copy_from_slice(values));
        }
    }

    /// Lifts the gaps that a trial function of one variable has opened, and adds the source's response.
    pub fn add_response(
        &mut self,
        reference: &Reference,
        batch: &Batch,
        variable: usize,
        fluxes: &mut Fields,
    ) {
        let Self { dimension, variables, .. } = *self;
        let (lifting, lifted_variables) = if batch.touches_boundary() {
            (&mut self.all_variables, 0..variables)
        } else {
            (&mut self.one_variable, variable..variable + 1)
        };
        lifting.compute(reference, batch, fluxes, lifted_variables.clone());

        let by_point = lifting.values().chunks_exact(dimension * lifted_variables.len());
        let responses = self.responses.chunks_exact(dimension * variables * variables);
        let values = fluxes.data.chunks_exact_mut(variables);
        dispatch!(|_simd| for ((lifted, responses), values) in by_point.zip(responses).zip(values) {
            for (axis, lifted) in lifted.chunks_exact(lifted_variables.len()).enumerate() {
                let responses = responses[(axis * variables + lifted_variables.start) * variables..]
                    .chunks_exact(variables);
                for (&lifted, response) in lifted.iter().zip(responses) {
                    for (value, &response) in values.iter_mut().zip(response) {
                        *value = *value + lifted * response;
                    }
                }
            }
        });
    }
}
