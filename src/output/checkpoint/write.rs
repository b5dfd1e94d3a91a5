//! Writing one checkpoint from all ranks.

use std::fs::{File, OpenOptions};
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::Path;

use schurflow_runtime::World;

use super::format::{Header, element_of};
use crate::Result;
use crate::output::field::Cell;
use crate::output::files::{Draft, cannot_write};
use crate::output::team;

/// Collective. The file appears under its name only when every rank's share is on the disk.
///
/// Ranks first trade records so that each holds an equal run of consecutive elements: shared file systems
/// take one long write per rank far better than many short, interleaved ones.
pub(crate) fn write(
    world: &World,
    path: &Path,
    header: &Header,
    cells: &[Cell],
    sums: Option<&[Vec<f64>]>,
) -> Result<()> {
    let share = header.elements.div_ceil(world.size());
    let mut outgoing = vec![Vec::new(); world.size()];
    for (index, cell) in cells.iter().enumerate() {
        header.encode_record(cell, sums.map_or(&[], |sums| &sums[index]), &mut outgoing[cell.id / share]);
    }
    let incoming = if world.size() == 1 { outgoing } else { world.all_to_all(&{ outgoing }) };
    let mut records: Vec<&[u8]> =
        incoming.iter().flat_map(|bytes| bytes.chunks_exact(header.record_bytes)).collect();
    records.sort_unstable_by_key(|record| element_of(record));

    let settle =
        |outcome: io::Result<()>| team::agree(world, outcome.map_err(|cause| cannot_write(path, cause)));
    let mut draft = None;
    let mut head = header.encode();
    world.broadcast(0, &mut head);
    let mut begin = || {
        let (created, mut file) = Draft::create(path)?;
        draft = Some(created);
        file.write_all(&head)
    };
    settle(if world.rank() == 0 { begin() } else { Ok(()) })?;
    let offset = head.len() as u64 + (world.rank() * share) as u64 * header.record_bytes as u64;
    settle(write_at(&Draft::path_for(path), offset, &records))?;
    settle(draft.map_or(Ok(()), |draft| draft.publish().map(|()| sync_folder_of(path))))
}

fn write_at(path: &Path, offset: u64, records: &[&[u8]]) -> io::Result<()> {
    let mut file = BufWriter::with_capacity(1 << 20, OpenOptions::new().write(true).open(path)?);
    file.seek(SeekFrom::Start(offset))?;
    records.iter().try_for_each(|record| file.write_all(record))?;
    file.into_inner()?.sync_all()
}

/// Makes the rename outlast a power cut, on the file systems that can sync a folder.
fn sync_folder_of(path: &Path) {
    if let Some(Ok(folder)) = path.parent().map(File::open) {
        let _ = folder.sync_all();
    }
}
