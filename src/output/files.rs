//! Writing files so that a crash or a full disk leaves the old version whole.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::{Error, Result};

/// Added to a file's name until the file is complete.
pub(super) const PARTIAL: &str = ".partial";

/// A file under construction. Dropping it unpublished removes it, which gives a full disk its space back.
pub(super) struct Draft {
    target: PathBuf,
}

impl Draft {
    pub fn create(target: &Path) -> io::Result<(Self, File)> {
        let file = File::create(Self::path_for(target))?;
        Ok((Self { target: target.to_owned() }, file))
    }

    /// Where the draft of a file is kept.
    pub fn path_for(target: &Path) -> PathBuf {
        let mut name = target.as_os_str().to_owned();
        name.push(PARTIAL);
        name.into()
    }

    /// Replaces the target in one step.
    pub fn publish(self) -> io::Result<()> {
        fs::rename(Self::path_for(&self.target), &self.target)
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        // Once published, there is nothing here to remove.
        let _ = fs::remove_file(Self::path_for(&self.target));
    }
}

/// Writes a whole file, which appears under its name only when it is complete.
pub(crate) fn write_whole(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    write(path, fill, |_| Ok(()))
}

/// The same for a file that resuming needs, which must therefore outlast a power cut too.
pub(super) fn write_lasting(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    write(path, fill, File::sync_data)
}

fn write(
    path: &Path,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    settle: fn(&File) -> io::Result<()>,
) -> Result<()> {
    let attempt = || {
        let (draft, file) = Draft::create(path)?;
        let mut writer = BufWriter::new(file);
        fill(&mut writer)?;
        settle(&writer.into_inner()?)?;
        draft.publish()
    };
    attempt().map_err(|cause| cannot_write(path, cause))
}

pub(crate) fn cannot_write(path: &Path, cause: io::Error) -> Error {
    let help = match cause.kind() {
        io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded | io::ErrorKind::FileTooLarge => {
            "free some space, then continue from the last checkpoint with --resume"
        }
        _ => "check that every rank can write there, or choose another folder with --output",
    };
    Error::failure(format!("cannot write {}: {cause}", path.display())).with_help(help)
}

pub(super) fn cannot_read(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::input(format!("cannot read {}: {cause}", path.display()))
}
