//! `schurflow new`.

use std::fs::{self, File};
use std::io::{self, Write};

use clap::builder::{PossibleValue, PossibleValuesParser};

use crate::case::{BUNDLED, Bundled};
use crate::{Error, Result};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The case to write in the working directory; an existing file is never replaced
    #[arg(value_parser = names(), ignore_case = true)]
    name: Option<String>,
}

fn names() -> PossibleValuesParser {
    BUNDLED.iter().map(|case| PossibleValue::new(case.name).help(case.summary())).collect::<Vec<_>>().into()
}

impl Arguments {
    pub fn execute(&self) -> Result<String> {
        let name = self.name.as_deref().unwrap_or_default();
        match BUNDLED.iter().find(|case| case.name.eq_ignore_ascii_case(name)) {
            Some(case) => write(case),
            None => Ok(BUNDLED.iter().map(|case| format!("{:<17}{}\n", case.name, case.summary())).collect()),
        }
    }
}

fn write(case: &Bundled) -> Result<String> {
    let path = format!("{}.toml", case.name);
    let written = File::create_new(&path).and_then(|mut file| {
        // Half a case would only stand in the way of the next attempt.
        file.write_all(case.text.as_bytes()).inspect_err(|_| drop(fs::remove_file(&path)))
    });
    match written {
        Ok(()) => Ok(format!("wrote {path}; run it with `schurflow run {path}`")),
        Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => {
            Err(Error::input(format!("{path} already exists"))
                .with_help("rename or delete it to get a fresh copy"))
        }
        Err(cause) => Err(Error::failure(format!("cannot write {path}: {cause}"))),
    }
}
