//! The text and overrides that a case came from, and the place of each key in them.

use std::ops::Range;
use std::path::PathBuf;

use toml::Table;
use toml::de::{DeTable, DeValue};

use super::overrides::Override;
use super::syntax::syntax_help;
use crate::{Error, Result};

#[derive(Clone, Debug)]
pub(super) struct Origin {
    pub path: PathBuf,
    pub text: String,
    pub overrides: Vec<Override>,
}

impl Origin {
    /// The file's table with the overrides applied.
    pub fn table(&self) -> Result<Table> {
        let mut table = self.text.parse().map_err(|error| self.syntax_error(&error))?;
        self.overrides.iter().try_for_each(|change| change.apply(&mut table))?;
        Ok(table)
    }

    /// A value takes the place of the last one for its key, so a case that changes at every step does not grow.
    pub fn add(&mut self, change: Override) {
        if change.value.is_some() {
            self.overrides.retain(|earlier| earlier.key != change.key || earlier.value.is_none());
        }
        self.overrides.push(change);
    }

    /// The keys that the overrides remove, each split at its dots.
    pub fn removals(&self) -> impl Iterator<Item = &[String]> {
        self.overrides.iter().filter(|change| change.value.is_none()).map(|change| &change.key[..])
    }

    /// An input error that names `key` and points at the nearest thing to it that the user wrote.
    pub fn error_at(&self, key: &str, message: impl std::fmt::Display) -> Error {
        let error = Error::input(format!("{key}: {message}"));
        let in_file = DeTable::parse(&self.text)
            .ok()
            .and_then(|root| locate(&DeValue::Table(root.into_inner()), "", key));
        let exactly_in_file = in_file.as_ref().is_some_and(|(found, _)| found == key);
        let responsible = self.overrides.iter().rev().find(|change| {
            let changed = change.key.join(".");
            is_within(key, &changed) || (!exactly_in_file && is_within(&changed, key))
        });
        match (responsible, in_file) {
            (Some(change), _) => change.blame(error),
            (None, Some((_, span))) => error.at_span(&self.path, &self.text, span),
            (None, None) => error.at(self.path.display()),
        }
    }

    fn syntax_error(&self, error: &toml::de::Error) -> Error {
        let span = error.span().unwrap_or_default();
        let line_start =
            self.text[..self.text.floor_char_boundary(span.start)].rfind('\n').map_or(0, |end| end + 1);
        let line = self.text[line_start..].split(['\n', '#']).next().unwrap_or_default();
        Error::input(format!("the case is not valid TOML: {}", error.message()))
            .at_span(&self.path, &self.text, span)
            .or_help(syntax_help(line))
    }
}

/// Whether `key` is `outer` or lies inside it.
fn is_within(key: &str, outer: &str) -> bool {
    key.strip_prefix(outer).is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', '[']))
}

/// The dotted key of an entry in the table `outer`.
pub(super) fn join(outer: &str, name: &str) -> String {
    if outer.is_empty() { name.into() } else { format!("{outer}.{name}") }
}

/// The innermost entry below `value`, itself called `prefix`, that is or holds `key`.
fn locate(value: &DeValue<'_>, prefix: &str, key: &str) -> Option<(String, Range<usize>)> {
    let entries = (value.as_table().into_iter().flatten())
        .map(|(name, value)| (join(prefix, name.get_ref()), name.span(), value));
    let items = (value.as_array().into_iter().flatten().enumerate())
        .map(|(index, item)| (format!("{prefix}[{index}]"), item.span(), item));
    (entries.chain(items).filter(|(name, ..)| is_within(key, name)))
        .map(|(name, span, value)| locate(value.get_ref(), &name, key).unwrap_or((name, span)))
        .max_by_key(|(name, _)| name.len())
}
