//! The factors that condensation leaves of each element: kept, or computed again for each use.

use std::sync::Arc;

use schurflow_kernels::dense::{FrontStore, Precision};
use schurflow_runtime::{Data, GraphBuilder, Runtime, Task, TaskBuilder};

use super::condensation::{Condenser, Interior};
use super::sizes::LocalSizes;
use crate::linear::{LinearSettings, Phase, SET_UP};
use crate::space::domain::Domain;
use crate::space::visit::KernelInput;

#[derive(Clone)]
pub(super) struct LocalOperators {
    domain: Arc<Domain>,
    state: KernelInput,
    /// By patch. Unless they are kept, there is room for one element.
    pub factors: Arc<[Data<FrontStore>]>,
    are_kept: bool,
    /// That of condensation.
    pub arithmetic: Precision,
}

/// Each has an order of the elements in which their factors stream through memory.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Substitution {
    Forward,
    Back,
}

impl LocalOperators {
    pub fn new(
        runtime: &Runtime,
        domain: &Arc<Domain>,
        state: &KernelInput,
        settings: &LinearSettings,
    ) -> Self {
        let are_kept = settings.keeps_local_operators;
        let precision = if are_kept { settings.precision } else { Precision::Double };
        let factors = runtime.for_each(SET_UP, domain.layout.patches, |patch| {
            let sizes = LocalSizes::new(domain, patch);
            let fronts = std::iter::repeat_n(sizes.front(), if are_kept { sizes.elements } else { 1 });
            Data::new(FrontStore::new(precision, fronts))
        });
        let arithmetic = if are_kept { settings.operator_precision.arithmetic() } else { Precision::Double };
        Self { domain: domain.clone(), state: state.clone(), factors: factors.into(), are_kept, arithmetic }
    }

    /// Which of its patch's fronts an element has.
    pub fn front_of(&self, position: usize) -> usize {
        if self.are_kept { position } else { 0 }
    }

    pub fn bytes(&self) -> usize {
        self.factors.iter().map(|factors| factors.read().bytes()).sum()
    }

    /// Starts a task that may call [`Self::substitute`].
    pub fn task<'a>(&self, graph: &'a mut GraphBuilder, phase: Phase, patch: usize) -> TaskBuilder<'a> {
        if self.are_kept {
            self.domain.task(graph, phase, patch, None).reads(&self.factors[patch])
        } else {
            self.domain.task(graph, phase, patch, Some(&self.state)).writes(&self.factors[patch])
        }
    }

    /// Substitutes in each element's local vector.
    pub fn substitute(&self, task: &Task, patch: usize, substitution: Substitution, vectors: &mut [f64]) {
        let domain = &*self.domain;
        let sizes = LocalSizes::new(domain, patch);
        let scratch = task.arena().alloc_slice_fill_copy(sizes.all(), 0.0);
        let mut substitute = |factors: &FrontStore, element: usize| {
            let vector = &mut vectors[element * sizes.all()..][..sizes.all()];
            match substitution {
                Substitution::Forward => factors.substitute_forward(self.front_of(element), vector),
                Substitution::Back => factors.substitute_back(self.front_of(element), vector, scratch),
            }
        };
        if self.are_kept {
            let factors = &*task.read(&self.factors[patch]);
            match substitution {
                Substitution::Forward => (0..sizes.elements).for_each(|element| substitute(factors, element)),
                Substitution::Back => {
                    (0..sizes.elements).rev().for_each(|element| substitute(factors, element))
                }
            }
        } else {
            let factors = &mut *task.write(&self.factors[patch]);
            let mut condenser = Condenser::<f64>::new(domain, patch, Interior::Eliminated, task.arena());
            domain.visit_state(task, patch, &self.state, &mut |kernel, visit| {
                condenser.linearise(kernel, &visit);
                for (lane, element) in visit.elements.clone().enumerate() {
                    condenser.condense(lane, factors, self.front_of(element));
                    substitute(factors, element);
                }
            });
        }
    }
}
