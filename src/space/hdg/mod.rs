//! Hybridisable DG, primal and mixed.
//!
//! A Newton step solves `[A B; C D] [ΔU; ΔΛ] = [f; g]` for the elements' unknowns `U` and the traces `Λ`. `A` is
//! block diagonal, so `ΔU` is eliminated element by element:
//!
//! | Part of the step | Formula | Method of [`Discretisation`] |
//! |---|---|---|
//! | Residual | `f`, `g` | `record_residual` |
//! | Static condensation | `K = D − CA⁻¹B` | `record_assembly` |
//! | Local solve | `b = g − CA⁻¹f` | `record_reduction` |
//! | Global solve | `K ΔΛ = b` | `system` |
//! | Back-solve | `ΔU = A⁻¹(f − BΔΛ)` | `record_expansion` |
//!
//! Elements talk only to the traces on their skeleton. Whatever an element owes a face, a flux or rows of its
//! condensed matrix, it writes to that *side* of the face; the face's owner adds up the two sides. So each
//! element is condensed once, by its own rank, and only sides travel.

mod assembly;
mod condensation;
mod initial_traces;
mod local_operators;
mod local_solves;
mod residual;
mod sizes;
mod skeleton;
mod sums;

use std::sync::Arc;

use schurflow_runtime::{GraphBuilder, Runtime};

use self::local_operators::LocalOperators;
use self::skeleton::Skeleton;
use super::discretisation::{Discretisation, Unknowns, Vectors};
use super::domain::Domain;
use super::visit::{ByFace, KernelInput};
use crate::Result;
use crate::linear::{LinearSettings, System, Targets, Vector};

pub(super) struct Hdg {
    domain: Arc<Domain>,
    skeleton: Arc<Skeleton>,
    vectors: Vectors,
    state: KernelInput,
    /// For each side, a block with room for the largest trace.
    sides: Vector,
    /// For each side, its rows of the element's condensed matrix: room for a square block for each face.
    side_rows: Vector,
    right_side: Vector,
    /// Absent until there is a global system.
    local_operators: Option<LocalOperators>,
}

impl Hdg {
    pub fn new(runtime: &Runtime, domain: &Arc<Domain>) -> Self {
        let skeleton = Arc::new(Skeleton::new(runtime, domain));
        let order = domain.scheme.orders.solution;
        let side_size = domain.scheme.side_size();
        let elements = Vector::new(runtime, &domain.layout, order);
        let traces = Vector::new(runtime, &skeleton.pattern.layout, order);
        let most_faces = domain.part().shapes.iter().map(|shape| shape.faces().len()).max().unwrap_or(0);
        Self {
            state: KernelInput {
                elements: elements.clone(),
                traces: Some(ByFace { vector: traces.clone(), stencils: skeleton.traces.clone() }),
            },
            sides: Vector::with_blocks(runtime, &skeleton.sides, |_| side_size),
            side_rows: Vector::with_blocks(runtime, &skeleton.sides, |_| most_faces * side_size.pow(2)),
            right_side: traces.twin(runtime),
            vectors: Vectors::new(runtime, Unknowns { elements, traces: Some(traces) }),
            local_operators: None,
            domain: domain.clone(),
            skeleton,
        }
    }

    fn local_operators(&self) -> &LocalOperators {
        self.local_operators.as_ref().expect("the global system is made before anything is solved")
    }
}

fn traces(unknowns: &Unknowns) -> &Vector {
    unknowns.traces.as_ref().expect("HDG's unknowns have traces")
}

impl Discretisation for Hdg {
    fn vectors(&self) -> &Vectors {
        &self.vectors
    }

    fn state(&self) -> &KernelInput {
        &self.state
    }

    fn record_residual(&self, graph: &mut GraphBuilder) {
        traces(&self.vectors.state).record_exchange(graph);
        self.record_element_residuals(graph);
        self.skeleton.record_sum(graph, "residual", &self.sides, None, traces(&self.vectors.residual));
    }

    fn system(&mut self, runtime: &Runtime, settings: &LinearSettings) -> System {
        // The old ones go first, or both would be in memory.
        self.local_operators = None;
        self.local_operators = Some(LocalOperators::new(runtime, &self.domain, &self.state, settings));
        System {
            pattern: self.skeleton.pattern.clone(),
            order: self.domain.scheme.orders.solution,
            right_side: self.right_side.clone(),
            solution: traces(&self.vectors.update).clone(),
            matrix_free: None,
            flow: None,
        }
    }

    fn record_assembly(&self, graph: &mut GraphBuilder, targets: &Targets) {
        self.record_condensation(graph, condensation::Interior::Eliminated);
        self.skeleton.record_rows(graph, &self.side_rows, &self.domain.scheme, targets);
    }

    fn record_reduction(&self, graph: &mut GraphBuilder) {
        self.record_local_solves(graph);
        self.skeleton.record_sum(
            graph,
            "local solve",
            &self.sides,
            Some(traces(&self.vectors.residual)),
            &self.right_side,
        );
    }

    fn record_expansion(&self, graph: &mut GraphBuilder) {
        traces(&self.vectors.update).record_exchange(graph);
        self.record_back_solves(graph);
    }

    fn initialise_traces(&self, runtime: &Runtime) -> Result<bool> {
        self.balance_traces(runtime)
    }

    fn gradient_variable(&self, runtime: &Runtime) -> Result<Option<Vec<Vec<f64>>>> {
        self.domain.scheme.has_gradient_variable().then(|| self.evaluate_gradient(runtime)).transpose()
    }

    fn residual_norm(&self, runtime: &Runtime) -> Unknowns {
        let traces = self.skeleton.pattern.norm(runtime, self.domain.scheme.orders.solution);
        Unknowns { elements: self.domain.residual_norm(runtime), traces: Some(traces) }
    }

    fn bytes(&self) -> usize {
        self.side_rows.bytes() + self.local_operators.as_ref().map_or(0, LocalOperators::bytes)
    }
}
