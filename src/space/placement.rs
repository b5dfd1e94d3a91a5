//! Renews what depends on time alone: the geometry, the boundary data, the fixed fields and the source.

use std::sync::Arc;

use bumpalo::Bump;
use schurflow_kernels::geometry::Batch;
use schurflow_kernels::projection::Projector;
use schurflow_kernels::simd::LANES;
use schurflow_runtime::GraphBuilder;

use super::domain::Domain;
use super::motion::Pose;
use super::stage::Stage;
use crate::linear::Vector;
use crate::mesh::{Element, Link};

impl Domain {
    /// With no row, the mesh is held still.
    pub(super) fn set_time(&self, time: f64, row: Option<&[f64]>) {
        let mut stage = self.stage.write();
        stage.time = time;
        let pose = stage.motion(&self.problem).map(|motion| Pose::new(motion, time));
        stage.pose = if row.is_some() { pose } else { pose.map(Pose::held_still) };
        stage.wall_distance = self.problem.wall_distance_in(stage.pose.as_ref());
        stage.row.clear();
        stage.row.extend_from_slice(row.unwrap_or(&[0.0]));
    }

    /// Adds the tasks that place the batches at the stage's time.
    pub(super) fn record_placement(self: &Arc<Self>, graph: &mut GraphBuilder) {
        for (patch, batches) in self.batches.iter().enumerate() {
            let domain = self.clone();
            self.layout.task(graph, "geometry", patch).reads(&self.stage).writes(batches).run(move |task| {
                let stage = task.read(&domain.stage);
                let mut batches = task.write(&domain.batches[patch]);
                for (batch, elements) in batches.iter_mut().zip(domain.elements(patch).chunks(LANES)) {
                    domain.move_batch(&stage, batch, elements, task.arena());
                }
            });
        }
    }

    fn move_batch(&self, stage: &Stage, batch: &mut Batch, elements: &[Element], arena: &Bump) {
        let has_moved = stage.pose.is_some() || !batch.is_placed();
        if !has_moved && !batch.touches_boundary() && !self.problem.fixed_fields_change() {
            return;
        }
        let cells = arena.alloc_slice_fill_iter(elements.iter().map(|element| stage.cell(element, arena)));
        if has_moved {
            batch.move_to(&self.scheme, cells, stage.mass_weight());
        }
        let boundary_data = |lane: usize, face: usize, point| match elements[lane].links[face] {
            Link::Boundary(boundary) => self.problem.boundary_data(boundary, point, stage.time),
            Link::Interior(_) => unreachable!("only boundary faces have data"),
        };
        batch.set_data(&self.scheme, cells, &boundary_data, &|_, point| {
            self.problem.fixed_fields(point, stage)
        });
    }

    /// Adds the tasks that integrate the given source against the basis.
    pub(super) fn record_source(self: &Arc<Self>, graph: &mut GraphBuilder, moments: &Vector) {
        let orders = self.scheme.orders;
        let shapes = &self.part().shapes;
        let projector = |&shape| {
            Projector::new(shape, self.scheme.variables(), orders.solution, orders.geometry, orders.points)
        };
        let projectors: Vec<_> = shapes.iter().map(projector).map(Arc::new).collect();
        for patch in 0..self.layout.patches {
            let domain = self.clone();
            let projector = projectors[self.shape_position(patch)].clone();
            let size = moments.size(patch);
            let moments = moments.part(patch);
            self.layout.task(graph, "geometry", patch).reads(&self.stage).writes(&moments).run(move |task| {
                let stage = task.read(&domain.stage);
                let mut moments = task.write(&moments);
                let source =
                    |point, values: &mut [f64]| domain.problem.given_source(point, stage.time, values);
                moments.fill(0.0);
                for (element, moments) in domain.elements(patch).iter().zip(moments.chunks_exact_mut(size)) {
                    projector.add_moments(
                        stage.cell(element, task.arena()).nodes,
                        &source,
                        moments,
                        task.arena(),
                    );
                }
            });
        }
    }
}
