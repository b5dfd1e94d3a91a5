//! Writing files so that a crash or a full disk leaves the old version whole.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::{Error, Result};

/// Added to a file's name until the file is complete.
pub(crate) const PARTIAL: &str = ".partial";

/// A file under construction. Dropping it unpublished removes it, which gives a full disk its space back.
pub(crate) struct PartialFile {
    target: PathBuf,
}

impl PartialFile {
    /// Answers for the draft of a file, whichever ranks create and fill it.
    pub fn of(target: &Path) -> Self {
        Self { target: target.to_owned() }
    }

    /// Where the draft of a file is kept.
    pub fn path_for(target: &Path) -> PathBuf {
        let mut name = target.as_os_str().to_owned();
        name.push(PARTIAL);
        name.into()
    }

    /// Replaces the target in one step. Each writer must have synced its bytes: NFS reports a full disk only then or
    /// on closing, and closing reports nothing to Rust.
    pub fn publish(self) -> Result<()> {
        fs::rename(Self::path_for(&self.target), &self.target)
            .map_err(|cause| cannot_write(&self.target, cause))
    }
}

impl Drop for PartialFile {
    fn drop(&mut self) {
        // Once published, there is nothing here to remove.
        let _ = fs::remove_file(Self::path_for(&self.target));
    }
}

/// Writes a whole file, which appears under its name only when it is on the disk.
pub(crate) fn write_whole(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let draft = PartialFile::of(path);
    let attempt = || {
        let mut writer = BufWriter::new(File::create(PartialFile::path_for(path))?);
        fill(&mut writer)?;
        writer.into_inner()?.sync_data()
    };
    attempt().map_err(|cause| cannot_write(path, cause))?;
    draft.publish()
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

pub(crate) fn cannot_read(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::input(format!("cannot read {}: {cause}", path.display()))
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    /// Like NFS on a full disk, the null device takes every write and refuses only the sync.
    #[test]
    fn a_file_that_fails_its_sync_never_replaces_the_old_one() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("summary.json");
        write_whole(&path, |file| write!(file, "old")).unwrap();
        std::os::unix::fs::symlink("/dev/null", PartialFile::path_for(&path)).unwrap();
        assert!(write_whole(&path, |file| write!(file, "new")).is_err());
        assert_eq!(fs::read_to_string(&path).unwrap(), "old");
    }
}
