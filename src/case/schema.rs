//! The JSON Schema of a case.

use std::sync::LazyLock;

use schemars::generate::SchemaSettings;
use schemars::transform::RecursiveTransform;
use serde_json::Value as Json;

use super::Settings;

/// The schema, with no references in it.
pub(crate) static SCHEMA: LazyLock<Json> = LazyLock::new(|| {
    let settings = SchemaSettings::draft07().with(|settings| settings.inline_subschemas = true);
    let generator = settings.with_transform(RecursiveTransform(drop_null)).into_generator();
    let mut schema = generator.into_root_schema_for::<Settings>();
    schema.insert("title".into(), "schurflow case".into());
    schema.to_value()
});

/// TOML has no null: an optional key is simply left out.
fn drop_null(schema: &mut schemars::Schema) {
    let Some(schema) = schema.as_object_mut() else { return };
    schema.retain(|keyword, value| keyword != "default" || !(value.is_null() || value.is_object()));
    for keyword in ["type", "enum", "anyOf"] {
        if let Some(Json::Array(options)) = schema.get_mut(keyword) {
            options.retain(|option| !option.is_null() && option != "null" && option["type"] != "null");
        }
    }
    if let Some([only]) = schema.get("type").and_then(Json::as_array).map(Vec::as_slice) {
        schema.insert("type".into(), only.clone());
    }
    if let Some([Json::Object(only)]) = schema.get("anyOf").and_then(Json::as_array).map(Vec::as_slice) {
        let only = only.clone();
        schema.shift_remove("anyOf");
        for (keyword, value) in only {
            schema.entry(keyword).or_insert(value);
        }
    }
}
