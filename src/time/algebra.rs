//! Linear combinations and scalar products of whole states, as graphs that any operands can replay.

use std::rc::Rc;
use std::sync::Arc;

use bumpalo::collections::{CollectIn, Vec as ArenaVec};
use schurflow_kernels::dense::{add_weighted_dots, combine};
use schurflow_runtime::{Data, Graph, ReadGuard, Runtime, Task};

use crate::Result;
use crate::linear::{Buffer, Phase, Sums, graph};
use crate::space::{Space, Unknowns};

const PHASE: Phase = "vector updates";

/// Names one of an [`Algebra`]'s vectors.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Register(usize);

/// The space's own vectors, which every algebra has.
pub(super) const STATE: Register = Register(0);
pub(super) const RESIDUAL: Register = Register(1);
pub(super) const UPDATE: Register = Register(2);
pub(super) const FORCING: Register = Register(3);
pub(super) const MASS: Register = Register(4);
/// The weights of [`Space::error_norm`].
pub(super) const ERROR_NORM: Register = Register(5);

/// How many vectors a scheme keeps, for the forecast of memory.
#[derive(Clone, Copy)]
pub(crate) struct VectorCounts {
    /// With HDG's traces.
    pub all_unknowns: usize,
    pub elements_only: usize,
}

/// The vectors that an [`Algebra`] is to work on.
pub(super) struct Registers<'a> {
    space: &'a Space,
    vectors: Vec<Unknowns>,
}

pub(super) struct Algebra {
    runtime: Rc<Runtime>,
    instruction: Data<Instruction>,
    sums: Sums,
    /// Carries out the instruction on this rank alone.
    local: Graph,
    /// Also sums its scalar products over all ranks.
    collective: Graph,
}

/// What the next replay does: a combination, scalar products with its target, or one after the other while
/// the target is still in the cache.
#[derive(Default)]
struct Instruction {
    subject: Register,
    /// Whether the subject is set to the sum of `terms`.
    combines: bool,
    terms: Vec<(f64, Register)>,
    /// What the subject is multiplied with, under the squared weights in `norm`.
    others: Vec<Register>,
    norm: Register,
}

/// By register, the same part of each vector that has it: a patch's elements, or one part of its traces.
struct Slice(Vec<Option<Buffer>>);

impl<'a> Registers<'a> {
    pub fn new(space: &'a Space) -> Self {
        let vectors = vec![
            space.vectors.state.clone(),
            space.vectors.residual.clone(),
            space.vectors.update.clone(),
            space.vectors.forcing.clone().into(),
            space.mass.clone().into(),
            space.error_norm().into(),
        ];
        Self { space, vectors }
    }

    pub fn add(&mut self, unknowns: Unknowns) -> Register {
        self.vectors.push(unknowns);
        Register(self.vectors.len() - 1)
    }

    /// A new vector of the same form as another.
    pub fn like(&mut self, template: Register) -> Register {
        self.add(self.vectors[template.0].twin(&self.space.runtime))
    }

    /// The integrals of the source against the basis, if the case has one.
    pub fn source(&mut self) -> Option<Register> {
        self.space.source().map(|source| self.add(source.clone().into()))
    }

    pub fn finish(self) -> Algebra {
        let layout = self.space.mass.layout();
        let instruction = Data::<Instruction>::default();
        let sums = Sums::new(layout.patches, self.vectors.len());
        let slices: Vec<Arc<[Slice]>> = (0..layout.patches).map(|patch| self.slices(patch).into()).collect();
        let [local, collective] = [false, true].map(|reduces| {
            graph(|graph| {
                for (patch, slices) in slices.iter().cloned().enumerate() {
                    let instruction = instruction.clone();
                    let share = sums.shares[patch].clone();
                    let buffers = slices.iter().flat_map(|slice| slice.0.iter().flatten());
                    let task = layout.task(graph, PHASE, patch).reads(&instruction).writes_all(buffers);
                    task.writes(&share).run(move |task| {
                        let instruction = task.read(&instruction);
                        let mut share = task.write(&share);
                        share.fill(0.0);
                        for slice in slices.iter() {
                            instruction.combine(task, slice);
                            instruction.add_products(task, slice, &mut share);
                        }
                    });
                }
                if reduces {
                    sums.record(graph, PHASE);
                }
            })
        });
        Algebra { runtime: self.space.runtime.clone(), instruction, sums, local, collective }
    }

