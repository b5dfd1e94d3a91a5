//! The discretisation in space: element kernels joined into graphs, for DG and for HDG.
//!
//! Each stage of a time step solves `F(U) = shift · M U + R(U) − forcing = 0`. A [`Space`] evaluates `F`,
//! assembles its Jacobian `J`, and carries `J · update = F` to and from the system that is solved globally.

mod dg;
mod diagnosis;
mod discretisation;
mod domain;
mod hdg;
mod inlet;
mod limiter;
mod loads;
mod location;
mod motion;
mod motion_checks;
mod periodic;
mod placement;
mod problem;
mod sides;
mod spectrum;
mod stage;
mod visit;
mod wall_distance;

use std::rc::Rc;
use std::sync::Arc;

use schurflow_kernels::geometry::Shift;
use schurflow_kernels::reference::Orders;
use schurflow_kernels::scheme::Method;
use schurflow_runtime::{Graph, Runtime};

use self::dg::Dg;
pub(crate) use self::diagnosis::Diagnosis;
use self::diagnosis::Diagnostics;
pub(crate) use self::discretisation::Unknowns;
use self::discretisation::{Discretisation, Vectors};
use self::domain::Domain;
use self::hdg::Hdg;
pub(crate) use self::inlet::enters;
use self::limiter::Limiter;
pub(crate) use self::loads::{Load, SurfacePoint};
pub(crate) use self::location::ElementLocation;
pub(crate) use self::motion::Pose;
use self::motion_checks::MotionChecks;
pub(crate) use self::problem::Problem;
pub(crate) use self::spectrum::Spectrum;
pub(crate) use self::stage::LowStorageStage;
pub(crate) use self::wall_distance::WallDistance;
use crate::Result;
use crate::linear::{Dissection, Vector, graph};

/// A problem discretised at one order.
pub(crate) struct Space {
    pub runtime: Rc<Runtime>,
    pub domain: Arc<Domain>,
    pub method: Box<dyn Discretisation>,
    pub vectors: Vectors,
    /// `shift · M U`, after [`Self::apply_mass`].
    pub mass: Vector,
    source: Option<Vector>,
    residual_graph: Graph,
    mass_graph: Graph,
    placement_graph: Graph,
    motion_checks: MotionChecks,
    diagnostics: Diagnostics,
    /// Where shocks are captured.
    limiter: Option<Limiter>,
}

impl Space {
    /// Collective. The mesh starts at rest where it is at time 0.
    pub fn new(runtime: Rc<Runtime>, problem: Arc<Problem>, method: Method, orders: Orders) -> Result<Self> {
        let domain = Domain::new(&runtime, problem, method, orders, Dissection::default());
        Self::on(runtime, Arc::new(domain))
    }

    /// Collective: the same problem and method at other orders, with no state yet.
    pub fn at_orders(&self, orders: Orders) -> Result<Self> {
        let Domain { problem, scheme, dissection, .. } = &*self.domain;
        let domain = Domain::new(&self.runtime, problem.clone(), scheme.method, orders, dissection.clone());
        Self::on(self.runtime.clone(), Arc::new(domain))
    }

    fn on(runtime: Rc<Runtime>, domain: Arc<Domain>) -> Result<Self> {
        let motion_checks = MotionChecks::new(&domain);
        domain.set_time(0.0, None);
        runtime.run(&graph(|graph| domain.record_placement(graph)))?;
        motion_checks.run(runtime.world(), &domain)?;

        let method: Box<dyn Discretisation> = match domain.scheme.method {
            Method::Dg => Box::new(Dg::new(&runtime, &domain)),
            Method::PrimalHdg | Method::MixedHdg => Box::new(Hdg::new(&runtime, &domain)),
        };
        let vectors = method.vectors().clone();
        let mass = vectors.forcing.twin(&runtime);
        let source = domain.problem.source.as_ref().map(|_| mass.twin(&runtime));
        let record_faces_and_source = |graph: &mut _| {
            method.record_placement(graph);
            source.iter().for_each(|source| domain.record_source(graph, source));
        };
        runtime.run(&graph(record_faces_and_source))?;
        Ok(Self {
            placement_graph: graph(|graph| {
                domain.record_placement(graph);
                record_faces_and_source(graph);
            }),
            residual_graph: graph(|graph| method.record_residual(graph)),
            mass_graph: graph(|graph| domain.record_mass(graph, &vectors.state.elements, &mass)),
            diagnostics: Diagnostics::new(&domain, method.state()),
            limiter: domain
                .problem
                .models
                .captures_shocks
                .then(|| Limiter::new(&domain, &vectors.state.elements)),
            runtime,
            domain,
            method,
            vectors,
            mass,
            source,
            motion_checks,
        })
    }

