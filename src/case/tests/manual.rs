//! The manual and the bundled cases against the code.

use toml::{Table, Value};

use super::*;

/// The files with an extension in a folder of the project.
fn files(folder: &str, extension: &str) -> Vec<PathBuf> {
    let entries = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(folder)).unwrap();
    let paths = entries.map(|entry| entry.unwrap().path());
    paths.filter(|path| path.extension().is_some_and(|found| found == extension)).collect()
}

/// Adds the required keys that a snippet leaves out.
fn complete(mut snippet: Table) -> String {
    let has_generator = snippet.get("mesh").is_some_and(|mesh| mesh.get("generator").is_some());
    let numbers = [("flow", "mach"), ("flow", "reynolds"), ("time", "step"), ("time", "end")];
    let mut required = Vec::from(numbers.map(|key| (key, Value::from(1))));
    required.extend((!has_generator).then(|| (("mesh", "file"), "mesh.msh".into())));
    for ((section, key), value) in required {
        let section = snippet.entry(section).or_insert(Table::new().into());
        section.as_table_mut().unwrap().entry(key).or_insert(value);
    }
    snippet.to_string()
}

#[test]
fn every_snippet_in_the_manual_loads() {
    let mut count = 0;
    for page in [files("", "md"), files("docs", "md")].concat() {
        for block in fs::read_to_string(&page).unwrap().split("```toml").skip(1) {
            let snippet = block.split("```").next().unwrap();
            let table: Table = snippet.parse().unwrap_or_else(|error| panic!("{}: {error}", page.display()));
            // The other TOML that a manual may show is a Cargo manifest.
            if !table.contains_key("dependencies") {
                Case::from_text(&complete(table), &[])
                    .unwrap_or_else(|error| panic!("{}: {error}", page.display()));
                count += 1;
            }
        }
    }
    assert!(count > 0);
}

/// Every key and every word to choose from in a schema.
fn vocabulary(schema: &serde_json::Value) -> Vec<String> {
    let keys = schema["properties"].as_object().into_iter().flatten();
    let mut words: Vec<_> = keys
        .clone()
        .filter(|(_, inner)| inner["type"] != "object")
        .map(|(key, _)| format!("{key}`"))
        .collect();
    let choices = schema["enum"].as_array().into_iter().flatten().chain(schema.get("const"));
    words.extend(choices.map(|choice| format!("`{choice}`")));
    let inner = keys.map(|(_, inner)| inner).chain(schema["oneOf"].as_array().into_iter().flatten());
    words.extend(
        inner.chain(schema.get("items")).chain(schema.get("additionalProperties")).flat_map(vocabulary),
    );
    words
}

#[test]
fn the_reference_covers_every_key_and_choice() {
    let reference = include_str!("../../../docs/case.md");
    for (section, schema) in SCHEMA["properties"].as_object().unwrap() {
        let heading = format!("## `[{section}");
        let text = reference.split_once(&heading).map_or("", |(_, rest)| rest.split("\n## ").next().unwrap());
        for word in vocabulary(schema) {
            assert!(text.contains(&word), "[{section}] does not mention {word}");
        }
    }
}

#[test]
fn every_case_in_configs_is_bundled() {
    for path in files("configs", "toml") {
        assert!(BUNDLED.iter().any(|bundled| path.file_stem().unwrap() == bundled.name), "{path:?}");
    }
}
