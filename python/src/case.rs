//! Cases and overrides from Python's values.

use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::types::{PyBool, PyFloat, PyInt, PyList, PyMapping, PyString, PyTuple};
use schurflow::Case;
use toml::{Table, Value};

use crate::errors::{InputError, exception};

/// Deeper than any setting. It stops a dict that holds itself.
const MAX_DEPTH: usize = 16;

/// From a path, or from a dict shaped like the file. A dotted key at the top of that counts as an override.
pub fn case(source: &Bound<'_, PyAny>, changes: Option<&Bound<'_, PyAny>>) -> PyResult<Case> {
    let changes = changes.map(overrides).transpose()?.unwrap_or_default();
    let changes = changes.iter().map(String::as_str);
    if let Ok(path) = source.extract::<PathBuf>() {
        return Case::load(path, &Vec::from_iter(changes)).map_err(exception);
    }
    let sections = source
        .cast::<PyMapping>()
        .map_err(|_| InputError::new_err(format!("a case is a path or a dict, not {source:?}")))?;
    let (dotted, plain): (Table, Table) =
        table(sections, "", 0)?.into_iter().partition(|(key, _)| key.contains('.'));
    let dotted: Vec<String> = dotted.iter().map(|(key, value)| format!("{key}={value}")).collect();
    let changes: Vec<&str> = dotted.iter().map(String::as_str).chain(changes).collect();
    Case::from_text(&plain.to_string(), &changes).map_err(exception)
}

/// Each as `KEY=VALUE`. `None` removes a key.
pub fn overrides(changes: &Bound<'_, PyAny>) -> PyResult<Vec<String>> {
    let changes = changes.cast::<PyMapping>().map_err(|_| {
        InputError::new_err(format!("overrides are a dict such as {{'space.order': 3}}, not {changes:?}"))
    })?;
    let spell = |(key, item): (String, Bound<'_, PyAny>)| {
        Ok(if item.is_none() { format!("{key}=") } else { format!("{key}={}", value(&item, &key, 0)?) })
    };
    entries(changes)?.into_iter().map(spell).collect()
}

fn entries<'py>(mapping: &Bound<'py, PyMapping>) -> PyResult<Vec<(String, Bound<'py, PyAny>)>> {
    let entry = |pair: Bound<'py, PyAny>| {
        let (key, item): (Bound<'py, PyAny>, _) = pair.extract()?;
        let name =
            key.extract().map_err(|_| InputError::new_err(format!("the key {key:?} is not a string")))?;
        Ok((name, item))
    };
    mapping.items()?.into_iter().map(entry).collect()
}

/// An entry that is `None` is left out.
fn table(mapping: &Bound<'_, PyMapping>, key: &str, depth: usize) -> PyResult<Table> {
    let mut table = Table::new();
    for (name, item) in entries(mapping)?.into_iter().filter(|(_, item)| !item.is_none()) {
        let inner = if key.is_empty() { name.clone() } else { format!("{key}.{name}") };
        table.insert(name, value(&item, &inner, depth + 1)?);
    }
    Ok(table)
}

fn value(item: &Bound<'_, PyAny>, key: &str, depth: usize) -> PyResult<Value> {
    let refuse = |why: &str| InputError::new_err(format!("{key}: {why}"));
    if depth > MAX_DEPTH {
        Err(refuse("is nested too deeply"))
    } else if item.is_instance_of::<PyBool>() {
        item.extract().map(Value::Boolean)
    } else if item.is_instance_of::<PyInt>() {
        item.extract().map(Value::Integer).map_err(|_| refuse("is too large"))
    } else if item.is_instance_of::<PyFloat>() {
        item.extract().map(Value::Float)
    } else if item.is_instance_of::<PyString>() {
        item.extract().map(Value::String)
    } else if item.is_instance_of::<PyList>() || item.is_instance_of::<PyTuple>() {
        item.try_iter()?.map(|part| value(&part?, key, depth + 1)).collect::<PyResult<_>>().map(Value::Array)
    } else if let Ok(mapping) = item.cast::<PyMapping>() {
        table(mapping, key, depth).map(Value::Table)
    } else if item.hasattr("tolist")? {
        // NumPy's arrays and scalars.
        value(&item.call_method0("tolist")?, key, depth + 1)
    } else if let Ok(path) = item.extract::<PathBuf>() {
        path.to_str().map(Value::from).ok_or_else(|| refuse("the path is not valid Unicode"))
    } else {
        Err(refuse(&format!(
            "a case cannot hold {item:?}; give a number, a string, a path, a list or a dict"
        )))
    }
}
