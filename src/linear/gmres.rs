//! Right-preconditioned flexible GMRES (Saad, 1993), as three sequences of tasks: start, iterate and finish.
//!
//! An iteration makes the next basis vector `v`, then `z = M⁻¹ v` and `w = A z`, and hands the scalar products
//! of `v` and `w − v` with the basis to the small problem. The outer iteration replays each sequence as a graph
//! of its own. A multigrid smoother strings them together with a fixed number of iterations.

use schurflow_kernels::dense::{Precision, VectorStore, add_multiples, add_weighted_dots, combine};
use schurflow_runtime::{Data, GraphBuilder, Runtime, TaskBuilder};

use super::hessenberg::Hessenberg;
use super::map::Preconditioned;
use super::sums::Sums;
use super::tasks::{Phase, SET_UP};
use super::vector::Vector;

/// What the solution holds when a cycle starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Guess {
    Zero,
    Given,
}

/// A smoother that has left this share of its residual can give the outer iteration nothing more.
const SMOOTH_ENOUGH: f64 = 1e-5;

pub(super) struct Gmres {
    maps: Preconditioned,
    phase: Phase,
    /// The squared weights of the scalar product.
    norm: Vector,
    /// By patch.
    bases: Vec<Data<Bases>>,
    /// `v`, `z`, and `w` or the residual.
    newest: Vector,
    preconditioned: Vector,
    product: Vector,
    sums: Sums,
    hessenberg: Data<Hessenberg>,
    /// Whether a smoother has nothing left to do in this visit.
    finished: Data<bool>,
}

/// One patch's share of every `v`, and of every `z`.
struct Bases {
    krylov: VectorStore,
    preconditioned: VectorStore,
}

impl Gmres {
    /// For a smoother: cycles of up to `capacity` iterations on vectors like `norm`.
    pub fn new(runtime: &Runtime, phase: Phase, maps: Preconditioned, norm: Vector, capacity: usize) -> Self {
        Self::with_precision(runtime, phase, maps, norm, capacity, Precision::Single)
    }

    /// With bases in single precision, one cycle gains at most seven digits.
    pub fn with_precision(
        runtime: &Runtime,
        phase: Phase,
        maps: Preconditioned,
        norm: Vector,
        capacity: usize,
        precision: Precision,
    ) -> Self {
        let patches = norm.patches();
        let bases = |patch: usize| {
            let store = || VectorStore::new(precision, capacity, patches[patch].read().len());
            Data::new(Bases { krylov: store(), preconditioned: store() })
        };
        Self {
            bases: runtime.for_each(SET_UP, patches.len(), bases),
            newest: norm.twin(runtime),
            preconditioned: norm.twin(runtime),
            product: norm.twin(runtime),
            sums: Sums::new(patches.len(), 1 + 2 * capacity),
            hessenberg: Data::new(Hessenberg::new(capacity)),
            finished: Data::default(),
            maps,
            phase,
            norm,
        }
    }

    /// The norm of the residual: measured after a start, and from the recurrence after an iteration.
    pub fn residual(&self) -> f64 {
        self.hessenberg.read().residual()
    }

