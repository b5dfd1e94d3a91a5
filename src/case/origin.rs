//! The text and overrides that a case came from, and the place of each key in them.

use std::ops::Range;
use std::path::PathBuf;

use toml::de::{DeTable, DeValue};
use toml::{Table, Value};

use crate::{Error, Result, text};

/// The cure for a Windows path.
pub(super) const BACKSLASH: &str = "a backslash is an escape between double quotes; write the path with `/`";

#[derive(Clone, Debug)]
pub(super) struct Origin {
    pub path: PathBuf,
    pub text: String,
    pub overrides: Vec<Override>,
}

/// One `--set KEY=VALUE`.
#[derive(Clone, Debug)]
pub(super) struct Override {
    argument: String,
    key: Vec<String>,
    /// An empty value removes the key.
    value: Option<Value>,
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
        let line =
            self.text[..self.text.floor_char_boundary(span.start)].rfind('\n').map_or(0, |end| end + 1);
        let line = self.text[line..].split(['\n', '#']).next().unwrap_or_default();
        Error::input(format!("the case is not valid TOML: {}", error.message()))
            .at_span(&self.path, &self.text, span)
            .or_help(syntax_help(line))
    }
}

/// The cure for the slips that people make most in TOML.
fn syntax_help(line: &str) -> Option<String> {
    let value = line.split_once('=').map_or("", |(_, value)| value.trim());
    let is_disguised = |c: char| !c.is_ascii() && (c.is_whitespace() || "−–\u{200b}\u{feff}".contains(c));
    let help = if ["$MeshFormat", "NDIME="].iter().any(|start| line.starts_with(start)) {
        "this is a mesh; name it in a case, as `file` under [mesh]"
    } else if line.starts_with("```") {
        "this line is a Markdown fence, which came along with the text; delete it, and the one at the end"
    } else if let Some(character) = line.chars().find(|&c| is_disguised(c)) {
        let code = u32::from(character);
        return Some(format!(
            "this line holds U+{code:04X}, which only looks like a space or a minus; retype it"
        ));
    } else if line.contains(['“', '”', '„', '‘', '’']) {
        "use straight quotes, \"like these\""
    } else if line.contains('\\') {
        BACKSLASH
    } else if line.trim_start().starts_with("[boundary.") && !line.contains('"') {
        "give each boundary once, and quote a name with spaces or accents: [boundary.\"upper wall\"]"
    } else if let Some(help) = text::decimal_comma(value) {
        return Some(help);
    } else if value.contains(['*', '/', '^', '(']) && !value.contains(['"', '\'']) {
        "a formula goes between quotes, as in \"2*x\""
    } else if ["true", "false"].iter().any(|word| value != *word && value.eq_ignore_ascii_case(word)) {
        "write true and false in lower case"
    } else if value.parse::<f64>().is_ok() && value.parse::<Value>().is_err() {
        "a number needs a digit on each side of its point and no leading zeros, as in 0.5 or 2.0"
    } else {
        return None;
    };
    Some(help.into())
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

impl Override {
    /// Deeper than any setting, and shallow enough to recurse on.
    const MAX_DEPTH: usize = 8;

    pub fn parse(argument: &str) -> Result<Self> {
        let mut change = Self { argument: argument.into(), key: Vec::new(), value: None };
        let (key, value) = argument.split_once('=').unwrap_or_default();
        change.key = split_key(key);
        if change.key.iter().any(String::is_empty) || change.key.len() > Self::MAX_DEPTH {
            let error =
                Error::input("an override has the form KEY=VALUE").with_help("for example, space.order=4");
            return Err(change.blame(error));
        }
        let value = value.trim();
        change.value = match value.parse::<Value>() {
            _ if value.is_empty() => None,
            Err(error) if value.starts_with(['[', '{', '"', '\'']) => {
                let error = Error::input(format!("the value is not valid TOML: {}", error.message()));
                let help = "keep the shell from the quotes, as in --set 'mesh.periodic=[\"x\", \"y\"]'";
                return Err(change.blame(error.or_help(text::decimal_comma(value).or(Some(help.into())))));
            }
            Err(_) | Ok(Value::Datetime(_)) => Some(value.into()),
            Ok(value) => Some(value),
        };
        Ok(change)
    }

    fn apply(&self, mut table: &mut Table) -> Result<()> {
        let Some((last, outer)) = self.key.split_last() else { return Ok(()) };
        for name in outer {
            if self.value.is_none() && !table.contains_key(name) {
                return Ok(());
            }
            let entry = table.entry(name).or_insert_with(|| Table::new().into());
            table = (entry.as_table_mut()).ok_or_else(|| {
                self.blame(Error::input(format!("`{name}` is a value, with no keys inside")))
            })?;
        }
        match &self.value {
            Some(value) => table.insert(last.clone(), value.clone()),
            None => table.remove(last),
        };
        Ok(())
    }

    fn blame(&self, error: Error) -> Error {
        error.at(format_args!("--set {:.200}", self.argument))
    }
}

/// Splits at the dots outside quotes. Unlike TOML, it takes spaces and accents without quotes.
fn split_key(key: &str) -> Vec<String> {
    let mut quoted = false;
    let at_dot = |character| {
        quoted ^= character == '"';
        !quoted && character == '.'
    };
    key.split(at_dot).map(|name| name.trim().trim_matches(['"', '\'']).into()).collect()
}
