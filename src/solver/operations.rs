//! The solver's single operations, laid open for timing.

use schurflow_kernels::dense::{Front, Precision};
use schurflow_runtime::Graph;

use super::Solver;
use super::sizes::LocalUnknowns;
use super::steady::FIRST_COURANT;
use crate::linear::{Pieces, graph};
use crate::{Error, Result};

/// Graphs to be replayed in this order, at the present state and the case's step.
pub(crate) struct Operations {
    pub residual: Graph,
    /// Linearisation and, for HDG, condensation and the assembly of the traces' matrix.
    pub assembly: Graph,
    pub linear: Pieces,
    /// Of the elimination within the elements, on all ranks. One in single precision counts as half.
    pub condensation_flops: f64,
}

impl Solver {
    /// The solver must not go on afterwards.
    pub fn operations(&mut self) -> Result<Operations> {
        if self.plan.is_explicit {
            return Err(Error::input("an explicit scheme has no operation but the residual to time")
                .with_help("add --set time.scheme=esdirk3 --set time.step=STEP"));
        }
        if self.plan.strategies.unsteady.is_some() {
            self.begin_unsteady();
        } else {
            self.start_sequence(self.plan.order)?;
        }
        let mut counters = self.counters;
        let linearisation = self.linearisation().expect("it has just begun");
        let space = &self.space;
        let plan = &self.plan;
        let inverse_courant = if plan.strategies.unsteady.is_some() { 0.0 } else { FIRST_COURANT.recip() };
        space.set_shift((plan.tableau.diagonal() * self.control.next).recip(), inverse_courant);
        space.evaluate_residual()?;
        linearisation.rebuild(space, &mut counters)?;
        linearisation.solve(space, 0.5, &mut counters)?;
        let flops = plan.sum(|shape| {
            let LocalUnknowns { own, traces } = plan.local_unknowns(shape, plan.order);
            let front = Front { pivots: own as usize, border: traces as usize };
            if traces == 0.0 { 0.0 } else { front.operations() as f64 }
        });
        let is_double = plan.linear(plan.main_purpose()).operator_precision == Precision::Double;
        Ok(Operations {
            residual: graph(|graph| space.method.record_residual(graph)),
            assembly: graph(|graph| space.method.record_assembly(graph, &linearisation.solver.targets)),
            linear: linearisation.solver.pieces(),
            condensation_flops: if is_double { flops } else { flops / 2.0 },
        })
    }
}
