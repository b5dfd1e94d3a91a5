//! Keeps density and pressure positive where shocks are captured.

use std::sync::Arc;

use schurflow_runtime::{Data, Graph, GraphBuilder, Reduction, Runtime};

use super::domain::Domain;
use crate::Result;
use crate::linear::{Vector, graph};

pub(super) struct Limiter {
    domain: Arc<Domain>,
    state: Vector,
    /// By patch, whether its last task changed anything.
    has_changed: Vec<Data<bool>>,
    graph: Graph,
}

impl Limiter {
    pub fn new(domain: &Arc<Domain>, state: &Vector) -> Self {
        let mut limiter = Self {
            domain: domain.clone(),
            state: state.clone(),
            has_changed: domain.batches.iter().map(|_| Data::default()).collect(),
            graph: graph(|_| {}),
        };
        limiter.graph = graph(|graph| limiter.record(graph));
        limiter
    }

    /// Adds the tasks that limit the elements' state.
    pub fn record(&self, graph: &mut GraphBuilder) {
        for (patch, has_changed) in self.has_changed.iter().cloned().enumerate() {
            let domain = self.domain.clone();
            let size = self.state.size(patch);
            let state = self.state.part(patch);
            self.domain.task(graph, "limiter", patch, None).writes(&state).writes(&has_changed).run(
                move |task| {
                    let mut state = task.write(&state);
                    let mut has_changed = task.write(&has_changed);
                    *has_changed = false;
                    domain.visit(task, patch, &mut |kernel, visit| {
                        *has_changed |= kernel.keep_positive(visit.batch, &mut state[visit.entries(size)]);
                    });
                },
            );
        }
    }

    /// Collective. Returns whether the state has changed on any rank.
    pub fn run(&self, runtime: &Runtime) -> Result<bool> {
        runtime.run(&self.graph)?;
        let mut has_changed = [f64::from(self.has_changed.iter().any(|has_changed| *has_changed.read()))];
        runtime.world().all_reduce(&mut has_changed, Reduction::Max);
        Ok(has_changed[0] > 0.0)
    }
}
