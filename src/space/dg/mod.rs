//! Discontinuous Galerkin.

mod assembly;
mod faces;
mod flow;
mod products;
mod residual;
mod surfaces;

use std::rc::Rc;
use std::sync::Arc;

use schurflow_kernels::simd::Lanes;
use schurflow_runtime::{GraphBuilder, Runtime};

use self::assembly::Assembly;
use self::flow::DgFlow;
use self::products::{Derivative, FiniteDifference, MatrixFree};
use self::residual::{Destination, Workspace};
use self::surfaces::Surfaces;
use super::discretisation::{Discretisation, Unknowns, Vectors};
use super::domain::Domain;
use super::visit::KernelInput;
use crate::linear::{LinearMap, LinearSettings, Product, System, Targets, Vector};

pub(super) struct Dg {
    domain: Arc<Domain>,
    vectors: Vectors,
    state: KernelInput,
    /// What the last residual left of the state.
    workspace: Arc<Workspace<Lanes>>,
    assembly: Assembly,
    product: Option<Rc<dyn MatrixFree>>,
}

impl Dg {
    pub fn new(runtime: &Runtime, domain: &Arc<Domain>) -> Self {
        let elements = Vector::new(runtime, &domain.layout, domain.scheme.orders.solution);
        let surfaces = Arc::new(Surfaces::new(domain, runtime.world().rank()));
        Self {
            domain: domain.clone(),
            vectors: Vectors::new(runtime, elements.clone().into()),
            workspace: Workspace::new(runtime, &surfaces),
            assembly: Assembly::new(runtime, domain, &elements),
            state: KernelInput { elements, traces: None },
            product: None,
        }
    }
}

impl Discretisation for Dg {
    fn vectors(&self) -> &Vectors {
        &self.vectors
    }

    fn state(&self) -> &KernelInput {
        &self.state
    }

    fn record_placement(&self, graph: &mut GraphBuilder) {
        self.workspace.surfaces.record_placement(graph);
    }

    fn record_residual(&self, graph: &mut GraphBuilder) {
        let Vectors { forcing, residual, .. } = &self.vectors;
        let destination = Destination::Residual { result: &residual.elements, offset: Some(forcing) };
        self.workspace.record(graph, "residual", &self.state.elements, None, destination);
    }

    fn record_explicit_stage(&self, graph: &mut GraphBuilder, source: Option<&Vector>) {
        let destination = Destination::Explicit { increment: &self.vectors.update.elements, source };
        self.workspace.record(graph, "residual", &self.state.elements, None, destination);
    }

    fn system(&mut self, runtime: &Runtime, settings: &LinearSettings) -> System {
        // The old product's memory is given back before the new one takes its own.
        self.product = None;
        self.product = match settings.product {
            Product::Matrix => None,
            Product::Exact => Some(Rc::new(Derivative::exact(runtime, &self.workspace))),
            Product::Frozen => Some(Rc::new(Derivative::frozen(runtime, &self.workspace))),
            Product::FiniteDifference => {
                Some(Rc::new(FiniteDifference::new(runtime, &self.workspace, &self.state.elements)))
            }
        };
        System {
            pattern: self.assembly.pattern.clone(),
            order: self.domain.scheme.orders.solution,
            right_side: self.vectors.residual.elements.clone(),
            solution: self.vectors.update.elements.clone(),
            flow: Some(Arc::new(DgFlow { domain: self.domain.clone(), state: self.state.elements.clone() })),
            matrix_free: self.product.clone().map(|product| product as Rc<dyn LinearMap>),
        }
    }

    fn record_assembly(&self, graph: &mut GraphBuilder, targets: &Targets) {
        self.assembly.record(graph, targets);
    }

    fn record_reduction(&self, graph: &mut GraphBuilder) {
        self.product.iter().for_each(|product| product.record_preparation(graph));
    }

    fn record_expansion(&self, _: &mut GraphBuilder) {}

    fn residual_norm(&self, runtime: &Runtime) -> Unknowns {
        self.domain.residual_norm(runtime).into()
    }
}
