//! The JSON Schema of a case, and the check of a case's table against it.

use std::sync::LazyLock;

use schemars::generate::SchemaSettings;
use schemars::transform::RecursiveTransform;
use serde_json::Value as Json;
use toml::{Table, Value};

use super::Settings;
use super::origin::{BACKSLASH, Origin, join};
use crate::{Error, Result, text};

/// What other programs and textbooks call a key, folded, with its section and its name here.
const OTHER_NAMES: [(&[&str], &str, &str); 11] = [
    (&["re", "reynolds-number"], "flow", "reynolds"),
    (&["m", "ma", "mach-number"], "flow", "mach"),
    (&["pr", "prandtl-number"], "flow", "prandtl"),
    (&["aoa", "alpha", "incidence"], "flow", "angle_of_attack"),
    (&["chord", "l-ref", "ref-length"], "flow", "reference_length"),
    (&["dt", "time-step", "timestep", "delta-t", "deltat"], "time", "step"),
    (&["tend", "t-end", "end-time", "endtime", "final-time"], "time", "end"),
    (&["degree", "polynomial-order"], "space", "order"),
    (&["rho"], "initial", "density"),
    (&["nu", "mu"], "flow", "reynolds"),
    (&["out", "folder"], "output", "directory"),
];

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

/// Checks each value alone, and evens out the ways to write it: `100.0` for `100`, `Primal_HDG` for `primal-hdg`.
pub(super) fn conform(table: Table, origin: &Origin) -> Result<Value> {
    let root = Entry { key: String::new(), schema: &SCHEMA, origin };
    origin.removals().try_for_each(|key| root.recognise(key))?;
    root.conform(table.into())
}

/// A place in the case, with the schema of what belongs there.
struct Entry<'a> {
    key: String,
    schema: &'a Json,
    origin: &'a Origin,
}

impl<'a> Entry<'a> {
    fn conform(&self, value: Value) -> Result<Value> {
        match (self.schema["type"].as_str(), value) {
            (_, value) if self.schema["enum"][0].is_boolean() => self.switch(value),
            (_, value) if self.schema["enum"].is_array() => {
                self.word(&value, words(&self.schema["enum"]).collect())
            }
            (_, Value::Table(table)) if !self.variants().is_empty() => self.tagged(table),
            (Some("object"), Value::Table(table)) => self.table(table),
            (Some("array"), Value::Array(items)) => self.array(items),
            (Some("number" | "integer") | None, Value::Integer(whole)) if self.takes_numbers() => {
                self.number(whole as f64)
            }
            (Some("number" | "integer") | None, Value::Float(number)) if self.takes_numbers() => {
                self.number(number)
            }
            (Some("string"), Value::Integer(digits)) => Ok(digits.to_string().into()),
            (Some("string"), Value::String(text)) if text.is_empty() => Err(self.error("must not be empty")),
            (Some("string"), Value::String(text)) if text.contains(char::is_control) => {
                Err(self.error(format!("{text:?} holds a control character")).with_help(BACKSLASH))
            }
            (Some("string"), value @ Value::String(_)) | (Some("boolean"), value @ Value::Boolean(_)) => {
                Ok(value)
            }
            (None, value @ Value::String(_)) if self.takes_numbers() => Ok(value),
            (_, value) => Err(self.mismatch(&value)),
        }
    }

    /// A schema with no single type is a boundary condition, or else a number or formula.
    fn takes_numbers(&self) -> bool {
        self.variants().is_empty()
    }

    fn table(&self, table: Table) -> Result<Value> {
        let mut conformed = Table::new();
        for (name, value) in table {
            let value = self.member(&name)?.conform(value)?;
            conformed.insert(name, value);
        }
        match words(&self.schema["required"]).find(|&name| !conformed.contains_key(name)) {
            Some(name) => Err(self.origin.error_at(&join(&self.key, name), "is required but missing")),
            None => Ok(conformed.into()),
        }
    }

