//! Changes to a case, as `--set` gives them.

use toml::{Table, Value};

use crate::{Error, Result, text};

/// One `--set KEY=VALUE`.
#[derive(Clone, Debug)]
pub(super) struct Override {
    argument: String,
    /// Split at its dots.
    pub key: Vec<String>,
    /// An empty value removes the key.
    pub value: Option<Value>,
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

    pub fn apply(&self, mut table: &mut Table) -> Result<()> {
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

    /// Names this override as the place of an error.
    pub fn blame(&self, error: Error) -> Error {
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
