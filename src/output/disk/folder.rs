//! The output folder: the names of a run's files, and what becomes of an earlier run's.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use super::files::{PARTIAL, cannot_write, write_whole};
use crate::warnings::Warnings;
use crate::{Error, Result};

pub(crate) const CASE: &str = "case.toml";
pub(crate) const SUMMARY: &str = "summary.json";
pub(crate) const HISTORY: &str = "history.csv";
pub(crate) const STEADY_START: &str = "steady-start.csv";
pub(crate) const PROBES: &str = "probes.csv";
pub(crate) const SURFACE: &str = "surface.csv";
pub(crate) const SERIES: &str = "fields.pvd";
pub(crate) const MEANS: &str = "mean.pvd";
pub(crate) const FINAL_CHECKPOINT: &str = "final.ckpt";
pub(crate) const LATEST_CHECKPOINT: &str = "latest.ckpt";
pub(crate) const REPORT: &str = "report.html";
/// The subfolder with a folder for each frame.
pub(crate) const FIELDS: &str = "fields";

/// NFS shares among its nodes only the locks of regular files that are open for writing. The file is never
/// removed, since one run could then lock the old file and another a new one.
const LOCK: &str = ".schurflow-lock";

/// The case is last: it marks the others as ours, so it must outlast them if clearing is interrupted.
const NAMES: [&str; 11] = [
    FINAL_CHECKPOINT,
    LATEST_CHECKPOINT,
    SUMMARY,
    HISTORY,
    STEADY_START,
    PROBES,
    SURFACE,
    SERIES,
    MEANS,
    REPORT,
    CASE,
];

/// The first line of a resolved case, which tells it from a user's own `case.toml`.
const MARK: &str = "# Written by schurflow: every setting of the run in this folder.";

/// An output folder that no other run is writing to.
pub(crate) struct Folder {
    path: PathBuf,
    /// The system releases the lock however the process ends.
    _lock: File,
}

