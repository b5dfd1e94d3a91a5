//! Writing one checkpoint from all ranks.
//!
//! A client of a shared file system may write back whole pages, including the bytes that it never set. So ranks
//! first trade records, until each holds one run of whole blocks that no other touches. One long write for each
//! rank is also what such file systems take best.

use std::fs::{File, OpenOptions};
use std::io::{self, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use schurflow_runtime::Runtime;

use super::Checkpoint;
use super::format::{Header, element_of};
use crate::Result;
use crate::output::disk::files::{PartialFile, cannot_write};
use crate::output::disk::transaction::Transaction;
use crate::output::field::Cell;
use crate::output::team;

/// A multiple of any page, huge pages included, and of the usual stripes.
const BLOCK_BYTES: usize = 2 << 20;

/// The cells that one task encodes.
const TASK_CELLS: usize = 64;

/// Collective. The file takes its name, and so replaces an older one, only when all of it has been read back.
/// The first rank does `prerequisite` before anything else.
pub(crate) fn write(
    runtime: &Runtime,
    path: &Path,
    header: &Header,
    cells: &[Cell],
    sums: Option<&[Vec<f64>]>,
    prerequisite: impl FnOnce() -> Result<()> + Send + 'static,
) -> Transaction {
    let world = runtime.world();
    let rank = world.rank();
    let mut head = header.encode();
    world.broadcast(0, &mut head);
    let shares = Shares::new(header, head, world.size(), BLOCK_BYTES);
    let file_bytes = shares.file_bytes;

    let encode = |(task, cells): (usize, &[Cell])| {
        let mut records = Vec::with_capacity(cells.len() * header.record_bytes);
        for (index, cell) in (task * TASK_CELLS..).zip(cells) {
            header.encode_record(cell, sums.map_or(&[], |sums| &sums[index]), &mut records);
        }
        records
    };
    let mut records =
        runtime.parallel("output", || cells.par_chunks(TASK_CELLS).enumerate().map(encode).collect());
    if world.size() > 1 {
        records = world.all_to_all(&shares.by_writer(records, world.size()));
    }

    // A share from another node comes from the server, where one's own would come from the cache.
    let node_size = team::greatest(world, world.ranks_on_node() as f64) as usize;
    let checked = shares.records_from((rank + node_size) % world.size());
    let create = on_draft(path, move |draft| create(draft, file_bytes));
    let draft = (rank == 0).then(|| PartialFile::of(path));
    let folder = path.parent().map(Path::to_owned);
    Transaction::default()
        .then_on_root(world, || prerequisite().and_then(|()| create()))
        .then(on_draft(path, move |draft| {
            write_at(draft, shares.bytes_of(rank).start, &shares.pieces(rank, &records))
        }))
        .then(on_draft(path, |draft| read_back(draft, checked)))
        .then_on_root(world, move || draft.map_or(Ok(()), PartialFile::publish).map(|()| sync_folder(folder)))
}

/// A round that works on a file's draft, and names the file if it fails.
fn on_draft<Work: FnOnce(&Path) -> io::Result<()>>(
    path: &Path,
    work: Work,
) -> impl FnOnce() -> Result<()> + use<Work> {
    let path = path.to_owned();
    move || work(&PartialFile::path_for(&path)).map_err(|cause| cannot_write(&path, cause))
}

/// Which rank writes which bytes of a checkpoint.
pub(super) struct Shares {
    head: Vec<u8>,
    record_bytes: usize,
    file_bytes: usize,
    /// A whole number of blocks. The last ranks may have less, or nothing.
    share_bytes: usize,
}

impl Shares {
    pub fn new(header: &Header, head: Vec<u8>, ranks: usize, block_bytes: usize) -> Self {
        let file_bytes = head.len() + header.elements * header.record_bytes;
        let share_bytes = file_bytes.div_ceil(ranks).next_multiple_of(block_bytes);
        Self { head, record_bytes: header.record_bytes, file_bytes, share_bytes }
    }

    pub fn bytes_of(&self, rank: usize) -> Range<usize> {
        let edge = |rank: usize| (rank * self.share_bytes).min(self.file_bytes);
        edge(rank)..edge(rank + 1)
    }

    fn start_of(&self, element: usize) -> usize {
        self.head.len() + element * self.record_bytes
    }

    /// The ranks whose shares an element's record reaches into.
    pub fn writers_of(&self, element: usize) -> Range<usize> {
        self.start_of(element) / self.share_bytes..self.start_of(element + 1).div_ceil(self.share_bytes)
    }

    /// Sorts runs of records by the ranks that write them.
    fn by_writer(&self, runs: Vec<Vec<u8>>, ranks: usize) -> Vec<Vec<u8>> {
        let mut outgoing = vec![Vec::new(); ranks];
        for run in runs {
            for record in run.chunks_exact(self.record_bytes) {
                self.writers_of(element_of(record))
                    .for_each(|writer| outgoing[writer].extend_from_slice(record));
            }
        }
        outgoing
    }

    /// The elements whose records begin in a rank's share.
    pub fn records_from(&self, rank: usize) -> Range<usize> {
        let first_after = |byte: usize| byte.saturating_sub(self.head.len()).div_ceil(self.record_bytes);
        let bytes = self.bytes_of(rank);
        first_after(bytes.start)..first_after(bytes.end)
    }

    /// A rank's share in order, cut from the head and from the records that it was sent.
    pub fn pieces<'a>(&'a self, rank: usize, incoming: &'a [Vec<u8>]) -> Vec<&'a [u8]> {
        let records = incoming.iter().flat_map(|bytes| bytes.chunks_exact(self.record_bytes));
        let mut placed: Vec<(usize, &[u8])> =
            records.map(|record| (self.start_of(element_of(record)), record)).collect();
        placed.push((0, &self.head));
        placed.sort_unstable_by_key(|&(start, _)| start);
        let share = self.bytes_of(rank);
        let cut = |(start, bytes): (usize, &'a [u8])| {
            let within = |byte: usize| byte.saturating_sub(start).min(bytes.len());
            &bytes[within(share.start)..within(share.end)]
        };
        placed.into_iter().map(cut).collect()
    }
}

/// With its length set first, no rank extends the file under another.
fn create(path: &Path, bytes: usize) -> io::Result<()> {
    let file = File::create(path)?;
    file.set_len(bytes as u64)?;
    file.sync_all()
}

fn write_at(path: &Path, offset: usize, pieces: &[&[u8]]) -> io::Result<()> {
    if pieces.iter().all(|piece| piece.is_empty()) {
        return Ok(());
    }
    let mut file = io::BufWriter::with_capacity(BLOCK_BYTES, OpenOptions::new().write(true).open(path)?);
    file.seek(SeekFrom::Start(offset as u64))?;
    pieces.iter().try_for_each(|piece| file.write_all(piece))?;
    file.into_inner()?.sync_all()
}

/// Reads the header and some records as `--resume` would.
fn read_back(path: &Path, mut elements: Range<usize>) -> io::Result<()> {
    if elements.is_empty() {
        return Ok(());
    }
    Checkpoint::open(path)
        .and_then(|checkpoint| elements.try_for_each(|element| checkpoint.record(element).map(drop)))
        .map_err(|error| io::Error::other(format!("it does not read back, since {}", error.message())))
}

/// Makes the rename outlast a power cut, on the file systems that can sync a folder.
fn sync_folder(folder: Option<PathBuf>) {
    if let Some(Ok(folder)) = folder.map(File::open) {
        let _ = folder.sync_all();
    }
}
