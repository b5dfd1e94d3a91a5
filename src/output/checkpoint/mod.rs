//! Checkpoints: one checksummed file that holds a flow with its geometry, whatever the partition.

mod format;
mod spread;
#[cfg(test)]
mod tests;
mod write;

use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use format::{Flaw, PREAMBLE_BYTES};
pub(crate) use format::{Header, Record};
pub(crate) use write::write;

use super::disk::files::cannot_read;
use super::disk::folder::{FINAL_CHECKPOINT, LATEST_CHECKPOINT};
use super::field::{Cell, Field};
use crate::{Error, Result};

/// A checkpoint open for reading, with a sound header. Records are checked as they are read.
pub(crate) struct Checkpoint {
    pub path: PathBuf,
    pub header: Header,
    file: File,
    first_record: u64,
}

impl Checkpoint {
    /// Opens a checkpoint, or the most advanced one in a run's folder.
    pub fn open(path: &Path) -> Result<Self> {
        if path.is_dir() {
            let none = || Error::input(format!("there is no checkpoint in {}", path.display()));
            return Self::newest_in(path)?.ok_or_else(none);
        }
        let unreadable = |cause| cannot_read(path, cause);
        let file = File::open(path).map_err(unreadable)?;
        let file_bytes = file.metadata().map_err(unreadable)?.len();
        let up_to = |count: usize| {
            let mut bytes = Vec::new();
            (&file).take(count as u64).read_to_end(&mut bytes).map(|_| bytes).map_err(unreadable)
        };
        let preamble = up_to(PREAMBLE_BYTES)?;
        let json = up_to(Header::json_bytes(&preamble).map_err(|flaw| flawed(path, flaw))?)?;
        let header = Header::decode(&preamble, &json, file_bytes).map_err(|flaw| flawed(path, flaw))?;
        Ok(Self { path: path.to_owned(), header, file, first_record: (PREAMBLE_BYTES + json.len()) as u64 })
    }

    /// The checkpoint of a run's folder that has come furthest.
    pub fn newest_in(folder: &Path) -> Result<Option<Self>> {
        let paths = [LATEST_CHECKPOINT, FINAL_CHECKPOINT].map(|name| folder.join(name));
        let found: Result<Vec<Self>> =
            paths.iter().filter(|path| path.is_file()).map(|path| Self::open(path)).collect();
        Ok(found?
            .into_iter()
            .max_by_key(|found| (found.header.run.steps, found.header.run.steady_iterations)))
    }

    /// Reads one of the header's `elements` records.
    pub fn record(&self, id: usize) -> Result<Record> {
        self.decode(id, &self.bytes(id..id + 1)?)
    }

    /// The records of a run of elements, unchecked.
    fn bytes(&self, ids: Range<usize>) -> Result<Vec<u8>> {
        let mut bytes = vec![0; ids.len() * self.header.record_bytes];
        let offset = self.first_record + ids.start as u64 * self.header.record_bytes as u64;
        self.file.read_exact_at(&mut bytes, offset).map_err(|cause| cannot_read(&self.path, cause))?;
        Ok(bytes)
    }

    fn decode(&self, id: usize, bytes: &[u8]) -> Result<Record> {
        self.header.decode_record(id, bytes).map_err(|flaw| flawed(&self.path, flaw))
    }

    /// Passes over the whole file, holding only the cells that are wanted.
    pub fn field(&self, mut wanted: impl FnMut(&Cell) -> bool) -> Result<Field> {
        let mut cells = Vec::new();
        for id in 0..self.header.elements {
            cells.extend(Some(self.record(id)?.cell).filter(&mut wanted));
        }
        Ok(Field { layout: self.header.layout, cells })
    }
}

fn flawed(path: &Path, flaw: Flaw) -> Error {
    Error::input(format!("{} {flaw}", path.display())).with_help(format!(
        "use a good copy; a run's folder may hold both {FINAL_CHECKPOINT} and {LATEST_CHECKPOINT}, \
         and with one moved away the other is used"
    ))
}
