//! What a running task sees.

use bumpalo::Bump;

use super::{Scratch, Switch};
use crate::{
    clock,
    data::{Data, Flag, Identity, ReadGuard, WriteGuard},
    trace::phase_span,
};

/// A running task's access to the data it declared, and to scratch memory.
///
/// Nothing borrowed from it outlives the task:
///
/// ```compile_fail
/// # use schurflow_runtime::{Data, GraphBuilder};
/// let kept: Data<&'static f64> = Data::new(&0.0);
/// GraphBuilder::new().task("leak").writes(&kept).run(move |task| {
///     *task.write(&kept) = task.arena().alloc(1.0);
/// });
/// ```
pub struct Task<'run> {
    phase: &'static str,
    writes: &'run [Identity],
    reads: &'run [Identity],
    /// One for each written datum, against two guards within this task.
    flags: &'run [Flag],
    scratch: &'run Scratch,
}

impl<'run> Task<'run> {
    /// # Safety
    /// While the task lives, nothing else may use `writes` or write `reads`. The lists are sorted and disjoint.
    #[inline]
    pub(super) unsafe fn new(
        phase: &'static str,
        writes: &'run [Identity],
        reads: &'run [Identity],
        scratch: &'run Scratch,
    ) -> Self {
        Self { phase, writes, reads, flags: scratch.arena.alloc_slice_fill_default(writes.len()), scratch }
    }

    /// Borrows a datum that the task reads or writes.
    ///
    /// # Panics
    /// If the task did not declare it, or holds a guard that writes it.
    #[inline]
    #[track_caller]
    pub fn read<'a, T>(&'a self, data: &'a Data<T>) -> ReadGuard<'a, T> {
        let flag = match find(self.reads, data.identity()) {
            Some(_) => None,
            None => Some(self.flag(data, "reads")),
        };
        // SAFETY: by the contract of `new` only this task can write the datum, and then under this flag.
        unsafe { data.read_under(flag) }
    }

    /// Borrows a datum that the task writes.
    ///
    /// # Panics
    /// If the task did not declare that it writes it, or holds another guard on it.
    #[inline]
    #[track_caller]
    pub fn write<'a, T>(&'a self, data: &'a Data<T>) -> WriteGuard<'a, T> {
        // SAFETY: by the contract of `new` only this task can use the datum, and then under this flag.
        unsafe { data.write_under(self.flag(data, "writes")) }
    }

    /// The worker's scratch memory, emptied before each task. Once warm it allocates nothing.
    pub fn arena(&self) -> &Bump {
        &self.scratch.arena
    }

    /// Calls `work` and books its time to the phase `name` instead of the task's own. Calls may nest.
    ///
    /// It reads the clock twice, so `work` should last a microsecond or more.
    pub fn phase<R>(&self, name: &'static str, work: impl FnOnce() -> R) -> R {
        let switches = &self.scratch.switches;
        let switch = |phase| switches.borrow_mut().push(Switch { time: clock::now(), phase });
        let outer = switches.borrow().last().map_or(self.phase, |switch| switch.phase);
        switch(name);
        let result = phase_span(name).in_scope(work);
        switch(outer);
        result
    }

    #[inline]
    #[track_caller]
    fn flag<T>(&self, data: &Data<T>, verb: &str) -> &Flag {
        match find(self.writes, data.identity()) {
            Some(position) => &self.flags[position],
            None => self.undeclared(verb, std::any::type_name::<T>()),
        }
    }

    #[cold]
    #[track_caller]
    fn undeclared(&self, verb: &str, kind: &str) -> ! {
        panic!("a `{}` task {verb} a Data<{kind}> that it did not declare with `.{verb}()`", self.phase)
    }
}

#[inline]
fn find(sorted: &[Identity], datum: Identity) -> Option<usize> {
    if sorted.len() <= 8 {
        sorted.iter().position(|&other| other == datum)
    } else {
        sorted.binary_search(&datum).ok()
    }
}
