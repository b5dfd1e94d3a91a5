//! Right-preconditioned flexible GMRES, as three sequences of tasks: start, iterate and finish.
//!
//! The outer solver replays each as a graph of its own. A multigrid smoother strings them together with a
//! fixed number of iterations.

use std::rc::Rc;

use schurflow_kernels::dense::{add_multiples, weighted_dots};
use schurflow_runtime::{Data, GraphBuilder, Runtime};

use super::hessenberg::Hessenberg;
use super::vector::touched_zeros;
use super::{Buffer, LinearMap, Phase, SET_UP, Sums, Vector};

/// What the solution holds when a cycle starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Guess {
    Zero,
    Given,
}

/// A smoother that has left this share of its residual can give the outer iteration nothing more.
const SMOOTH_ENOUGH: f64 = 1e-5;

pub(super) struct Gmres {
    operator: Rc<dyn LinearMap>,
    preconditioner: Rc<dyn LinearMap>,
    phase: Phase,
    /// The squared weights of the scalar product.
    norm: Vector,
    /// By patch, each basis vector followed by its preconditioned form.
    basis: Vec<Buffer>,
    newest: Vector,
    preconditioned: Vector,
    product: Vector,
    sums: Sums,
    pub hessenberg: Data<Hessenberg>,
    /// Whether a smoother has nothing left to do in this visit.
    finished: Data<bool>,
}

impl Gmres {
    /// For cycles of up to `capacity` iterations on vectors like `norm`.
    pub fn new(
        runtime: &Runtime,
        phase: Phase,
        [operator, preconditioner]: [Rc<dyn LinearMap>; 2],
        norm: Vector,
        capacity: usize,
    ) -> Self {
        let patches = norm.patches();
        let basis = |patch: usize| Data::new(touched_zeros(2 * capacity * patches[patch].read().len()));
        Self {
            basis: runtime.for_each(SET_UP, patches.len(), basis),
            newest: norm.twin(runtime),
            preconditioned: norm.twin(runtime),
            product: norm.twin(runtime),
            sums: Sums::new(patches.len(), 2 * capacity + 2),
            hessenberg: Data::new(Hessenberg::new(capacity)),
            finished: Data::default(),
            operator,
            preconditioner,
            phase,
            norm,
        }
    }

    /// One cycle of a fixed length, whose last iterations are skipped if it converges early.
    pub fn record_cycle(
        &self,
        graph: &mut GraphBuilder,
        right_side: &Vector,
        solution: &Vector,
        guess: Guess,
        iterations: usize,
    ) {
        self.record_start(graph, right_side, solution, guess);
        (0..iterations).for_each(|_| graph.unless(&self.finished, |graph| self.record_iteration(graph)));
        self.record_finish(graph, solution, guess);
    }

    /// Measures the residual.
    pub fn record_start(
        &self,
        graph: &mut GraphBuilder,
        right_side: &Vector,
        solution: &Vector,
        guess: Guess,
    ) {
        if guess == Guess::Given {
            self.operator.record(graph, self.phase, solution, &self.product);
        }
        for (patch, share) in self.sums.shares.iter().cloned().enumerate() {
            let (b, r, norm) = (right_side.part(patch), self.product.part(patch), self.norm.part(patch));
            self.task(graph, patch).reads(&b).reads(&norm).writes(&r).writes(&share).run(move |task| {
                let (b, mut r) = (task.read(&b), task.write(&r));
                match guess {
                    Guess::Zero => r.copy_from_slice(&b),
                    Guess::Given => r.iter_mut().zip(&*b).for_each(|(r, b)| *r = b - *r),
                }
                weighted_dots(&task.read(&norm), &[&r], &[&r], &mut task.write(&share));
            });
        }
        self.record_small(graph, |hessenberg, sums| hessenberg.start(sums[0]));
    }

    /// Extends the basis by one vector, with one reduction.
    pub fn record_iteration(&self, graph: &mut GraphBuilder) {
        (0..self.basis.len()).for_each(|patch| self.record_orthogonalisation(graph, patch));
        self.preconditioner.record(graph, self.phase, &self.newest, &self.preconditioned);
        self.operator.record(graph, self.phase, &self.preconditioned, &self.product);
        (0..self.basis.len()).for_each(|patch| self.record_products(graph, patch));
        self.record_small(graph, Hessenberg::extend);
    }