    fn member(&self, name: &str) -> Result<Self> {
        let schema = self.schema["properties"].get(name).unwrap_or(&self.schema["additionalProperties"]);
        if schema.is_object() {
            Ok(self.inner(join(&self.key, name), schema))
        } else {
            Err(self.unknown(name))
        }
    }

    /// Refuses a key that no case could have here, since removing it would silently do nothing.
    fn recognise(&self, key: &[String]) -> Result<()> {
        let [name, rest @ ..] = key else { return Ok(()) };
        let variant = self.variants().iter().find(|variant| variant["properties"].get(name).is_some());
        let schema = variant.or(self.variants().first()).unwrap_or(self.schema);
        self.inner(self.key.clone(), schema).member(name)?.recognise(rest)
    }

    fn variants(&self) -> &'a [Json] {
        self.schema["oneOf"].as_array().map_or(&[], Vec::as_slice)
    }

    /// A table whose `kind` decides its other keys.
    fn tagged(&self, mut table: Table) -> Result<Value> {
        let variants = self.variants();
        let kinds: Vec<_> = variants.iter().filter_map(kind_of).collect();
        let tag = self.inner(join(&self.key, "kind"), self.schema);
        let Some(kind) = table.get_mut("kind") else {
            return Err(match text::closest("kind", table.keys().map(String::as_str)) {
                Some(name) => self
                    .inner(join(&self.key, name), self.schema)
                    .error("unknown key")
                    .with_help("did you mean `kind`?"),
                None => tag
                    .error("is required but missing")
                    .with_help(format!("the kinds are {}", text::list(kinds))),
            });
        };
        *kind = tag.word(kind, kinds)?;
        let schema = variants.iter().find(|variant| kind_of(variant) == kind.as_str()).unwrap_or(&Json::Null);
        self.inner(self.key.clone(), schema).table(table)
    }

    fn array(&self, items: Vec<Value>) -> Result<Value> {
        let bound = |keyword| self.schema[keyword].as_u64().map(|bound| bound as usize);
        let (least, most) = (bound("minItems").unwrap_or(0), bound("maxItems").unwrap_or(usize::MAX));
        if !(least..=most).contains(&items.len()) {
            let wanted = match most {
                usize::MAX => format!("{least} or more"),
                _ if most == least => least.to_string(),
                _ => format!("{least} or {most}"),
            };
            let error = self.error(format!("needs {wanted} entries, not {}", items.len()));
            return Err(error.or_help((items.len() > most).then(|| SPLIT_BY_COMMA.into())));
        }
        let item =
            |(index, item)| self.inner(format!("{}[{index}]", self.key), &self.schema["items"]).conform(item);
        items.into_iter().enumerate().map(item).collect::<Result<_>>().map(Value::Array)
    }

    fn number(&self, number: f64) -> Result<Value> {
        /// Up to here every whole number is exact in floating point.
        const LARGEST_WHOLE: f64 = 9e15;
        let bounds = [
            ("minimum", "at least", f64::ge as fn(&f64, &f64) -> bool),
            ("exclusiveMinimum", "above", f64::gt),
            ("maximum", "at most", f64::le),
            ("exclusiveMaximum", "below", f64::lt),
        ];
        let bounds = bounds.map(|(keyword, words, holds)| {
            self.schema[keyword].as_f64().map(|bound| (format!("{words} {bound}"), holds(&number, &bound)))
        });
        let shown = format!("{number:?}");
        let refuse =
            |wanted: &str| Err(self.error(format!("must be {wanted}, not {}", shown.trim_end_matches(".0"))));
        if !number.is_finite() {
            refuse("a finite number")
        } else if bounds.iter().flatten().any(|(_, holds)| !holds) {
            refuse(&bounds.into_iter().flatten().map(|(words, _)| words).collect::<Vec<_>>().join(" and "))
        } else if self.schema["type"] != "integer" {
            Ok(number.into())
        } else if number.fract() != 0.0 {
            refuse("a whole number")
        } else if number > LARGEST_WHOLE {
            refuse(&format!("at most {LARGEST_WHOLE:e}"))
        } else {
            Ok((number as i64).into())
        }
    }

    fn word(&self, value: &Value, choices: Vec<&str>) -> Result<Value> {
        let word = value.as_str().map_or_else(|| value.to_string(), String::from);
        let letters = |word| text::fold(word).replace('-', "");
        match choices.iter().find(|choice| letters(choice) == letters(&word)) {
            Some(&choice) => Ok(choice.into()),
            None => Err(self
                .error(format!("`{word:.60}` is not one of {}", text::list(&choices)))
                .or_help(text::closest(&word, choices).map(|choice| format!("did you mean `{choice}`?")))),
        }
    }

    /// True, false, or one of some words.
    fn switch(&self, value: Value) -> Result<Value> {
        let choices = ["true", "false"].into_iter().chain(words(&self.schema["enum"]));
        let word = self.word(&value, choices.collect())?;
        Ok(word.as_str().and_then(|word| word.parse().ok()).map_or(word, Value::Boolean))
    }

    fn unknown(&self, name: &str) -> Error {
        let key = join(&self.key, name);
        let known = || names(self.schema).filter(|&known| known != "kind");
        if let Some(kind) = kind_of(self.schema) {
            let error = self.origin.error_at(&key, format!("unknown key for a boundary of kind \"{kind}\""));
            return error.with_help(text::suggest(name, "its keys besides `kind`", known()));
        }
        let homes: Vec<_> = names(&SCHEMA)
            .filter(|&section| SCHEMA["properties"][section]["properties"].get(name).is_some())
            .collect();
        let synonym = OTHER_NAMES.iter().find(|(others, ..)| others.contains(&text::fold(name).as_str()));
        let help = if let Some((_, section, ours)) = synonym {
            let place = if self.key == *section { String::new() } else { format!(" in [{section}]") };
            format!("did you mean `{ours}`{place}?")
        } else if homes.is_empty() {
            text::suggest(
                name,
                if self.key.is_empty() { "the sections are" } else { "the keys here are" },
                known(),
            )
        } else {
            format!("`{name}` belongs in [{}]", homes.join("] or ["))
        };
        self.origin.error_at(&key, "unknown key").with_help(help)
    }

    fn mismatch(&self, value: &Value) -> Error {
        let wanted = match self.schema["type"].as_str() {
            Some("array") => "a list in square brackets",
            Some("boolean") => "true or false",
            Some("integer") => "a whole number",
            Some("number") => "a number",
            Some("string") => "text in quotes",
            None if self.takes_numbers() => "a number or a formula",
            _ => "a table of keys",
        };
        let help = value.as_str().filter(|_| wanted.ends_with("number")).map(|text| {
            text::decimal_comma(text)
                .unwrap_or_else(|| "write it in digits, without quotes; this key takes no formula".into())
        });
        self.error(format!("must be {wanted}, not {:.60}", value.to_string())).or_help(help)
    }

    fn inner(&self, key: String, schema: &'a Json) -> Self {
        Self { key, schema, origin: self.origin }
    }

    fn error(&self, message: impl std::fmt::Display) -> Error {
        self.origin.error_at(&self.key, message)
    }
}

/// The likely cause of a list that is too long.
pub(super) const SPLIT_BY_COMMA: &str = "a decimal comma splits a number in two: write 0.5, not 0,5";

fn words(list: &Json) -> impl Iterator<Item = &str> {
    list.as_array().into_iter().flatten().filter_map(Json::as_str)
}

fn names(schema: &Json) -> impl Iterator<Item = &str> {
    schema["properties"].as_object().into_iter().flatten().map(|(name, _)| name.as_str())
}

fn kind_of(variant: &Json) -> Option<&str> {
    variant["properties"]["kind"]["const"].as_str()
}
