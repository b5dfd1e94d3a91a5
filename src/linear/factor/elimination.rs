//! The numerical factorisation, a block row at a time. It updates every kept block, not only the diagonal
//! ones, because the faces of one HDG element are all neighbours of each other.

use std::ops::Range;

use bumpalo::Bump;
use bumpalo::collections::{CollectIn, Vec as ArenaVec};
use schurflow_kernels::dense::{Eliminator, Extent, Matrix, Store};
use schurflow_kernels::simd::Lanes;
use schurflow_runtime::{GraphBuilder, ReadGuard, Task};

use super::structure::{DROPPED, Group, Neighbour};
use super::{FactorRow, Factorisation, Factors, Fill, Shared, discarded_fill};

/// A run of blocks stays this small, to be multiplied from the first-level cache.
const RUN_BYTES: usize = 12 << 10;

impl Factorisation {
    /// Adds the tasks that factorise the matrix as it then stands.
    pub fn record_elimination(&self, graph: &mut GraphBuilder) {
        for (number, group) in self.0.structure.groups.iter().enumerate() {
            let (shared, stores) = (self.0.clone(), group.sources.select(&self.0.matrix.stores));
            let task = self
                .task(graph, "factorisation", group)
                .reads_all(&stores)
                .reads_all(group.earlier(&self.0.factors));
            task.writes(&self.0.factors[number]).run(move |task| {
                let stores: ArenaVec<_> =
                    stores.iter().map(|store| task.read(store)).collect_in(task.arena());
                shared.eliminate(task, &shared.structure.groups[number], &stores);
            });
        }
    }
}

impl Shared {
    fn eliminate(&self, task: &Task, group: &Group, stores: &[ReadGuard<Store>]) {
        let (arena, own) = (task.arena(), &mut *task.write(&self.factors[group.number]));
        let earlier: ArenaVec<_> =
            group.earlier(&self.factors).map(|factors| task.read(factors)).collect_in(arena);
        if self.fill == Fill::Zero {
            discarded_fill::sort(group, &self.matrix, &stores[0], &mut own.order, arena);
            (0..).zip(&own.order).for_each(|(rank, &row)| own.ranks[row as usize] = rank);
        }
        own.arrange(group, &earlier);
        let mut work = Work::new(arena, group, &self.matrix.pattern.variable_weights);
        for place in 0..own.order.len() {
            let row = own.order[place] as usize;
            work.load(self, stores, row);
            for &pivot in &own.sorted[group.rows[row].neighbours.clone()][..own.rows[row].earlier] {
                let pivot = &group.neighbours[pivot as usize];
                let factors = earlier.get(pivot.link as usize).map_or(&*own, |factors| factors);
                work.subtract(
                    row,
                    pivot,
                    &self.structure.groups[group.linked[pivot.link as usize] as usize],
                    factors,
                );
            }
            work.store(row, own);
        }
    }
}

impl Factors {
    /// Sorts each row's neighbours for the present order, and lays the store out so that each sweep reads it
    /// upwards: the lower factors from the front in order, and the upper ones from the back.
    fn arrange(&mut self, group: &Group, earlier: &[ReadGuard<Factors>]) {
        let (mut front, mut back) = (0, group.entries);
        for &number in &self.order {
            let (row, neighbours) = (&group.rows[number as usize], &group.neighbours);
            let sorted = &mut self.sorted[row.neighbours.clone()];
            sorted
                .iter_mut()
                .zip(row.neighbours.clone())
                .for_each(|(entry, position)| *entry = position as u32);
            sorted.sort_unstable_by_key(|&entry| {
                let Neighbour { link, row, .. } = neighbours[entry as usize];
                let ranks = if link as usize == group.own_link {
                    Some(&self.ranks)
                } else {
                    earlier.get(link as usize).map(|factors| &factors.ranks)
                };
                (link, ranks.map_or(row, |ranks| ranks[row as usize]))
            });
            let earlier = sorted.iter().take_while(|&&entry| entry as usize != row.diagonal).count();
            let (rows, columns) = (
                neighbours[row.diagonal].size as usize,
                sorted[..=earlier].iter().map(|&entry| neighbours[entry as usize].size as usize).sum(),
            );
            let lower = Extent { offset: front, rows, columns };
            (front, back) = (lower.end(), back - rows * (row.width - columns));
            self.rows[number as usize] = FactorRow {
                earlier,
                lower,
                upper: Extent { offset: back, rows, columns: row.width - columns },
            };
        }
    }
}

/// One block row in full precision, with room for a few blocks beside it.
struct Work<'a> {
    group: &'a Group,
    row: &'a mut [Lanes],
    blocks: &'a mut [Lanes],
    /// The columns that `blocks` has room for.
    widest: usize,
    eliminator: Eliminator<'a>,
}