impl Folder {
    /// Makes the folder if need be, and locks it where the file system can.
    pub fn claim(path: &Path, warnings: &Warnings) -> Result<Self> {
        fs::create_dir_all(path).map_err(|cause| cannot_write(path, cause))?;
        let lock_path = path.join(LOCK);
        let lock = (File::options().write(true).create(true).truncate(false).open(&lock_path))
            .map_err(|cause| cannot_write(&lock_path, cause))?;
        match lock.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => {
                return Err(Error::input(format!("another run is writing to {}", path.display()))
                    .with_help("wait for it to end, or choose another folder with --output"));
            }
            Err(TryLockError::Error(cause)) => warnings.raise("unlocked", || {
                format!(
                    "cannot lock {}: {cause}; see that no other run writes to that folder",
                    lock_path.display()
                )
            }),
        }
        Ok(Self { path: path.to_owned(), _lock: lock })
    }

    /// Refuses a folder in which a run would replace somebody else's file. A checkpoint to resume from vouches
    /// for the results beside it, but not for a case file.
    pub fn refuse_foreign_files(&self, resuming: bool) -> Result<()> {
        if resolved_case(&self.path).is_some() {
            return Ok(());
        }
        let at_risk = |name: &&PathBuf| match resuming {
            true => name.as_os_str() == CASE,
            false => !name.to_string_lossy().ends_with(PARTIAL),
        };
        match self.results()?.iter().find(at_risk) {
            None => Ok(()),
            Some(name) => Err(Error::input(format!(
                "this run would replace {}, which is not part of an earlier run's results",
                self.path.join(name).display()
            ))
            .with_help("move that file, or choose another folder with --output")),
        }
    }

    /// Moves an earlier run's files into a new subfolder, and returns that if there were any.
    pub fn move_aside(&self) -> Result<Option<PathBuf>> {
        let results = self.results()?;
        if results.is_empty() {
            return Ok(None);
        }
        let number = |name: &String| name.strip_prefix("earlier-")?.parse::<u32>().ok();
        let last = names_in(&self.path)?.iter().filter_map(number).max().unwrap_or(0);
        let aside = self.path.join(format!("earlier-{:03}", u64::from(last) + 1));
        for name in results {
            let target = aside.join(&name);
            fs::create_dir_all(target.parent().unwrap_or(&aside))
                .and_then(|()| fs::rename(self.path.join(name), &target))
                .map_err(|cause| cannot_write(&target, cause))?;
        }
        self.remove_empty_frames()?;
        Ok(Some(aside))
    }

    /// Deletes an earlier run's files.
    pub fn clear(&self) -> Result<()> {
        self.results()?.iter().try_for_each(|name| self.remove(name))?;
        self.remove_empty_frames()
    }

    fn remove_empty_frames(&self) -> Result<()> {
        // One that holds a file of the user's refuses, and stays.
        self.frames()?.iter().for_each(|frame| _ = fs::remove_dir(self.path.join(frame)));
        Ok(())
    }

    /// The frames' folders, relative to this one.
    fn frames(&self) -> Result<Vec<PathBuf>> {
        let names = names_in(&self.path.join(FIELDS))?;
        Ok(names.iter().filter(|name| is_frame(name)).map(|name| Path::new(FIELDS).join(name)).collect())
    }

    /// Deletes one file, if it is there.
    pub fn remove(&self, name: impl AsRef<Path>) -> Result<()> {
        let path = self.path.join(name);
        match fs::remove_file(&path) {
            Err(cause) if cause.kind() != io::ErrorKind::NotFound => Err(cannot_write(&path, cause)),
            _ => Ok(()),
        }
    }

    /// Writes the resolved case, and makes room for the fields.
    pub fn begin(&self, case: &str) -> Result<()> {
        write_whole(&self.path.join(CASE), |file| write!(file, "{MARK}\n\n{case}"))?;
        let fields = self.path.join(FIELDS);
        fs::create_dir_all(&fields).map_err(|cause| cannot_write(&fields, cause))
    }

    /// The files here that bear the names of a run's, relative to the folder.
    fn results(&self) -> Result<Vec<PathBuf>> {
        let mut results = Vec::new();
        // Release 0.1.0 kept the files of all frames side by side.
        for folder in self.frames()?.into_iter().chain([FIELDS.into()]) {
            let names = names_in(&self.path.join(&folder))?;
            results.extend(names.iter().filter(|name| is_field_file(name)).map(|name| folder.join(name)));
        }
        let names = NAMES.iter().flat_map(|name| [format!("{name}{PARTIAL}"), name.to_string()]);
        results.extend(names.map(PathBuf::from).filter(|name| self.path.join(name).is_file()));
        Ok(results)
    }
}

/// The text of the case that a run wrote in a folder.
pub(crate) fn resolved_case(folder: &Path) -> Option<String> {
    let bytes = fs::read(folder.join(CASE)).ok()?;
    Some(crate::text::decode(&bytes).strip_prefix(MARK)?.trim().to_owned())
}

fn names_in(folder: &Path) -> Result<Vec<String>> {
    if !folder.is_dir() {
        return Ok(Vec::new());
    }
    let entries = fs::read_dir(folder).map_err(|cause| cannot_write(folder, cause))?;
    Ok(entries.flatten().filter_map(|entry| entry.file_name().into_string().ok()).collect())
}

/// Matches a frame's name with an optional `-node-N` or `-rank-N`, as `.vtu` or `.pvtu`.
fn is_field_file(name: &str) -> bool {
    let Some((stem, "vtu" | "pvtu")) = name.trim_end_matches(PARTIAL).split_once('.') else { return false };
    let (frame, writer) = stem.split_once("-node-").or(stem.split_once("-rank-")).unwrap_or((stem, "0"));
    is_number(writer) && is_frame(frame)
}

/// Matches `step-N` and `mean`.
fn is_frame(name: &str) -> bool {
    name == "mean" || name.strip_prefix("step-").is_some_and(is_number)
}

fn is_number(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}
