//! Resolves names, folds constants, and computes whatever repeats only once.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::operation::Operation;
use super::parse::{Term, leading_name, parse};
use super::program::{Instruction, Program};
use super::{Formula, FormulaError, MAX_DEFINITIONS, MAX_INSTRUCTIONS, Written};
use crate::text;

/// Whole powers up to this are taken by multiplication.
const MAX_WHOLE_EXPONENT: f64 = 8.0;

/// The names that formulas may use, and the instructions that compute them.
pub(crate) struct Compiler<'a> {
    definitions: &'a BTreeMap<String, Written>,
    /// Operands come before their users, and no instruction appears twice.
    instructions: Vec<Instruction>,
    positions: HashMap<Instruction, usize>,
    names: BTreeMap<&'a str, usize>,
    /// The definitions being resolved, outermost first.
    pending: Vec<&'a str>,
}

impl<'a> Compiler<'a> {
    /// Checks every definition, whether it is used or not.
    pub fn new(
        constants: &[(&'a str, f64)],
        definitions: &'a BTreeMap<String, Written>,
    ) -> Result<Self, FormulaError> {
        let mut compiler = Self {
            definitions,
            instructions: Vec::new(),
            positions: HashMap::new(),
            names: BTreeMap::new(),
            pending: Vec::new(),
        };
        let variables = ["x", "y", "z", "t"].into_iter().zip((0..).map(Instruction::Variable));
        let constants = (constants.iter().copied().chain([("pi", std::f64::consts::PI)]))
            .map(|(name, value)| (name, Instruction::Constant(value.to_bits())));
        for (name, instruction) in variables.chain(constants) {
            let position = compiler.add(instruction);
            compiler.names.insert(name, position);
        }
        for (count, name) in definitions.keys().enumerate() {
            let message = if count == MAX_DEFINITIONS {
                format!("there are more than {MAX_DEFINITIONS} definitions")
            } else if compiler.names.contains_key(name.as_str()) {
                format!("`{name}` is built in, so this definition needs another name")
            } else if name.is_empty() || leading_name(name) != name {
                "a name is a letter followed by letters, digits and `_`".into()
            } else {
                continue;
            };
            return Err(FormulaError::new(message).within(name));
        }
        definitions.keys().try_for_each(|name| compiler.resolve(name).map(drop))?;
        Ok(compiler)
    }

    pub fn compile(&mut self, written: &Written) -> Result<Formula, FormulaError> {
        let result = self.lower(written)?;
        if let Some(value) = self.constant(result).filter(|value| !value.is_finite()) {
            return Err(FormulaError::new(format!("the formula's value is {value}")));
        }
        let mut needed = BTreeSet::new();
        let mut unvisited = vec![result];
        while let Some(position) = unvisited.pop() {
            let is_new = needed.insert(position);
            if is_new && let Instruction::Apply(_, operands) = self.instructions[position] {
                unvisited.extend(operands);
            }
        }
        if needed.len() > MAX_INSTRUCTIONS {
            return Err(FormulaError::new(format!(
                "with its definitions, the formula takes over {MAX_INSTRUCTIONS} instructions"
            )));
        }
        let needed = Vec::from_iter(needed);
        let renumber = |old| needed.partition_point(|&position| position < old);
        let instructions = needed.iter().map(|&position| match self.instructions[position] {
            Instruction::Apply(operation, operands) => Instruction::Apply(operation, operands.map(renumber)),
            leaf => leaf,
        });
        Ok(Formula { written: written.clone(), program: Program(instructions.collect()).into() })
    }

    /// Adds the instructions of a formula and returns the position of its result.
    fn lower(&mut self, written: &Written) -> Result<usize, FormulaError> {
        let terms = match written {
            Written::Number(value) => vec![Term::Number(*value)],
            Written::Text(text) => parse(text)?,
        };
        let mut stack = Vec::new();
        for term in terms {
            let position = match term {
                Term::Number(value) => self.add(Instruction::Constant(value.to_bits())),
                Term::Name(name) => self.resolve(name)?,
                Term::Apply(operation) => {
                    let operands = stack.split_off(stack.len() - operation.arity());
                    self.apply(operation, [0, 1, 2].map(|index| *operands.get(index).unwrap_or(&operands[0])))
                }
            };
            stack.push(position);
        }
        Ok(stack[0])
    }

    fn resolve(&mut self, name: &str) -> Result<usize, FormulaError> {
        if let Some(&position) = self.names.get(name) {
            return Ok(position);
        }
        let Some((name, written)) = self.definitions.get_key_value(name) else {
            let known = self.names.keys().copied().chain(self.definitions.keys().map(String::as_str));
            let help = text::suggest(name, "add it to [define], or use one of", BTreeSet::from_iter(known));
            return Err(FormulaError::new(format!("unknown name `{name}`")).with_help(help));
        };
        if let Some(start) = self.pending.iter().position(|pending| pending == name) {
            let cycle = self.pending[start..].join(" -> ");
            return Err(FormulaError::new(format!("the definitions form a cycle: {cycle} -> {name}")));
        }
        self.pending.push(name);
        let position = self.lower(written).map_err(|error| error.within(name))?;
        self.pending.pop();
        self.names.insert(name, position);
        Ok(position)
    }

    fn apply(&mut self, operation: Operation, operands: [usize; 3]) -> usize {
        let instruction = match (operation, operands.map(|operand| self.constant(operand))) {
            (_, [Some(a), Some(b), Some(c)]) => Instruction::Constant(operation.apply([a, b, c]).to_bits()),
            (Operation::Power, [_, Some(exponent), _])
                if exponent.fract() == 0.0 && exponent.abs() <= MAX_WHOLE_EXPONENT =>
            {
                Instruction::Apply(Operation::WholePower, operands)
            }
            _ => Instruction::Apply(operation, operands),
        };
        self.add(instruction)
    }

    fn add(&mut self, instruction: Instruction) -> usize {
        *self.positions.entry(instruction).or_insert_with(|| {
            self.instructions.push(instruction);
            self.instructions.len() - 1
        })
    }

    fn constant(&self, position: usize) -> Option<f64> {
        if let Instruction::Constant(bits) = self.instructions[position] {
            Some(f64::from_bits(bits))
        } else {
            None
        }
    }
}
