//! Solves with the factors: forward up the tree, back down it, and home into the patches.

use std::ops::Range;
use std::sync::Arc;

use bumpalo::collections::{CollectIn, Vec as ArenaVec};
use schurflow_kernels::dense::Run;
use schurflow_runtime::{GraphBuilder, Task};

use super::Direct;
use super::branch::{Branch, Fronts, Subtree, TileFactor, TiledFront};
use crate::linear::tasks::Phase;
use crate::linear::vector::{Buffer, Vector};

impl Direct {
    pub fn record_solve(
        self: &Arc<Self>,
        graph: &mut GraphBuilder,
        phase: Phase,
        right_side: &Vector,
        solution: &Vector,
    ) {
        self.branches.iter().for_each(|branch| branch.record_forward(graph, phase, right_side));
        self.branches.iter().rev().for_each(|branch| branch.record_back(graph, phase));
        for (patch, stencil) in self.solutions.iter().enumerate() {
            let direct = self.clone();
            let sources = stencil.parts.iter().map(|&branch| &self.branches[branch as usize].values);
            let output = solution.clone();
            let task = solution.layout().task(graph, phase, patch).reads_all(sources);
            task.writes(&solution.part(patch)).run(move |task| direct.collect(task, patch, &output));
        }
    }

    fn collect(&self, task: &Task, patch: usize, solution: &Vector) {
        let stencil = &self.solutions[patch];
        let read = |&branch: &u32| task.read(&self.branches[branch as usize].values);
        let sources: ArenaVec<_> = stencil.parts.iter().map(read).collect_in(task.arena());
        let size = solution.size(patch);
        for (block, link) in task.write(&solution.patches()[patch]).chunks_exact_mut(size).zip(&stencil.links)
        {
            block.copy_from_slice(&sources[link.part as usize][link.index as usize..][..size]);
        }
    }
}

impl Branch {
    fn record_forward(self: &Arc<Self>, graph: &mut GraphBuilder, phase: Phase, right_side: &Vector) {
        for (edge, _) in &self.children {
            edge.peer.inspect(|&peer| graph.receive(peer, &edge.values));
        }
        let task = (graph.task(phase).home(self.home))
            .reads_all(right_side.parts_of(&self.rows))
            .reads_all(self.children.iter().map(|(edge, _)| &edge.values))
            .writes(&self.values);
        let branch = self.clone();
        let right_side = right_side.clone();
        match self.fronts.clone() {
            Fronts::Small(subtree) => {
                task.reads(&subtree.factors).writes(&self.parent.values).run(move |task| {
                    let mut values = task.write(&branch.values);
                    branch.gather_right_side(task, &right_side, &mut values);
                    subtree.substitute_forward(task, &mut values);
                    task.write(&branch.parent.values).copy_from_slice(&values[branch.pivots..]);
                })
            }
            Fronts::Large(front) => {
                task.run(move |task| {
                    branch.gather_right_side(task, &right_side, &mut task.write(&branch.values))
                });
                front.record_forward(graph, phase, self);
            }
        }
        self.parent.peer.inspect(|&peer| graph.send(peer, &self.parent.values));
    }

    fn record_back(self: &Arc<Self>, graph: &mut GraphBuilder, phase: Phase) {
        self.parent.peer.inspect(|&peer| graph.receive(peer, &self.parent.values));
        if let Fronts::Large(front) = &self.fronts {
            front.record_back(graph, phase, self);
        }
        let task = (graph.task(phase).home(self.home))
            .reads(&self.parent.values)
            .writes(&self.values)
            .writes_all(self.children.iter().map(|(edge, _)| &edge.values));
        let task = match &self.fronts {
            Fronts::Small(subtree) => task.reads(&subtree.factors),
            Fronts::Large(front) => task.reads_all(&front.segments),
        };
        let branch = self.clone();
        task.run(move |task| {
            let mut values = task.write(&branch.values);
            values[branch.pivots..].copy_from_slice(&task.read(&branch.parent.values));
            match &branch.fronts {
                Fronts::Small(subtree) => subtree.substitute_back(task, &mut values),
                Fronts::Large(front) => {
                    for (span, segment) in front.spans.iter().zip(&front.segments) {
                        values[span.clone()].copy_from_slice(&task.read(segment));
                    }
                }
            }
            for (edge, runs) in &branch.children {
                Run::gather(runs, &values, &mut task.write(&edge.values));
            }
        });
        for (edge, _) in &self.children {
            edge.peer.inspect(|&peer| graph.send(peer, &edge.values));
        }
    }

    fn gather_right_side(&self, task: &Task, right_side: &Vector, values: &mut [f64]) {
        values.fill(0.0);
        let right_side = right_side.view(task, &self.rows);
        for (link, &start) in self.row_starts.iter().enumerate() {
            let block = right_side.block(link);
            values[start as usize..][..block.len()].copy_from_slice(block);
        }
        for (edge, runs) in &self.children {
            Run::add_scattered(runs, &task.read(&edge.values), values);
        }
    }
}

impl Subtree {
    fn substitute_forward(&self, task: &Task, values: &mut [f64]) {
        let factors = task.read(&self.factors);
        let local = self.front_sized(task);
        for (index, front) in self.fronts.iter().enumerate() {
            let pivots = front.start..front.start + front.size.pivots;
            local[..pivots.len()].copy_from_slice(&values[pivots.clone()]);
            local[pivots.len()..front.size.size()].fill(0.0);
            factors.substitute_forward(index, local);
            Run::add_scattered(&front.border, &local[pivots.len()..], values);
            values[pivots].copy_from_slice(&local[..front.size.pivots]);
        }
    }

