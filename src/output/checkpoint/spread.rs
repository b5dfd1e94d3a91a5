//! Reads a checkpoint of another mesh once between all ranks, and gives each the cells that lie near its own.

use rayon::prelude::*;
use schurflow_runtime::Runtime;

use super::Checkpoint;
use super::format::element_of;
use crate::Result;
use crate::linear::SET_UP;
use crate::mesh::{Bounds, Tree};
use crate::output::field::Field;
use crate::output::team;

impl Checkpoint {
    /// Collective. The cells whose boxes, grown by `reach` times their size, meet any of this rank's `regions`.
    pub fn field_near(&self, runtime: &Runtime, regions: &[Bounds], reach: f64) -> Result<Field> {
        let world = runtime.world();
        let outgoing = self.sort_share(runtime, &world.all_gather(regions), reach);
        let outgoing = team::agree(world, outgoing)?;
        let incoming = if world.size() == 1 { outgoing } else { world.all_to_all(&{ outgoing }) };
        let records = incoming.par_iter().flat_map(|bytes| bytes.par_chunks_exact(self.header.record_bytes));
        let cell = |bytes: &[u8]| Ok(self.decode(element_of(bytes), bytes)?.cell);
        let cells = team::agree(world, runtime.parallel(SET_UP, || records.map(cell).collect()))?;
        Ok(Field { layout: self.header.layout, cells })
    }

    /// Reads this rank's even share of the file, and sorts the records by the ranks that want them.
    fn sort_share(
        &self,
        runtime: &Runtime,
        regions_by_rank: &[Vec<Bounds>],
        reach: f64,
    ) -> Result<Vec<Vec<u8>>> {
        let world = runtime.world();
        let tree = Tree::new(regions_by_rank.iter().flatten().copied());
        let rank_of_region: Vec<usize> = regions_by_rank
            .iter()
            .enumerate()
            .flat_map(|(rank, regions)| vec![rank; regions.len()])
            .collect();
        let edge =
            |rank: usize| (self.header.elements as u128 * rank as u128 / world.size() as u128) as usize;
        let first = edge(world.rank());
        let share = self.bytes(first..edge(world.rank() + 1))?;

        let takers = |(index, record): (usize, &[u8])| {
            let surroundings = Bounds::of(&self.decode(first + index, record)?.cell.nodes).grown(reach);
            let mut ranks = Vec::new();
            tree.meeting(&surroundings, |region| ranks.push(rank_of_region[region]));
            ranks.sort_unstable();
            ranks.dedup();
            Ok(ranks)
        };
        let records = share.par_chunks_exact(self.header.record_bytes).enumerate();
        let takers: Vec<Result<Vec<usize>>> = runtime.parallel(SET_UP, || records.map(takers).collect());

        let mut outgoing = vec![Vec::new(); world.size()];
        for (record, ranks) in share.chunks_exact(self.header.record_bytes).zip(takers) {
            ranks?.into_iter().for_each(|rank| outgoing[rank].extend_from_slice(record));
        }
        Ok(outgoing)
    }
}
