//! The case file: read, overridden, checked and resolved into typed settings.

mod bundled;
mod conform;
mod formula_settings;
mod origin;
mod overrides;
mod resolve;
mod schema;
mod settings;
mod syntax;
mod validate;
mod vector;

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

pub(crate) use bundled::{BUNDLED, Bundled};
pub(crate) use formula_settings::FormulaSetting;
use origin::Origin;
use overrides::Override;
pub(crate) use schema::SCHEMA;
pub(crate) use settings::*;
pub(crate) use vector::Vector;

use crate::{Error, Result, text};

/// Far above any real case, and small enough that a mesh given by mistake is refused at once.
const MAX_BYTES: u64 = 4 << 20;

/// A case whose every setting has been checked.
#[derive(Clone, Debug)]
pub struct Case {
    settings: Settings,
    origin: Origin,
}

impl Case {
    /// Reads a case file. Each override is `KEY=VALUE`, as on the command line, such as `"space.order=4"`.
    pub fn load(path: impl AsRef<Path>, overrides: &[&str]) -> Result<Self> {
        let path = path.as_ref();
        let mut bytes = Vec::new();
        File::open(path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes)).map_err(
            |error| {
                Error::input(format!("cannot read the case {}: {error}", path.display()))
                    .with_help("give the path of a case file; `schurflow new` lists some to start from")
            },
        )?;
        if bytes.len() as u64 > MAX_BYTES {
            let message =
                format!("{} is over {} MiB, too large for a case file", path.display(), MAX_BYTES >> 20);
            return Err(Error::input(message));
        }
        Self::build(
            Origin { path: path.into(), text: text::decode(&bytes).into(), overrides: Vec::new() },
            overrides,
        )
    }

    /// Reads a case from its text, as [`Case::load`] would from a file in the working directory.
    pub fn from_text(text: &str, overrides: &[&str]) -> Result<Self> {
        let text = text::decode(text.as_bytes()).into();
        Self::build(Origin { path: "<case>".into(), text, overrides: Vec::new() }, overrides)
    }

    /// The same case with more overrides.
    pub fn with_overrides(&self, overrides: &[impl AsRef<str>]) -> Result<Self> {
        Self::build(self.origin.clone(), overrides)
    }

    /// The same case writing to another directory, which is relative to the working directory.
    pub fn with_output(&self, directory: impl AsRef<Path>) -> Result<Self> {
        self.with_path("output.directory", &absolute(directory.as_ref())?)
    }

    /// The same case with a key set to a path, whatever characters that holds.
    pub(crate) fn with_path(&self, key: &str, path: &Path) -> Result<Self> {
        let quoted = toml::Value::from(path.to_string_lossy().as_ref());
        self.with_overrides(&[format!("{key}={quoted}")])
    }

    fn build(mut origin: Origin, overrides: &[impl AsRef<str>]) -> Result<Self> {
        for argument in overrides {
            origin.add(Override::parse(argument.as_ref())?);
        }
        let mut settings: Settings = conform::conform(origin.table()?, &origin)?
            .try_into()
            .map_err(|error: toml::de::Error| Error::input(error.message()).at(origin.path.display()))?;
        settings.resolve(&origin)?;
        let case = Self { settings, origin };
        case.validate()?;
        Ok(case)
    }

    /// An input error that names a key, such as `initial.pressure` or `output.probes[2]`, and points at its
    /// line or its `--set`; for a key left to its default, at its section.
    pub(crate) fn error_at(&self, key: &str, message: impl std::fmt::Display) -> Error {
        self.origin.error_at(key, message)
    }

    /// The text of a case file that spells out the defaults. Its paths are absolute, so it loads from anywhere.
    pub(crate) fn resolved_text(&self) -> String {
        toml::to_string(&self.settings).expect("the settings came from TOML, and their paths are Unicode")
    }
}

#[doc(hidden)]
impl std::ops::Deref for Case {
    type Target = Settings;

    fn deref(&self) -> &Settings {
        &self.settings
    }
}

/// An absolute path that a case file can hold.
fn absolute(path: &Path) -> Result<PathBuf> {
    match std::path::absolute(path) {
        Ok(path) if path.to_str().is_some() => Ok(path),
        Ok(path) => Err(Error::input(format!("the path {} is not valid Unicode", path.display()))),
        Err(error) => Err(Error::input(format!("cannot use the path {path:?}: {error}"))),
    }
}

#[cfg(test)]
mod tests;
