//! The numerical factorisation: each front gathers its blocks and its children's Schur complements, and is
//! reduced to its own.

use std::sync::Arc;

use schurflow_kernels::dense::{Eliminator, Entry, Front, MatrixOf, Precision, TileEntry, Update};
use schurflow_kernels::simd::Lanes;
use schurflow_runtime::{GraphBuilder, Task, TaskBuilder};

use super::Direct;
use super::branch::{Branch, FrontBlock, Fronts, Overlap, Subtree, TileFactor, TiledFront, Waiting};
use super::transfer::BlockSource;
use crate::linear::tasks::FACTORISATION;

impl Direct {
    /// Adds the tasks that factorise the matrix as it then stands.
    pub fn record_elimination(self: &Arc<Self>, graph: &mut GraphBuilder) {
        self.transfers.record(graph, FACTORISATION, &self.matrix);
        for branch in &self.branches {
            match &branch.fronts {
                Fronts::Small(subtree) => self.record_subtree(graph, branch, subtree),
                Fronts::Large(front) => self.record_tiles(graph, branch, front),
            }
        }
    }

    fn record_subtree(
        self: &Arc<Self>,
        graph: &mut GraphBuilder,
        branch: &Arc<Branch>,
        subtree: &Arc<Subtree>,
    ) {
        let blocks = subtree.fronts.iter().flat_map(|front| &front.blocks);
        let task = self
            .declare_blocks(graph.task(FACTORISATION).home(branch.home), blocks)
            .reads_all(branch.children.iter().flat_map(|(edge, _)| &edge.tiles))
            .writes_all(&branch.parent.tiles)
            .writes(&subtree.factors);
        let direct = self.clone();
        let branch = branch.clone();
        let subtree = subtree.clone();
        task.run(move |task| match direct.precision {
            Precision::Half | Precision::Single => direct.eliminate_subtree::<f32>(task, &branch, &subtree),
            Precision::Double => direct.eliminate_subtree::<f64>(task, &branch, &subtree),
        });
    }

    fn eliminate_subtree<E: Entry>(&self, task: &Task, branch: &Branch, subtree: &Subtree) {
        let sizes = subtree.fronts.iter().map(|front| front.size);
        let size = sizes.clone().map(Front::size).max().unwrap_or(0);
        let pivots = sizes.map(|front| front.pivots).max().unwrap_or(0);
        let weights = &self.matrix.pattern.variable_weights;
        let mut eliminator = Front { pivots, border: size - pivots }.eliminator(task.arena(), weights);
        let room = Lanes::scratch(task.arena(), MatrixOf::<E>::size(size, size));
        let stack = task.arena().alloc_slice_fill_copy(subtree.stack, E::default());
        let mut stacked = 0;
        let mut factors = task.write(&subtree.factors);

        for (index, front) in subtree.fronts.iter().enumerate() {
            let mut matrix = MatrixOf::<E>::zeroed(room, front.size.size(), front.size.size());
            front.blocks.iter().for_each(|block| self.add_block(task, block, &mut matrix));
            for (waiting, runs) in &front.updates {
                match *waiting {
                    Waiting::Stack(entries) => {
                        stacked -= entries;
                        matrix.add_scattered(runs, runs, &stack[stacked..]);
                    }
                    Waiting::Child(child) => {
                        let update = task.read(branch.children[child].0.tile(0, 0));
                        matrix.add_scattered::<E>(runs, runs, bytemuck::cast_slice(&update));
                    }
                }
            }

            factors.factorise(index, &mut matrix, &mut eliminator);

            if index + 1 < subtree.fronts.len() {
                matrix.copy_trailing(front.size.pivots, &mut stack[stacked..]);
                stacked += front.size.border.pow(2);
            } else {
                let mut update = task.write(branch.parent.tile(0, 0));
                matrix.copy_trailing::<E>(front.size.pivots, bytemuck::cast_slice_mut(&mut update));
            }
        }
    }

    /// In Crout's order, each tile is finished by one task, and so needs no memory beside its factor.
    fn record_tiles(
        self: &Arc<Self>,
        graph: &mut GraphBuilder,
        branch: &Arc<Branch>,
        front: &Arc<TiledFront>,
    ) {
        for (edge, _) in &branch.children {
            edge.peer.inspect(|&peer| edge.tiles.iter().for_each(|tile| graph.receive(peer, tile)));
        }
        let count = front.spans.len();
        let pivots = front.pivot_spans();
        for (row, column) in (0..count * count).map(|index| (index % count, index / count)) {
            let tile = front.tile(row, column);
            let mut task = self.declare_blocks(graph.task(FACTORISATION).home(tile.home), &tile.blocks);
            for ((edge, _), overlaps) in branch.children.iter().zip(&front.overlaps) {
                for (rows, columns) in pairs(&overlaps[row], &overlaps[column]) {
                    task = task.reads(edge.tile(rows.child_span, columns.child_span));
                }
            }
            for pivot in 0..pivots.min(row).min(column) {
                task = task.reads(&front.factor(row, pivot).store).reads(&front.factor(pivot, column).store);
            }
            task = match &tile.factor {
                Some(factor) if row < column => {
                    task.reads(&front.factor(row, row).store).writes(&factor.store)
                }
                Some(factor) => task.writes(&factor.store),
                None => task.writes(branch.parent.tile(row - pivots, column - pivots)),
            };
            let direct = self.clone();
            let owner = branch.clone();
            let front = front.clone();
            task.run(move |task| match direct.precision {
                Precision::Half | Precision::Single => {
                    direct.eliminate_tile::<f32>(task, &owner, &front, [row, column])
                }
                Precision::Double => direct.eliminate_tile::<f64>(task, &owner, &front, [row, column]),
            });
            if let (Some(peer), None) = (branch.parent.peer, &tile.factor) {
                graph.send(peer, branch.parent.tile(row - pivots, column - pivots));
            }
        }
    }