    /// Whether the basis can grow no further.
    pub fn is_exhausted(&self) -> bool {
        self.hessenberg.read().exhausted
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
        for _ in 0..iterations {
            graph.unless(&self.finished, |graph| self.record_iteration(graph));
        }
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
            self.maps.operator.record(graph, self.phase, solution, &self.product);
        }
        let product_factor = if guess == Guess::Given { -1.0 } else { 0.0 };
        for (patch, share) in self.sums.shares.iter().cloned().enumerate() {
            let right_side = right_side.part(patch);
            let residual = self.product.part(patch);
            let norm = self.norm.part(patch);
            let task = self.task(graph, patch).reads(&right_side).reads(&norm);
            task.writes(&residual).writes(&share).run(move |task| {
                let mut residual = task.write(&residual);
                let mut share = task.write(&share);
                combine(&mut residual, product_factor, &[(1.0, &task.read(&right_side))]);
                share.fill(0.0);
                add_weighted_dots(&task.read(&norm), &residual, &[&residual], &mut share);
            });
        }
        self.record_small_problem(graph, |hessenberg, sums| hessenberg.start(sums[0]));
    }

    /// Extends the basis by one vector, with one reduction.
    pub fn record_iteration(&self, graph: &mut GraphBuilder) {
        (0..self.bases.len()).for_each(|patch| self.record_orthogonalisation(graph, patch));
        self.maps.preconditioner.record(graph, self.phase, &self.newest, &self.preconditioned);
        self.maps.operator.record(graph, self.phase, &self.preconditioned, &self.product);
        (0..self.bases.len()).for_each(|patch| self.record_scalar_products(graph, patch));
        self.record_small_problem(graph, |hessenberg, sums| {
            hessenberg.extend(sums[0], sums[1..].as_chunks().0);
        });
    }

    /// Adds the cycle's correction to the solution.
    pub fn record_finish(&self, graph: &mut GraphBuilder, solution: &Vector, guess: Guess) {
        let hessenberg = self.hessenberg.clone();
        graph.task(self.phase).writes(&hessenberg).run(move |task| task.write(&hessenberg).finish());
        let own_factor = if guess == Guess::Given { 1.0 } else { 0.0 };
        for (patch, bases) in self.bases.iter().cloned().enumerate() {
            let hessenberg = self.hessenberg.clone();
            let solution = solution.part(patch);
            self.task(graph, patch).reads(&hessenberg).reads(&bases).writes(&solution).run(move |task| {
                let hessenberg = task.read(&hessenberg);
                let mut solution = task.write(&solution);
                task.read(&bases).preconditioned.combine(&mut solution, own_factor, hessenberg.factors());
            });
        }
    }

    /// Makes the next `v` from what the last product, or the residual, has outside the basis.
    fn record_orthogonalisation(&self, graph: &mut GraphBuilder, patch: usize) {
        let hessenberg = self.hessenberg.clone();
        let bases = self.bases[patch].clone();
        let product = self.product.part(patch);
        let newest = self.newest.part(patch);
        let task = self.task(graph, patch).reads(&hessenberg).reads(&product);
        task.writes(&bases).writes(&newest).run(move |task| {
            let hessenberg = task.read(&hessenberg);
            let krylov = &mut task.write(&bases).krylov;
            let mut newest = task.write(&newest);
            krylov.combine(&mut newest, 0.0, hessenberg.factors());
            combine(&mut newest, -hessenberg.scale, &[(hessenberg.scale, &task.read(&product))]);
            krylov.set_and_round(hessenberg.size, &mut newest);
        });
    }

    /// Keeps `z`, turns the product into `w − v`, and takes the scalar products that the small problem needs.
    fn record_scalar_products(&self, graph: &mut GraphBuilder, patch: usize) {
        let hessenberg = self.hessenberg.clone();
        let bases = self.bases[patch].clone();
        let share = self.sums.shares[patch].clone();
        let inputs = [&self.newest, &self.preconditioned, &self.norm].map(|vector| vector.part(patch));
        let product = self.product.part(patch);
        let task = self.task(graph, patch).reads(&hessenberg).reads_all(&inputs);
        task.writes(&product).writes(&bases).writes(&share).run(move |task| {
            let [newest, preconditioned, norm] = inputs.each_ref().map(|input| task.read(input));
            let index = task.read(&hessenberg).size;
            let mut bases = task.write(&bases);
            let mut product = task.write(&product);
            let mut share = task.write(&share);
            bases.preconditioned.set(index, &preconditioned);
            add_multiples(&mut product, &[(-1.0, &newest)]);

            share.fill(0.0);
            add_weighted_dots(&norm, &product, &[&product], &mut share);
            let with_basis = &mut share[1..].as_chunks_mut().0[..=index];
            bases.krylov.add_weighted_dots(&norm, [&newest, &product], with_basis);
        });
    }

    /// Sums the patches' shares and hands them to the small problem.
    fn record_small_problem(&self, graph: &mut GraphBuilder, update: fn(&mut Hessenberg, &[f64])) {
        self.sums.record(graph, self.phase);
        let hessenberg = self.hessenberg.clone();
        let totals = self.sums.totals.clone();
        let finished = self.finished.clone();
        graph.task(self.phase).reads(&totals).writes(&hessenberg).writes(&finished).run(move |task| {
            let mut hessenberg = task.write(&hessenberg);
            update(&mut hessenberg, &task.read(&totals));
            let smooth = hessenberg.residual() < SMOOTH_ENOUGH * hessenberg.initial_residual;
            *task.write(&finished) = smooth || hessenberg.exhausted;
        });
    }

    fn task<'a>(&self, graph: &'a mut GraphBuilder, patch: usize) -> TaskBuilder<'a> {
        self.norm.layout().task(graph, self.phase, patch)
    }
}
