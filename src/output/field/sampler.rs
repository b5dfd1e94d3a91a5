//! A field's value at any point in space.

use std::collections::BTreeMap;

use schurflow_kernels::basis::Basis;
use schurflow_kernels::shape::{Point, Shape};

use super::{Field, per_shape};
use crate::mesh::{Bounds, Element, Locator};

pub(crate) struct Sampler<'a> {
    field: &'a Field,
    locator: Locator<'a>,
    bases: BTreeMap<Shape, Basis>,
    bounds: Bounds,
}

impl<'a> Sampler<'a> {
    /// `elements` are those of [`Field::elements`].
    pub fn new(field: &'a Field, elements: &'a [Element]) -> Self {
        Self {
            field,
            locator: Locator::new(elements, field.layout.geometry_order),
            bases: per_shape(field.shapes(), |shape| Basis::new(shape, field.layout.order)),
            bounds: field.bounds().grown(0.1),
        }
    }

    /// Every variable of the layout. Two meshes of one curved body differ a little, so a point outside the field
    /// takes the nearest value if it is within `reach` times the size of the nearest element.
    pub fn at(&self, point: Point, reach: f64) -> Option<Vec<f64>> {
        if !self.bounds.meets(&Bounds::of([&point])) {
            return None;
        }
        let (index, reference, gap) = self.locator.nearest(point);
        let cell = &self.field.cells[index];
        let near = gap == 0.0 || gap <= reach * Bounds::of(&cell.nodes).size();
        near.then(|| self.field.layout.combine(&cell.state, &self.bases[&cell.shape].values(reference)))
    }
}
