//! Evaluation and integration on triangles and tetrahedra, as matrix products over the batch.

use std::ops::Range;

use super::{Fields, Table, Terms};
use crate::basis::{Basis, Jet};
use crate::dense::Update;
use crate::quadrature::Rule;
use crate::shape::Shape;
use crate::simd::Lanes;

#[derive(Debug)]
pub(super) struct SimplexOperators {
    /// One table per channel.
    tables: Vec<Table>,
    volume_points: usize,
}

impl SimplexOperators {
    /// `rule` lists the points of the volume and of all faces.
    pub fn new(shape: Shape, basis: &Basis, rule: &Rule, volume_points: usize) -> Self {
        let jets: Vec<_> = rule.points.iter().map(|&point| basis.jets(point)).collect();
        let table = |channel: usize| {
            let pick = |jet: &Jet| if channel == 0 { jet.value } else { jet.gradient[channel - 1] };
            Table::new(jets.iter().map(|row| row.iter().map(pick).collect()).collect(), &rule.weights)
        };
        Self { tables: (0..=shape.dimension()).map(table).collect(), volume_points }
    }

    pub fn evaluate(&self, modes: &[Lanes], terms: Terms, fields: &mut Fields) {
        for (channel, table, points) in self.channels(terms) {
            table.evaluate(fields.width, modes, points.start, fields.at_mut(channel, points));
        }
    }

    pub fn integrate(&self, fields: &Fields, terms: Terms, modes: &mut [Lanes]) {
        for (channel, table, points) in self.channels(terms) {
            let update = if channel == 0 { Update::Set } else { Update::Add };
            table.integrate(update, fields.width, points.start, fields.at(channel, points), modes);
        }
    }

    /// The channels in use, each with its run of points.
    fn channels(&self, terms: Terms) -> impl Iterator<Item = (usize, &Table, Range<usize>)> {
        self.tables.iter().enumerate().filter_map(move |(channel, table)| {
            let (volume, faces) = match channel {
                0 => (terms.volume_values, terms.face_values),
                _ => (terms.volume_gradients, terms.face_gradients),
            };
            let (start, end) = (self.volume_points, table.points);
            (volume || faces).then_some((
                channel,
                table,
                if volume { 0 } else { start }..if faces { end } else { start },
            ))
        })
    }
}
