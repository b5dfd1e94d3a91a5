//! A rank's elements in patches and batches.

use std::sync::Arc;

use schurflow_kernels::geometry::{Batch, Beyond};
use schurflow_kernels::reference::Orders;
use schurflow_kernels::scheme::{Method, Scheme};
use schurflow_kernels::simd::LANES;
use schurflow_runtime::{Data, Runtime};

use super::problem::Problem;
use super::sides::interior_faces;
use super::stage::Stage;
use crate::linear::{Dissection, Key, Layout, SET_UP, Section, Slot, Stencil, Vector};
use crate::mesh::{Element, Link, Neighbour, Part, Patch};

pub(crate) struct Domain {
    pub problem: Arc<Problem>,
    pub scheme: Scheme,
    /// A block for each element; its parts are the mesh's patches and ghosts.
    pub layout: Arc<Layout>,
    pub stage: Data<Stage>,
    pub(super) variable_weights: Vec<f64>,
    /// Of the global system, whose rows are the same at every order.
    pub(super) dissection: Dissection,
    /// By patch.
    pub batches: Vec<Data<Vec<Batch>>>,
}

impl Domain {
    /// The batches have no geometry yet.
    pub(super) fn new(
        runtime: &Runtime,
        problem: Arc<Problem>,
        method: Method,
        orders: Orders,
        dissection: Dissection,
    ) -> Self {
        let part = &*problem.part;
        let rank = runtime.world().rank();
        let scheme =
            Scheme::new(method, problem.physics.clone(), orders, &part.shapes, part.rotations.clone());
        let section = |patch: &Patch| Section {
            shape: patch.shape,
            owner: patch.rank,
            keys: part.elements[patch.elements.clone()].iter().map(|element| element.id as Key).collect(),
        };
        let sections = part.patches.iter().chain(&part.ghosts).map(section).collect();
        let beyond = |element: &Element, face: usize| match &element.links[face] {
            &Link::Boundary(boundary) => Beyond::Boundary(problem.condition(boundary)),
            Link::Interior(neighbour) => {
                Beyond::Element(part.describe_across(element, face, neighbour, rank))
            }
        };
        let batch = |elements: &[Element]| {
            Batch::new(&scheme, elements[0].shape, elements.len(), |lane, face| beyond(&elements[lane], face))
        };
        let batches = |patch: usize| {
            Data::new(part.elements[part.patches[patch].elements.clone()].chunks(LANES).map(batch).collect())
        };
        Self {
            layout: Arc::new(Layout::new(runtime.world(), scheme.variables(), sections).0),
            batches: runtime.for_each(SET_UP, part.patches.len(), batches),
            stage: Data::default(),
            variable_weights: problem.physics.weights(),
            dissection,
            scheme,
            problem,
        }
    }

    pub fn part(&self) -> &Part {
        &self.problem.part
    }

    pub fn elements(&self, patch: usize) -> &[Element] {
        &self.part().elements[self.part().patches[patch].elements.clone()]
    }

    /// Where a patch's shape lies in [`Part::shapes`].
    pub fn shape_position(&self, patch: usize) -> usize {
        self.part().shapes.partition_point(|&shape| shape < self.layout.parts[patch].shape)
    }

    /// The faces of each of a patch's elements.
    pub(super) fn faces(&self, patch: usize) -> usize {
        self.layout.parts[patch].shape.faces().len()
    }

    /// By patch, the block that `slot` names for each face of each element. A boundary face repeats another's, so
    /// that it adds no dependency.
    pub(super) fn stencils(&self, slot: impl Fn(&Element, usize, &Neighbour) -> Slot) -> Arc<[Stencil]> {
        let stencil = |patch: usize| {
            let elements = self.elements(patch);
            let first_of = |element| {
                interior_faces(element).next().map(|(face, neighbour)| slot(element, face, neighbour))
            };
            let unused = elements.iter().find_map(first_of).unwrap_or(Slot { part: 0, index: 0 });
            let slot = &slot;
            Stencil::new(elements.iter().flat_map(|element| {
                element.links.iter().enumerate().map(move |(face, link)| match link {
                    Link::Interior(neighbour) => slot(element, face, neighbour),
                    Link::Boundary(_) => unused,
                })
            }))
        };
        (0..self.layout.patches).map(stencil).collect()
    }

    /// For each of a patch's elements, what makes its equations comparable with other elements'.
    pub(super) fn row_weights(&self, patch: usize) -> Vec<f64> {
        let weights = |batch: &Batch| batch.sizes.face_area.0.into_iter().take(batch.count).map(f64::recip);
        self.batches[patch].read().iter().flat_map(weights).collect()
    }

    /// The squared weights that make the elements' equations comparable.
    pub(super) fn residual_norm(&self, runtime: &Runtime) -> Vector {
        let norm = Vector::new(runtime, &self.layout, self.scheme.orders.solution);
        for patch in 0..self.layout.patches {
            norm.set_squared_weights(patch, &self.row_weights(patch), &self.variable_weights);
        }
        norm
    }
}
