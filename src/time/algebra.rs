//! Linear combinations and scalar products of whole states, as two graphs that any operands can replay.

use std::rc::Rc;
use std::sync::Arc;

use bumpalo::collections::{CollectIn, Vec as ArenaVec};
use schurflow_kernels::dense::{add_multiples, weighted_dots};
use schurflow_runtime::{Data, Graph, ReadGuard, Runtime, Task};

use crate::Result;
use crate::linear::{Buffer, Phase, Sums, graph};
use crate::space::{Space, Unknowns};

const PHASE: Phase = "vector updates";

/// Names one of an [`Algebra`]'s vectors.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Register(usize);

/// The vectors that an [`Algebra`] is to work on. Those of the space come first.
pub(super) struct Registers<'a> {
    space: &'a Space,
    list: Vec<Unknowns>,
}

pub(super) const STATE: Register = Register(0);
pub(super) const RESIDUAL: Register = Register(1);
pub(super) const UPDATE: Register = Register(2);
pub(super) const FORCING: Register = Register(3);
pub(super) const MASS: Register = Register(4);
/// The weights of [`Space::error_norm`].
pub(super) const ERROR_NORM: Register = Register(5);

pub(super) struct Algebra {
    runtime: Rc<Runtime>,
    operands: Data<Operands>,
    sums: Sums,
    combine: Graph,
    multiply: Graph,
}

#[derive(Default)]
struct Operands {
    /// The target of a combination, or the vector to multiply with each of the terms.
    subject: Register,
    norm: Register,
    terms: Vec<(f64, Register)>,
}

/// One patch's elements, or its traces, in every register that has them.
type Row = Vec<Option<Buffer>>;

impl<'a> Registers<'a> {
    pub fn new(space: &'a Space) -> Self {
        let vectors = space.vectors.clone();
        let of_elements = [vectors.forcing, space.mass.clone(), space.error_norm()].map(Unknowns::from);
        Self {
            space,
            list: [vectors.state, vectors.residual, vectors.update].into_iter().chain(of_elements).collect(),
        }
    }

    pub fn add(&mut self, unknowns: Unknowns) -> Register {
        self.list.push(unknowns);
        Register(self.list.len() - 1)
    }

    /// A new vector of the same form as another.
    pub fn like(&mut self, model: Register) -> Register {
        self.add(self.list[model.0].twin(&self.space.runtime))
    }

    pub fn finish(self) -> Algebra {
        let layout = &self.space.domain.layout;
        let row = |patch: usize, which: usize| -> Row {
            self.list.iter().map(|unknowns| Some(unknowns.parts().nth(which)?.part(patch))).collect()
        };
        let rows: Vec<Arc<[Row; 2]>> =
            (0..layout.patches).map(|patch| Arc::new([row(patch, 0), row(patch, 1)])).collect();
        let (operands, sums) = (Data::<Operands>::default(), Sums::new(layout.patches, self.list.len()));
        let combine = graph(|graph| {
            for (patch, rows) in rows.iter().cloned().enumerate() {
                let operands = operands.clone();
                let task = layout
                    .task(graph, PHASE, patch)
                    .reads(&operands)
                    .writes_all(rows.iter().flatten().flatten());
                task.run(move |task| rows.iter().for_each(|row| task.read(&operands).combine(task, row)));
            }
        });
        let multiply = graph(|graph| {
            for (patch, rows) in rows.iter().cloned().enumerate() {
                let (operands, share) = (operands.clone(), sums.shares[patch].clone());
                let task = layout
                    .task(graph, PHASE, patch)
                    .reads(&operands)
                    .reads_all(rows.iter().flatten().flatten());
                task.writes(&share).run(move |task| {
                    let mut share = task.write(&share);
                    share.fill(0.0);
                    rows.iter().for_each(|row| task.read(&operands).multiply(task, row, &mut share));
                });
            }
            sums.record(graph, PHASE);
        });
        Algebra { runtime: self.space.runtime.clone(), operands, sums, combine, multiply }
    }
}

impl Operands {
    fn combine(&self, task: &Task, row: &Row) {
        let Some(target) = &row[self.subject.0] else { return };
        let mut target = task.write(target);
        match self.terms.iter().find(|term| term.1 == self.subject) {
            None => target.fill(0.0),
            Some((1.0, _)) => {}
            Some((factor, _)) => target.iter_mut().for_each(|x| *x *= factor),
        }
        let others = self.terms.iter().filter(|term| term.1 != self.subject);
        let others: ArenaVec<_> = others
            .filter_map(|term| Some((term.0, task.read(row[term.1.0].as_ref()?))))
            .collect_in(task.arena());
        add_multiples(
            &mut target,
            task.arena().alloc_slice_fill_iter(others.iter().map(|term| (term.0, &term.1[..]))),
        );
    }

    fn multiply(&self, task: &Task, row: &Row, share: &mut [f64]) {
        let (Some(norm), Some(subject)) = (&row[self.norm.0], &row[self.subject.0]) else { return };
        let others: ArenaVec<_> = self
            .terms
            .iter()
            .filter_map(|term| Some(task.read(row[term.1.0].as_ref()?)))
            .collect_in(task.arena());
        let products = task.arena().alloc_slice_fill_copy(others.len(), 0.0);
        let others = task.arena().alloc_slice_fill_iter(others.iter().map(|other| &other[..]));
        weighted_dots(&task.read(norm), &[&task.read(subject)], others, products);
        share.iter_mut().zip(products).for_each(|(sum, product)| *sum += *product);
    }
}

impl Algebra {
    /// `target = Σ factor · register`. The target may be a term; terms that lack traces add none.
    pub fn combine(&self, target: Register, terms: impl IntoIterator<Item = (f64, Register)>) -> Result<()> {
        self.prepare(target, target, terms);
        Ok(self.runtime.run(&self.combine)?)
    }

    pub fn copy(&self, target: Register, source: Register) -> Result<()> {
        self.combine(target, [(1.0, source)])
    }

    /// The scalar products of `subject` with each of `others`, under the squared weights in `norm`.
    pub fn products(
        &self,
        norm: Register,
        subject: Register,
        others: impl IntoIterator<Item = Register>,
    ) -> Result<ReadGuard<'_, Vec<f64>>> {
        self.prepare(subject, norm, others.into_iter().map(|other| (1.0, other)));
        self.runtime.run(&self.multiply)?;
        Ok(self.sums.totals.read())
    }

    pub fn size(&self, norm: Register, subject: Register) -> Result<f64> {
        Ok(self.products(norm, subject, [subject])?[0].sqrt())
    }

    fn prepare(&self, subject: Register, norm: Register, terms: impl IntoIterator<Item = (f64, Register)>) {
        let mut operands = self.operands.write();
        (operands.subject, operands.norm) = (subject, norm);
        operands.terms.clear();
        operands.terms.extend(terms);
    }
}