impl<'a> Work<'a> {
    fn new(arena: &'a Bump, group: &'a Group, weights: &'a [f64]) -> Self {
        let (size, width) = group.largest;
        let widest = size.max(RUN_BYTES / size_of::<Lanes>() / Matrix::size(size, 1));
        let [row, blocks] = [width, widest].map(|columns| Lanes::scratch(arena, Matrix::size(size, columns)));
        Self { group, row, blocks, widest, eliminator: Eliminator::new(arena, size, size, weights) }
    }

    /// The row's unknowns, its columns and its neighbours.
    fn shape(&self, number: usize) -> (usize, usize, &'a [Neighbour]) {
        let row = &self.group.rows[number];
        (
            self.group.neighbours[row.diagonal].size as usize,
            row.width,
            &self.group.neighbours[row.neighbours.clone()],
        )
    }

    fn load(&mut self, shared: &Shared, stores: &[ReadGuard<Store>], number: usize) {
        let (group, (size, width, neighbours)) = (self.group, self.shape(number));
        let (slot, store) = (group.sources.slot(number), &stores[group.sources.links[number].part as usize]);
        let (patch, index) = (slot.part as usize, slot.index as usize);
        let mut row = Matrix::zeroed(self.row, size, width);
        for (span, &load) in
            shared.matrix.spans(patch, index).zip(&group.loads[group.rows[number].loads.clone()])
        {
            if load != DROPPED {
                let mut block = Matrix::zeroed(self.blocks, size, span.len());
                store.read(shared.matrix.extent(patch, index), span.start, &mut block);
                row.window(neighbours[load as usize].columns()).add_multiple(1.0, &block);
            }
        }
    }

    /// Subtracts the row's block in the column of `pivot` times the pivot's own upper row.
    fn subtract(&mut self, number: usize, pivot: &Neighbour, theirs: &Group, factors: &Factors) {
        let (size, width, neighbours) = self.shape(number);
        let mut row = Matrix::over(self.row, size, width);
        let FactorRow { earlier, upper, .. } = factors.rows[pivot.row as usize];
        // Neighbouring blocks often stay neighbours in this row, and then make one product: a run, given by its
        // first column in the pivot's row and its columns in this one.
        let mut apply = |(first, columns): (usize, Range<usize>)| {
            if !columns.is_empty() {
                let mut blocks = Matrix::over(self.blocks, upper.rows, columns.len());
                factors.store.read(upper, first, &mut blocks);
                let [multiplier, mut target] = row.windows(pivot.columns(), columns);
                target.subtract_product(&multiplier, &blocks);
            }
        };
        let (mut run, mut column, mut next) = ((0, 0..0), 0, 0);
        for &entry in &factors.sorted[theirs.rows[pivot.row as usize].neighbours.clone()][earlier + 1..] {
            let later = &theirs.neighbours[entry as usize];
            let follows = neighbours.get(next).is_some_and(|neighbour| neighbour.id == later.id);
            let found = if follows {
                Ok(next)
            } else {
                neighbours.binary_search_by_key(&later.id, |neighbour| neighbour.id)
            };
            if let Ok(target) = found {
                let columns = neighbours[target].columns();
                if run.1.end == columns.start
                    && run.0 + run.1.len() == column
                    && run.1.len() + columns.len() <= self.widest
                {
                    run.1.end = columns.end;
                } else {
                    apply(std::mem::replace(&mut run, (column, columns)));
                }
                next = target + 1;
            }
            column += later.size as usize;
        }
        apply(run);
    }

    /// Divides the row by its diagonal block and keeps it.
    fn store(&mut self, number: usize, own: &mut Factors) {
        let (group, (size, width, _)) = (self.group, self.shape(number));
        let (mut row, diagonal) =
            (Matrix::over(self.row, size, width), group.neighbours[group.rows[number].diagonal].columns());
        self.eliminator.eliminate(&mut row.window(diagonal.clone()), size);
        let FactorRow { earlier, lower, upper } = own.rows[number];
        let mut column = 0;
        for (place, &entry) in own.sorted[group.rows[number].neighbours.clone()].iter().enumerate() {
            let columns = group.neighbours[entry as usize].columns();
            let span = column..column + columns.len();
            column = if place == earlier { 0 } else { span.end };
            if place == earlier {
                own.store.write(lower, span, &row, diagonal.start);
                continue;
            }
            let [inverse, block] = row.windows(diagonal.clone(), columns);
            let mut product = Matrix::zeroed(self.blocks, size, span.len());
            if place < earlier {
                product.subtract_product(&inverse, &block)
            } else {
                product.set_product(&inverse, &block)
            }
            own.store.write(if place < earlier { lower } else { upper }, span, &product, 0);
        }
    }
}