    pub fn order(&self) -> usize {
        self.domain.scheme.orders.solution
    }

    /// Moves to the start of a step, or to an explicit stage.
    pub fn move_mesh(&self, time: f64) -> Result<()> {
        self.move_mesh_to_stage(time, &[0.0])
    }

    /// Moves to an implicit stage, given its row of the tableau times the step.
    pub fn move_mesh_to_stage(&self, time: f64, row: &[f64]) -> Result<()> {
        self.domain.set_time(time, Some(row));
        self.renew_placement()
    }

    /// Puts the mesh where it is at a time, and holds it still there.
    pub fn hold_mesh(&self, time: f64) -> Result<()> {
        self.domain.set_time(time, None);
        self.renew_placement()
    }

    fn renew_placement(&self) -> Result<()> {
        if !self.domain.problem.changes_with_time() {
            return Ok(());
        }
        self.runtime.run(&self.placement_graph)?;
        self.motion_checks.run(self.runtime.world(), &self.domain)
    }

    /// The integrals of the given source against the basis.
    pub fn source(&self) -> Option<&Vector> {
        self.source.as_ref()
    }

    /// Sets the factor of the mass matrix: `shift` everywhere, plus a pseudo-time step of each element's own
    /// at one over `inverse_courant`.
    pub fn set_shift(&self, shift: f64, inverse_courant: f64) {
        self.domain.stage.write().shift = Shift { uniform: shift, inverse_courant };
    }

    /// The part of it that all elements share.
    pub fn shift(&self) -> f64 {
        self.domain.stage.read().shift.uniform
    }

    pub fn time(&self) -> f64 {
        self.domain.stage.read().time
    }

    pub fn evaluate_residual(&self) -> Result<()> {
        Ok(self.runtime.run(&self.residual_graph)?)
    }

    /// Computes [`Self::mass`].
    pub fn apply_mass(&self) -> Result<()> {
        Ok(self.runtime.run(&self.mass_graph)?)
    }

    /// Collective.
    pub fn diagnose(&self) -> Result<Diagnosis> {
        self.diagnostics.run(&self.runtime, false)
    }

    /// Collective.
    pub fn diagnose_with_spectrum(&self) -> Result<Diagnosis> {
        self.diagnostics.run(&self.runtime, true)
    }

    /// Collective. Where shocks are captured, draws the elements whose density or pressure nears zero towards their
    /// means. Returns whether there were any; HDG's traces then no longer fit.
    pub fn keep_positive(&self) -> Result<bool> {
        self.limiter.as_ref().map_or(Ok(false), |limiter| limiter.run(&self.runtime))
    }

    /// One stage of an explicit scheme.
    pub fn explicit_stage(&self) -> Graph {
        graph(|graph| {
            self.method.record_explicit_stage(graph, self.source());
            self.limiter.iter().for_each(|limiter| limiter.record(graph));
        })
    }

    /// Moves to the time of an explicit stage, and runs the graph of [`Self::explicit_stage`].
    pub fn run_explicit_stage(&self, graph: &Graph, time: f64, coefficients: LowStorageStage) -> Result<()> {
        self.domain.stage.write().explicit = Some(coefficients);
        // On a moving mesh the mass term is then `dM/dt · u`, which belongs to the slope.
        self.set_shift(f64::from(self.domain.problem.motion.is_some()), 0.0);
        let outcome = self.move_mesh(time).and_then(|()| Ok(self.runtime.run(graph)?));
        self.domain.stage.write().explicit = None;
        outcome
    }

    /// This rank's boundary points, as the last diagnosis found them.
    pub fn surface(&self) -> Vec<SurfacePoint> {
        self.diagnostics.surface()
    }

    /// Collective: where the last diagnosis found the least density or pressure.
    pub fn least_positive_element(&self) -> Option<ElementLocation> {
        self.diagnostics.least_positive_element(&self.runtime)
    }

    /// The squared weights of the mean square over elements and variables, each over its scale.
    pub fn error_norm(&self) -> Vector {
        let part = self.domain.part();
        let norm = self.mass.twin(&self.runtime);
        let scales = self.domain.scheme.physics.scales();
        let count = (part.total_elements * scales.len()) as f64;
        for (values, patch) in norm.patches().iter().zip(&part.patches) {
            let weights = scales.iter().map(|scale| (scale * scale * count * patch.shape.measure()).recip());
            values.write().iter_mut().zip(weights.cycle()).for_each(|(value, weight)| *value = weight);
        }
        norm
    }
}
