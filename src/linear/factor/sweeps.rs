//! Solves with the factors: forward through the groups, backward, and home into the patches.

use bumpalo::collections::{CollectIn, Vec as ArenaVec};
use schurflow_runtime::{GraphBuilder, Task};

use super::structure::Group;
use super::{Factorisation, Shared};
use crate::linear::{LinearMap, Phase, Vector};

impl LinearMap for Factorisation {
    fn record(&self, graph: &mut GraphBuilder, phase: Phase, input: &Vector, output: &Vector) {
        let Shared { structure, factors, work, .. } = &*self.0;
        for (number, group) in structure.groups.iter().enumerate() {
            let (shared, right_side) = (self.0.clone(), input.clone());
            let task = self
                .task(graph, phase, group)
                .reads(&factors[number])
                .reads_all(input.parts_of(&group.sources));
            task.reads_all(group.earlier(work)).writes(&work[number]).run(move |task| {
                shared.sweep(task, &shared.structure.groups[number], Some(&right_side));
            });
        }
        for (number, group) in structure.groups.iter().enumerate().rev() {
            let shared = self.0.clone();
            let task = self.task(graph, phase, group).reads(&factors[number]).reads_all(group.later(work));
            task.writes(&work[number])
                .run(move |task| shared.sweep(task, &shared.structure.groups[number], None));
        }
        for (patch, homes) in structure.homes.iter().enumerate() {
            let (shared, sources, y, size) =
                (self.0.clone(), homes.select(work), output.part(patch), output.size(patch));
            output.layout().task(graph, phase, patch).reads_all(&sources).writes(&y).run(move |task| {
                let sources: ArenaVec<_> =
                    sources.iter().map(|source| task.read(source)).collect_in(task.arena());
                for (block, home) in
                    task.write(&y).chunks_exact_mut(size).zip(&shared.structure.homes[patch].links)
                {
                    block.copy_from_slice(&sources[home.part as usize][home.index as usize..][..size]);
                }
            });
        }
    }
}

impl Shared {
    /// One group's share of the forward sweep, which has a right side, or of the backward one.
    fn sweep(&self, task: &Task, group: &Group, right_side: Option<&Vector>) {
        let (arena, factors, mut work) =
            (task.arena(), task.read(&self.factors[group.number]), task.write(&self.work[group.number]));
        let right_side = right_side.map(|vector| vector.view(task, &group.sources));
        let (first_link, others): (_, ArenaVec<_>) = match right_side {
            Some(_) => (0, group.earlier(&self.work).map(|other| task.read(other)).collect_in(arena)),
            None => {
                (group.own_link + 1, group.later(&self.work).map(|other| task.read(other)).collect_in(arena))
            }
        };
        let [result, scratch] =
            [group.largest.0, group.largest.1].map(|length| arena.alloc_slice_fill_copy(length, 0.0));
        for step in 0..factors.order.len() {
            let number = factors.order
                [if right_side.is_some() { step } else { factors.order.len() - 1 - step }]
                as usize;
            let (row, factor) = (&group.rows[number], &factors.rows[number]);
            let (sorted, own) =
                (&factors.sorted[row.neighbours.clone()], group.neighbours[row.diagonal].unknowns());
            let piece = |&entry: &u32| match (&group.neighbours[entry as usize], &right_side) {
                (_, Some(right_side)) if entry as usize == row.diagonal => right_side.block(number),
                (neighbour, _) if neighbour.link as usize == group.own_link => &work[neighbour.unknowns()],
                (neighbour, _) => &others[neighbour.link as usize - first_link][neighbour.unknowns()],
            };
            let result = &mut result[..own.len()];
            let (extent, entries, sign) = if right_side.is_some() {
                result.fill(0.0);
                (factor.lower, &sorted[..=factor.earlier], 1.0)
            } else {
                result.copy_from_slice(&work[own.clone()]);
                (factor.upper, &sorted[factor.earlier + 1..], -1.0)
            };
            if !entries.is_empty() {
                factors.store.add_product(
                    extent,
                    arena.alloc_slice_fill_iter(entries.iter().map(piece)),
                    sign,
                    result,
                    scratch,
                );
            }
            work[own].copy_from_slice(result);
        }
    }
}