    fn substitute_back(&self, task: &Task, values: &mut [f64]) {
        let factors = task.read(&self.factors);
        let local = self.front_sized(task);
        let scratch = self.front_sized(task);
        for (index, front) in self.fronts.iter().enumerate().rev() {
            let pivots = front.start..front.start + front.size.pivots;
            local[..pivots.len()].copy_from_slice(&values[pivots.clone()]);
            Run::gather(&front.border, values, &mut local[pivots.len()..]);
            factors.substitute_back(index, local, scratch);
            values[pivots].copy_from_slice(&local[..front.size.pivots]);
        }
    }

    /// Scratch for the unknowns of any of its fronts.
    fn front_sized<'a>(&self, task: &'a Task) -> &'a mut [f64] {
        let size = self.fronts.iter().map(|front| front.size.size()).max().unwrap_or(0);
        task.arena().alloc_slice_fill_copy(size, 0.0)
    }
}

impl TiledFront {
    /// `yᵢ = Dᵢ⁻¹ (bᵢ − Σ Lᵢⱼ yⱼ)` on the pivots, and the bracket alone on the border.
    fn record_forward(self: &Arc<Self>, graph: &mut GraphBuilder, phase: Phase, branch: &Arc<Branch>) {
        let pivots = self.pivot_spans();
        for (pivot, segment) in self.segments.iter().enumerate() {
            let task = (graph.task(phase).home(self.tile(pivot, pivot).home))
                .reads(&branch.values)
                .reads(&self.factor(pivot, pivot).store)
                .reads_all(self.products(pivot, 0..pivot))
                .writes(segment);
            let front = self.clone();
            let values = branch.values.clone();
            task.run(move |task| {
                let remainder =
                    task.arena().alloc_slice_copy(&task.read(&values)[front.spans[pivot].clone()]);
                front.subtract_products(task, pivot, 0..pivot, remainder);
                front.factor(pivot, pivot).multiply(task, remainder, &mut task.write(&front.segments[pivot]));
            });
            for row in pivot + 1..self.spans.len() {
                self.record_product(graph, phase, [row, pivot], segment, 0);
            }
        }
        let border = pivots..self.spans.len();
        let task = (graph.task(phase).home(branch.home))
            .reads(&branch.values)
            .reads_all(border.clone().flat_map(|row| self.products(row, 0..pivots)))
            .writes(&branch.parent.values);
        let front = self.clone();
        let branch = branch.clone();
        task.run(move |task| {
            let mut passed = task.write(&branch.parent.values);
            passed.copy_from_slice(&task.read(&branch.values)[branch.pivots..]);
            for row in border.clone() {
                front.subtract_products(
                    task,
                    row,
                    0..pivots,
                    &mut passed[front.spans[row].start - branch.pivots..],
                );
            }
        });
    }

    /// `xᵢ = yᵢ − Σ Uᵢⱼ xⱼ` on the pivots.
    fn record_back(self: &Arc<Self>, graph: &mut GraphBuilder, phase: Phase, branch: &Branch) {
        for (row, segment) in self.segments.iter().enumerate().rev() {
            let later = row + 1..self.spans.len();
            for column in later.clone().rev() {
                let (known, start) = match self.segments.get(column) {
                    Some(segment) => (segment, 0),
                    None => (&branch.parent.values, self.spans[column].start - branch.pivots),
                };
                self.record_product(graph, phase, [row, column], known, start);
            }
            let task = graph.task(phase).home(self.tile(row, row).home);
            let task = task.reads_all(self.products(row, later.clone())).writes(segment);
            let front = self.clone();
            task.run(move |task| {
                front.subtract_products(task, row, later.clone(), &mut task.write(&front.segments[row]));
            });
        }
    }

    /// The tiles that have factors, in the order in which a solve reads them: forward, and back.
    pub fn solving_orders(&self) -> [Vec<[usize; 2]>; 2] {
        let count = self.spans.len();
        let pivots = 0..self.pivot_spans();
        let forward = pivots.clone().flat_map(|column| (column..count).map(move |row| [row, column]));
        let back = pivots.rev().flat_map(|row| (row + 1..count).rev().map(move |column| [row, column]));
        [forward.collect(), back.collect()]
    }

    /// Multiplies a tile by the part of `source` from `start` on.
    fn record_product(
        &self,
        graph: &mut GraphBuilder,
        phase: Phase,
        [row, column]: [usize; 2],
        source: &Buffer,
        start: usize,
    ) {
        let factor = self.factor(row, column).clone();
        let source = source.clone();
        let task = graph.task(phase).home(self.tile(row, column).home);
        task.reads(&factor.store).reads(&source).writes(&factor.product).run(move |task| {
            let known = &task.read(&source)[start..][..factor.extent.columns];
            factor.multiply(task, known, &mut task.write(&factor.product));
        });
    }

    fn products(&self, row: usize, columns: Range<usize>) -> impl Iterator<Item = &Buffer> {
        columns.map(move |column| &self.factor(row, column).product)
    }

    fn subtract_products(&self, task: &Task, row: usize, columns: Range<usize>, values: &mut [f64]) {
        for product in self.products(row, columns) {
            values.iter_mut().zip(&*task.read(product)).for_each(|(value, product)| *value -= product);
        }
    }
}

impl TileFactor {
    fn multiply(&self, task: &Task, vector: &[f64], result: &mut [f64]) {
        let scratch = task.arena().alloc_slice_fill_copy(vector.len(), 0.0);
        result.fill(0.0);
        task.read(&self.store).add_product(self.extent, &[vector], 1.0, result, scratch);
    }
}
