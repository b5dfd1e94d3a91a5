//! DG's Jacobian blocks. Only the columns that some target needs are computed.

use std::sync::Arc;

use bumpalo::Bump;
use schurflow_kernels::dense::{Matrix, MatrixBatch};
use schurflow_kernels::element::{Kernel, Trial};
use schurflow_kernels::scheme::Scheme;
use schurflow_kernels::shape::Shape;
use schurflow_runtime::{GraphBuilder, Runtime};

use crate::linear::{Pattern, Rows, SET_UP, Sink, Slot, Targets, Vector};
use crate::mesh::Link;
use crate::space::domain::Domain;
use crate::space::sides::interior_faces;
use crate::space::visit::{ByFace, KernelInput, Visit};

pub(super) struct Assembly {
    pub pattern: Arc<Pattern>,
    domain: Arc<Domain>,
    /// The state, as each element's neighbours.
    neighbours: ByFace,
}

impl Assembly {
    pub fn new(runtime: &Runtime, domain: &Arc<Domain>, state: &Vector) -> Self {
        let layout = &domain.layout;
        let slots: Vec<Slot> = (0..)
            .zip(&layout.parts)
            .flat_map(|(part, info)| (0..info.count as u32).map(move |index| Slot { part, index }))
            .collect();
        let rows = |patch: usize| {
            let elements = domain.elements(patch);
            let own_slots = &slots[domain.part().patches[patch].elements.clone()];
            let row = |(element, &own)| {
                let neighbours = interior_faces(element).map(|(_, neighbour)| slots[neighbour.position()]);
                std::iter::once(own).chain(neighbours).collect()
            };
            let subdomains = elements.iter().map(|element| element.subdomain).collect();
            Rows::new(
                elements.iter().zip(own_slots).map(row).collect(),
                subdomains,
                domain.row_weights(patch),
            )
        };
        let pattern = Pattern {
            layout: layout.clone(),
            patches: runtime.for_each(SET_UP, layout.patches, rows),
            variable_weights: domain.variable_weights.clone(),
            dissection: domain.dissection.clone(),
        };
        let stencils = domain.stencils(|_, _, neighbour| slots[neighbour.position()]);
        Self {
            pattern: Arc::new(pattern),
            domain: domain.clone(),
            neighbours: ByFace { vector: state.clone(), stencils },
        }
    }

    pub fn record(&self, graph: &mut GraphBuilder, targets: &Targets) {
        let targets = Arc::new(targets.clone());
        let shapes = &self.domain.part().shapes;
        let requests: Vec<_> =
            shapes.iter().map(|&shape| Arc::new(Request::new(shape, shapes, &targets))).collect();
        let state = KernelInput { elements: self.neighbours.vector.clone(), traces: None };
        if requests.iter().any(|request| !request.trials.is_empty()) {
            state.elements.record_exchange(graph);
        }
        for patch in 0..self.domain.layout.patches {
            let request = requests[self.domain.shape_position(patch)].clone();
            if request.trials.is_empty() {
                continue;
            }
            let task = self.domain.task(graph, "Jacobian", patch, Some(&state));
            let task = targets
                .declare(task.reads_all(state.elements.parts_of(&self.neighbours.stencils[patch])), patch);
            let domain = self.domain.clone();
            let state = state.clone();
            let stencils = self.neighbours.stencils.clone();
            let pattern = self.pattern.clone();
            let targets = targets.clone();
            task.run(move |task| {
                let stage = task.read(&domain.stage);
                let neighbours = state.elements.view(task, &stencils[patch]);
                let mut sink = targets.open(task, &pattern, patch);
                let mut blocks = Blocks::new(&request, &domain.scheme, task.arena());
                domain.visit_state(task, patch, &state, &mut |kernel, visit| {
                    let elements = &domain.elements(patch)[visit.elements.clone()];
                    let modes = |face| visit.links(face).map(|link| neighbours.block(link));
                    let nodes = |lane: usize, face: usize| match &elements[lane].links[face] {
                        Link::Interior(neighbour) => {
                            stage.cell(domain.part().across(neighbour), task.arena()).nodes
                        }
                        Link::Boundary(_) => &[],
                    };
                    kernel.load_neighbours(visit.batch, &modes, &nodes);
                    blocks.fill(kernel, &visit);
                    blocks.deliver(&visit, &mut sink);
                });
            });
        }
    }
}

