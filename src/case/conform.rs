//! The check of a case's table against the schema.

use serde_json::Value as Json;
use toml::{Table, Value};

use super::SCHEMA;
use super::origin::{Origin, join};
use super::syntax::BACKSLASH;
use crate::{Error, Result, text};

/// What other programs and textbooks call a key, spelt as by [`text::fold`], with its section and its name here.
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

/// Checks each value alone, and evens out the ways to write it: `100.0` for `100`, `Primal_HDG` for `primal-hdg`.
pub(super) fn conform(table: Table, origin: &Origin) -> Result<Value> {
    let root = SchemaNode { key: String::new(), schema: &SCHEMA, origin };
    origin.removals().try_for_each(|key| root.check_removal(key))?;
    root.conform(table.into())
}

/// A place in the case, with the schema of what belongs there.
struct SchemaNode<'a> {
    key: String,
    schema: &'a Json,
    origin: &'a Origin,
}

impl<'a> SchemaNode<'a> {
    fn conform(&self, value: Value) -> Result<Value> {
        match (self.schema["type"].as_str(), value) {
            (_, value) if self.schema["enum"][0].is_boolean() => self.conform_switch(value),
            (_, value) if self.schema["enum"].is_array() => {
                self.conform_word(&value, words(&self.schema["enum"]).collect())
            }
            (_, Value::Table(table)) if !self.variants().is_empty() => self.conform_tagged(table),
            (Some("object"), Value::Table(table)) => self.conform_table(table),
            (Some("array"), Value::Array(items)) => self.conform_array(items),
            (Some("number" | "integer") | None, Value::Integer(whole)) if self.takes_numbers() => {
                self.conform_number(whole as f64)
            }
            (Some("number" | "integer") | None, Value::Float(number)) if self.takes_numbers() => {
                self.conform_number(number)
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
            (_, value) => Err(self.wrong_type(&value)),
        }
    }

    /// A schema with no single type is a boundary condition, or else a number or formula.
    fn takes_numbers(&self) -> bool {
        self.variants().is_empty()
    }

    fn conform_table(&self, table: Table) -> Result<Value> {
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
            Err(self.unknown_key(name))
        }
    }

    /// Refuses a key that no case could have here, since removing it would silently do nothing.
    fn check_removal(&self, key: &[String]) -> Result<()> {
        let [name, rest @ ..] = key else { return Ok(()) };
        let variant = self.variants().iter().find(|variant| variant["properties"].get(name).is_some());
        let schema = variant.or(self.variants().first()).unwrap_or(self.schema);
        self.inner(self.key.clone(), schema).member(name)?.check_removal(rest)
    }

    fn variants(&self) -> &'a [Json] {
        self.schema["oneOf"].as_array().map_or(&[], Vec::as_slice)
    }

    /// A table whose `kind` decides its other keys.
    fn conform_tagged(&self, mut table: Table) -> Result<Value> {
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
        *kind = tag.conform_word(kind, kinds)?;
        let schema = variants.iter().find(|variant| kind_of(variant) == kind.as_str()).unwrap_or(&Json::Null);
        self.inner(self.key.clone(), schema).conform_table(table)
    }

    fn conform_array(&self, items: Vec<Value>) -> Result<Value> {
        let bound = |keyword| self.schema[keyword].as_u64().map(|bound| bound as usize);
        let least = bound("minItems").unwrap_or(0);
        let most = bound("maxItems").unwrap_or(usize::MAX);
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

    fn conform_number(&self, number: f64) -> Result<Value> {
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

    fn conform_word(&self, value: &Value, choices: Vec<&str>) -> Result<Value> {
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
    fn conform_switch(&self, value: Value) -> Result<Value> {
        let choices = ["true", "false"].into_iter().chain(words(&self.schema["enum"]));
        let word = self.conform_word(&value, choices.collect())?;
        Ok(word.as_str().and_then(|word| word.parse().ok()).map_or(word, Value::Boolean))
    }

    fn unknown_key(&self, name: &str) -> Error {
        let key = join(&self.key, name);
        let known = || property_names(self.schema).filter(|&known| known != "kind");
        if let Some(kind) = kind_of(self.schema) {
            let error = self.origin.error_at(&key, format!("unknown key for a boundary of kind \"{kind}\""));
            return error.with_help(text::suggest(name, "its keys besides `kind`", known()));
        }
        let sections: Vec<_> = property_names(&SCHEMA)
            .filter(|&section| SCHEMA["properties"][section]["properties"].get(name).is_some())
            .collect();
        let synonym = OTHER_NAMES.iter().find(|(others, ..)| others.contains(&text::fold(name).as_str()));
        let help = if let Some((_, section, ours)) = synonym {
            let place = if self.key == *section { String::new() } else { format!(" in [{section}]") };
            format!("did you mean `{ours}`{place}?")
        } else if sections.is_empty() {
            text::suggest(
                name,
                if self.key.is_empty() { "the sections are" } else { "the keys here are" },
                known(),
            )
        } else {
            format!("`{name}` belongs in [{}]", sections.join("] or ["))
        };
        self.origin.error_at(&key, "unknown key").with_help(help)
    }

    fn wrong_type(&self, value: &Value) -> Error {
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

fn property_names(schema: &Json) -> impl Iterator<Item = &str> {
    schema["properties"].as_object().into_iter().flatten().map(|(name, _)| name.as_str())
}

fn kind_of(variant: &Json) -> Option<&str> {
    variant["properties"]["kind"]["const"].as_str()
}
