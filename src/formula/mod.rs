//! Formulas in `x`, `y`, `z` and `t`, compiled for evaluation at every quadrature point.

mod compile;
mod operation;
mod parse;
mod program;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use schemars::JsonSchema;
use schurflow_kernels::shape::Point;
use serde::{Deserialize, Serialize};

pub(crate) use compile::Compiler;
use program::{Instruction, Program, TIME};

/// Characters in one formula.
const MAX_LENGTH: usize = 10_000;
/// Brackets, calls and operators open at once.
const MAX_NESTING: usize = 100;
/// Names in `[define]`.
const MAX_DEFINITIONS: usize = 500;
/// Distinct numbers and operations in a formula and the definitions it uses.
const MAX_INSTRUCTIONS: usize = 4096;

/// A number or a formula.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub(crate) enum Written {
    Number(f64),
    Text(String),
}

/// A function of position and time. It is cheap to clone, and evaluating it never allocates.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(from = "Written", into = "Written")]
#[schemars(description = "A number or a formula.")]
pub(crate) struct Formula {
    written: Written,
    program: Arc<Program>,
}

impl Formula {
    pub fn constant(value: f64) -> Self {
        Written::Number(value).into()
    }

    pub fn eval(&self, [x, y, z]: Point, time: f64) -> f64 {
        self.program.value([x, y, z, time])
    }

    /// The exact derivative in time.
    pub fn rate(&self, [x, y, z]: Point, time: f64) -> f64 {
        self.program.rate([x, y, z, time])
    }

    pub fn depends_on_time(&self) -> bool {
        self.program.reads(TIME)
    }

    pub fn depends_on_space(&self) -> bool {
        (0..TIME).any(|axis| self.program.reads(axis))
    }

    /// The value, if it is the same everywhere and always.
    pub fn as_constant(&self) -> Option<f64> {
        (!self.depends_on_time() && !self.depends_on_space()).then(|| self.eval([0.0; 3], 0.0))
    }

    pub fn written(&self) -> &Written {
        &self.written
    }
}

impl Default for Formula {
    fn default() -> Self {
        Self::constant(0.0)
    }
}

/// Text evaluates to NaN until it has been through a [`Compiler`], which knows the names.
impl From<Written> for Formula {
    fn from(written: Written) -> Self {
        let value = if let Written::Number(value) = written { value } else { f64::NAN };
        Self { written, program: Program(vec![Instruction::Constant(value.to_bits())]).into() }
    }
}

impl From<Formula> for Written {
    fn from(formula: Formula) -> Self {
        formula.written
    }
}

/// Why a formula was refused.
#[derive(Debug)]
pub(crate) struct FormulaError {
    /// The definition at fault, when it is not the formula being compiled.
    pub definition: Option<String>,
    pub message: String,
    pub help: Option<String>,
}

impl FormulaError {
    fn new(message: impl Into<String>) -> Self {
        Self { definition: None, message: message.into(), help: None }
    }

    fn with_help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    /// Blames a definition, unless one that it uses is blamed already.
    fn within(self, name: &str) -> Self {
        Self { definition: self.definition.or_else(|| Some(name.into())), ..self }
    }
}