    /// A patch's elements, and then its traces, which have one part for each shape of face.
    fn slices(&self, patch: usize) -> Vec<Slice> {
        let mut slices = Vec::new();
        for (kind, state) in self.vectors[STATE.0].elements_and_traces().enumerate() {
            let parts_per_patch = state.layout().patches / self.space.mass.layout().patches;
            for part in patch * parts_per_patch..(patch + 1) * parts_per_patch {
                let buffer = |unknowns: &Unknowns| {
                    unknowns.elements_and_traces().nth(kind).map(|vector| vector.part(part))
                };
                slices.push(Slice(self.vectors.iter().map(buffer).collect()));
            }
        }
        slices
    }
}

impl Slice {
    fn get(&self, register: Register) -> Option<&Buffer> {
        self.0[register.0].as_ref()
    }
}

impl Instruction {
    fn combine(&self, task: &Task, slice: &Slice) {
        if !self.combines {
            return;
        }
        let Some(target) = slice.get(self.subject) else { return };
        let mut own_factor = 0.0;
        let mut guards = ArenaVec::with_capacity_in(self.terms.len(), task.arena());
        for &(factor, register) in &self.terms {
            if register == self.subject {
                own_factor += factor;
            } else if let Some(buffer) = slice.get(register) {
                guards.push((factor, task.read(buffer)));
            }
        }
        let terms = guards.iter().map(|(factor, values)| (*factor, &values[..]));
        combine(&mut task.write(target), own_factor, task.arena().alloc_slice_fill_iter(terms));
    }

    fn add_products(&self, task: &Task, slice: &Slice, share: &mut [f64]) {
        let (Some(norm), Some(subject)) = (slice.get(self.norm), slice.get(self.subject)) else { return };
        if self.others.is_empty() {
            return;
        }
        let read = |&other: &Register| task.read(slice.get(other).expect("a norm covers only common parts"));
        let guards: ArenaVec<_> = self.others.iter().map(read).collect_in(task.arena());
        let others = task.arena().alloc_slice_fill_iter(guards.iter().map(|values| &values[..]));
        add_weighted_dots(&task.read(norm), &task.read(subject), others, share);
    }
}

impl Algebra {
    /// `target = Σ factor · register`. The target may be a term; terms that lack traces add none.
    pub fn combine(&self, target: Register, terms: impl IntoIterator<Item = (f64, Register)>) -> Result<()> {
        self.prepare(target, Some(terms), target, []);
        Ok(self.runtime.run(&self.local)?)
    }

    pub fn copy(&self, target: Register, source: Register) -> Result<()> {
        self.combine(target, [(1.0, source)])
    }

    /// Collective: [`Self::combine`], and then the scalar products of the target with each of `others`, under
    /// the squared weights in `norm`.
    pub fn combine_and_multiply(
        &self,
        target: Register,
        terms: impl IntoIterator<Item = (f64, Register)>,
        norm: Register,
        others: impl IntoIterator<Item = Register>,
    ) -> Result<ReadGuard<'_, Vec<f64>>> {
        self.prepare(target, Some(terms), norm, others);
        self.runtime.run(&self.collective)?;
        Ok(self.sums.totals.read())
    }

    /// Collective: [`Self::combine`], and then the [`Self::size`] of the target.
    pub fn combine_and_measure(
        &self,
        target: Register,
        terms: impl IntoIterator<Item = (f64, Register)>,
        norm: Register,
    ) -> Result<f64> {
        Ok(self.combine_and_multiply(target, terms, norm, [target])?[0].sqrt())
    }

    /// Collective: a vector's length under the squared weights in `norm`.
    pub fn size(&self, norm: Register, subject: Register) -> Result<f64> {
        self.prepare(subject, None::<[_; 0]>, norm, [subject]);
        self.runtime.run(&self.collective)?;
        Ok(self.sums.totals.read()[0].sqrt())
    }

    fn prepare(
        &self,
        subject: Register,
        terms: Option<impl IntoIterator<Item = (f64, Register)>>,
        norm: Register,
        others: impl IntoIterator<Item = Register>,
    ) {
        let mut instruction = self.instruction.write();
        instruction.subject = subject;
        instruction.combines = terms.is_some();
        instruction.terms.clear();
        instruction.terms.extend(terms.into_iter().flatten());
        instruction.norm = norm;
        instruction.others.clear();
        instruction.others.extend(others);
    }
}