/// What the targets want of the elements of one shape.
struct Request {
    shape: Shape,
    trials: Vec<Trial>,
    /// The leading modes of the diagonal block.
    diagonal: usize,
    /// The leading modes of an off-diagonal block's rows.
    coupled_rows: usize,
    /// Those of its columns, for the largest neighbour.
    coupled_columns: usize,
}

impl Request {
    fn new(shape: Shape, shapes: &[Shape], targets: &Targets) -> Self {
        let count = |shape: Shape, order: Option<usize>| order.map_or(0, |order| shape.count(order));
        let diagonal = count(shape, targets.diagonal_order(shape));
        let widest = shapes.iter().map(|&other| count(other, targets.coupling_order())).max().unwrap_or(0);
        let beyond = (0..shape.faces().len())
            .flat_map(|face| (0..widest).map(move |mode| Trial::Beyond { face, mode }));
        let trials = (0..diagonal).map(Trial::Own).chain(beyond).collect();
        Self {
            shape,
            trials,
            diagonal,
            coupled_rows: count(shape, targets.coupling_order()),
            coupled_columns: widest,
        }
    }
}

/// The blocks of one batch.
struct Blocks<'a> {
    request: &'a Request,
    scheme: &'a Scheme,
    diagonal: MatrixBatch<'a>,
    /// By face.
    couplings: &'a mut [MatrixBatch<'a>],
    rotated: Matrix<'a>,
}

impl<'a> Blocks<'a> {
    fn new(request: &'a Request, scheme: &'a Scheme, arena: &'a Bump) -> Self {
        let variables = scheme.variables();
        let [diagonal, rows, columns] =
            [request.diagonal, request.coupled_rows, request.coupled_columns].map(|modes| modes * variables);
        let faces = if rows > 0 { request.shape.faces().len() } else { 0 };
        Self {
            request,
            scheme,
            diagonal: MatrixBatch::new(arena, diagonal, diagonal),
            couplings: arena.alloc_slice_fill_with(faces, |_| MatrixBatch::new(arena, rows, columns)),
            rotated: Matrix::new(arena, rows, columns),
        }
    }

    fn fill(&mut self, kernel: &mut Kernel, visit: &Visit) {
        let request = self.request;
        let variables = self.scheme.variables();
        let store = &mut |trial: usize, variable: usize, column: &[_]| match request.trials[trial] {
            Trial::Own(mode) => self.diagonal.set_column(mode * variables + variable, column),
            Trial::Beyond { face, mode } => {
                self.couplings[face].set_column(mode * variables + variable, column)
            }
        };
        kernel.jacobian(visit.batch, visit.shift, &request.trials, request.coupled_rows, store);
    }

    fn deliver(&mut self, visit: &Visit, sink: &mut Sink) {
        for (lane, row) in visit.elements.clone().enumerate() {
            sink.block(row, 0, &self.diagonal.lane(lane));
            let neighbours = self
                .couplings
                .iter_mut()
                .enumerate()
                .filter_map(|(face, block)| Some((visit.batch.across(lane, face)?, block)));
            for (entry, (across, block)) in (1..).zip(neighbours) {
                let block = block.lane(lane);
                let frame = self.scheme.neighbour_frame(across);
                if !frame.is_identity() {
                    frame.push_columns(&block, &mut self.rotated);
                }
                sink.block(row, entry, if frame.is_identity() { &block } else { &self.rotated });
            }
        }
    }
}