    fn eliminate_tile<E: TileEntry>(
        &self,
        task: &Task,
        branch: &Branch,
        front: &TiledFront,
        [row, column]: [usize; 2],
    ) {
        let arena = task.arena();
        let height = front.spans[row].len();
        let width = front.spans[column].len();
        let pivots = front.pivot_spans();

        let mut tile = MatrixOf::<E>::new(arena, height, width);
        front.tile(row, column).blocks.iter().for_each(|block| self.add_block(task, block, &mut tile));
        for ((edge, _), overlaps) in branch.children.iter().zip(&front.overlaps) {
            for (rows, columns) in pairs(&overlaps[row], &overlaps[column]) {
                let update = task.read(edge.tile(rows.child_span, columns.child_span));
                let stride = edge.spans[rows.child_span].len();
                add_overlap(&mut tile, rows, columns, bytemuck::cast_slice(&update), stride);
            }
        }

        let depth = front.spans[..pivots].iter().map(|span| span.len()).max().unwrap_or(0);
        let left_room = Lanes::scratch(arena, MatrixOf::<E>::size(height, depth));
        let right_room = Lanes::scratch(arena, MatrixOf::<E>::size(depth, width));
        for pivot in 0..pivots.min(row).min(column) {
            let lower = front.factor(row, pivot).load(task, left_room);
            let upper = front.factor(pivot, column).load(task, right_room);
            E::multiply_packed(Update::Subtract, &mut tile, &lower, &upper);
        }

        match &front.tile(row, column).factor {
            Some(factor) if row == column => {
                let weights = &self.matrix.pattern.variable_weights;
                Eliminator::new(arena, height, height, weights).eliminate(&mut tile, height);
                factor.keep(task, &tile);
            }
            Some(factor) if row < column => {
                let inverse = front.factor(row, row).load(task, left_room);
                let mut upper = MatrixOf::over(right_room, height, width);
                E::multiply_packed(Update::Set, &mut upper, &inverse, &tile);
                factor.keep(task, &upper);
            }
            Some(factor) => factor.keep(task, &tile),
            None => {
                let mut update = task.write(branch.parent.tile(row - pivots, column - pivots));
                let columns = bytemuck::cast_slice_mut::<_, E>(&mut update).chunks_exact_mut(height);
                columns.zip(0..width).for_each(|(room, column)| room.copy_from_slice(tile.column(column)));
            }
        }
    }

    fn declare_blocks<'a, 'b>(
        &self,
        task: TaskBuilder<'a>,
        blocks: impl IntoIterator<Item = &'b FrontBlock>,
    ) -> TaskBuilder<'a> {
        blocks.into_iter().fold(task, |task, block| match block.source {
            BlockSource::Stored(stored) => task.reads(&self.matrix.stores[stored.patch as usize]),
            BlockSource::Received { inbox, .. } => task.reads(&self.transfers.inboxes[inbox as usize].1),
        })
    }

    fn add_block<E: Entry>(&self, task: &Task, block: &FrontBlock, front: &mut MatrixOf<E>) {
        match block.source {
            BlockSource::Stored(stored) => task.read(&self.matrix.stores[stored.patch as usize]).add_to(
                self.matrix.extent_of(stored),
                stored.first_column as usize,
                &mut front.window(block.columns.range()),
                block.rows.start as usize,
            ),
            BlockSource::Received { inbox, start } => {
                let inbox = task.read(&self.transfers.inboxes[inbox as usize].1);
                front.add_scattered(&[block.rows], &[block.columns], &inbox[start as usize..]);
            }
        }
    }
}

impl TileFactor {
    fn load<'a, E: Entry>(&self, task: &Task, room: &'a mut [Lanes]) -> MatrixOf<'a, E> {
        let mut matrix = MatrixOf::over(room, self.extent.rows, self.extent.columns);
        task.read(&self.store).read(self.extent, 0, &mut matrix);
        matrix
    }

    fn keep<E: Entry>(&self, task: &Task, matrix: &MatrixOf<E>) {
        task.write(&self.store).write(self.extent, 0..self.extent.columns, matrix, 0);
    }
}

/// The tiles of a child's Schur complement that reach one tile of its parent.
fn pairs<'a>(
    rows: &'a [Overlap],
    columns: &'a [Overlap],
) -> impl Iterator<Item = (&'a Overlap, &'a Overlap)> {
    columns.iter().flat_map(move |columns| rows.iter().map(move |rows| (rows, columns)))
}

/// Adds what a tile shares with one of a child's, whose columns lie `stride` apart.
fn add_overlap<E: Entry>(
    tile: &mut MatrixOf<E>,
    rows: &Overlap,
    columns: &Overlap,
    update: &[E],
    stride: usize,
) {
    for (from, to) in columns.runs.iter().flat_map(|&(start, run)| (start..).zip(run.range())) {
        let source = &update[from * stride..][..stride];
        let target = tile.column_mut(to);
        for &(start, run) in &rows.runs {
            target[run.range()].iter_mut().zip(&source[start..]).for_each(|(sum, entry)| *sum += *entry);
        }
    }
}