    /// Adds the cycle's correction to the solution.
    pub fn record_finish(&self, graph: &mut GraphBuilder, solution: &Vector, guess: Guess) {
        let small = self.hessenberg.clone();
        graph.task(self.phase).writes(&small).run(move |task| task.write(&small).finish());
        for (patch, basis) in self.basis.iter().cloned().enumerate() {
            let (small, x) = (self.hessenberg.clone(), solution.part(patch));
            self.task(graph, patch).reads(&small).reads(&basis).writes(&x).run(move |task| {
                let (small, basis, mut x) = (task.read(&small), task.read(&basis), task.write(&x));
                let term = |j: usize| (small.projection[j], &basis[(2 * j + 1) * x.len()..][..x.len()]);
                let terms = task.arena().alloc_slice_fill_with(small.size, term);
                if guess == Guess::Zero {
                    x.fill(0.0);
                }
                add_multiples(&mut x, terms);
            });
        }
    }

    fn record_orthogonalisation(&self, graph: &mut GraphBuilder, patch: usize) {
        let (small, basis) = (self.hessenberg.clone(), self.basis[patch].clone());
        let (w, v) = (self.product.part(patch), self.newest.part(patch));
        self.task(graph, patch).reads(&small).reads(&w).writes(&basis).writes(&v).run(move |task| {
            let (small, w, mut basis, mut v) =
                (task.read(&small), task.read(&w), task.write(&basis), task.write(&v));
            let (earlier, room) = basis.split_at_mut(2 * small.size * w.len());
            let term = |j: usize| match j < small.size {
                true => (-small.scale * small.projection[j], &earlier[2 * j * w.len()..][..w.len()]),
                false => (small.scale, &w[..]),
            };
            v.fill(0.0);
            add_multiples(&mut v, task.arena().alloc_slice_fill_with(small.size + 1, term));
            room[..w.len()].copy_from_slice(&v);
        });
    }

    fn record_products(&self, graph: &mut GraphBuilder, patch: usize) {
        let (small, basis, share) =
            (self.hessenberg.clone(), self.basis[patch].clone(), self.sums.shares[patch].clone());
        let (z, w, norm) = (self.preconditioned.part(patch), self.product.part(patch), self.norm.part(patch));
        let task = self.task(graph, patch).reads(&small).reads(&z).reads(&norm);
        task.writes(&w).writes(&basis).writes(&share).run(move |task| {
            let (last, z, mut w, mut basis) =
                (task.read(&small).size, task.read(&z), task.write(&w), task.write(&basis));
            basis[(2 * last + 1) * z.len()..][..z.len()].copy_from_slice(&z);
            let vector = |j: usize| &basis[2 * j * z.len()..][..z.len()];
            add_multiples(&mut w, &[(-1.0, vector(last))]);
            let others =
                task.arena().alloc_slice_fill_with(last + 2, |j| if j <= last { vector(j) } else { &w });
            weighted_dots(&task.read(&norm), &[vector(last), &w], others, &mut task.write(&share));
        });
    }

    /// Sums the patches' shares and hands them to the small problem.
    fn record_small(&self, graph: &mut GraphBuilder, update: fn(&mut Hessenberg, &[f64])) {
        self.sums.record(graph, self.phase);
        let (small, totals, finished) =
            (self.hessenberg.clone(), self.sums.totals.clone(), self.finished.clone());
        graph.task(self.phase).reads(&totals).writes(&small).writes(&finished).run(move |task| {
            let mut small = task.write(&small);
            update(&mut small, &task.read(&totals));
            *task.write(&finished) = small.exhausted || small.residual() < SMOOTH_ENOUGH * small.initial;
        });
    }

    fn task<'a>(&self, graph: &'a mut GraphBuilder, patch: usize) -> schurflow_runtime::TaskBuilder<'a> {
        self.norm.layout().task(graph, self.phase, patch)
    }
}
