//! From a formula's text to its terms in postfix order.

use super::operation::{FUNCTIONS, Operation};
use super::{FormulaError, MAX_LENGTH, MAX_NESTING};
use crate::text;

#[derive(Clone, Copy, Debug)]
pub(super) enum Term<'a> {
    Number(f64),
    Name(&'a str),
    Apply(Operation),
}

/// Infix operators with their precedence. Where one spelling starts another, the longer comes first.
const INFIX: &[(&str, Operation, u8)] = &[
    ("<=", Operation::LessOrEqual, COMPARISON),
    ("<", Operation::Less, COMPARISON),
    (">=", Operation::GreaterOrEqual, COMPARISON),
    (">", Operation::Greater, COMPARISON),
    ("+", Operation::Add, SUM),
    ("-", Operation::Subtract, SUM),
    ("−", Operation::Subtract, SUM),
    ("**", Operation::Power, POWER),
    ("^", Operation::Power, POWER),
    ("*", Operation::Multiply, PRODUCT),
    ("/", Operation::Divide, PRODUCT),
];
const COMPARISON: u8 = 1;
const SUM: u8 = 2;
const PRODUCT: u8 = 3;
const POWER: u8 = 4;

pub(super) fn parse(text: &str) -> Result<Vec<Term<'_>>, FormulaError> {
    if text.chars().count() > MAX_LENGTH {
        let help = "name its parts in [define]";
        return Err(
            FormulaError::new(format!("the formula is longer than {MAX_LENGTH} characters")).with_help(help)
        );
    }
    let mut parser = Parser { text, rest: text.trim_start(), terms: Vec::new(), depth: 0 };
    parser.expression(0)?;
    if parser.rest.is_empty() { Ok(parser.terms) } else { Err(parser.expected("an operator")) }
}

/// The name that `text` starts with, which may be empty.
pub(super) fn leading_name(text: &str) -> &str {
    let belongs = |at: usize, c: char| c.is_alphabetic() || c == '_' || (at > 0 && c.is_ascii_digit());
    text.char_indices().find(|&(at, c)| !belongs(at, c)).map_or(text, |(at, _)| &text[..at])
}

struct Parser<'a> {
    text: &'a str,
    /// What is still to read, with no leading space.
    rest: &'a str,
    terms: Vec<Term<'a>>,
    depth: usize,
}

impl Parser<'_> {
    fn eat(&mut self, token: &str) -> bool {
        let Some(rest) = self.rest.strip_prefix(token) else { return false };
        self.rest = rest.trim_start();
        true
    }

    /// Reads an operand and the operators of at least precedence `weakest` that follow it.
    fn expression(&mut self, weakest: u8) -> Result<(), FormulaError> {
        self.depth += 1;
        if self.depth > MAX_NESTING {
            let error = FormulaError::new(format!("the formula is nested more than {MAX_NESTING} deep"));
            return Err(error.with_help("name its parts in [define]"));
        }
        self.operand()?;
        let mut has_compared = false;
        while let Some(&(token, operation, precedence)) =
            INFIX.iter().find(|(token, ..)| self.rest.starts_with(token))
            && precedence >= weakest
        {
            if precedence == COMPARISON && has_compared {
                return Err(
                    FormulaError::new("comparisons cannot be chained").with_help("write (a < b)*(b < c)")
                );
            }
            has_compared |= precedence == COMPARISON;
            self.eat(token);
            // Powers group to the right, the others to the left.
            self.expression((precedence + 1).min(POWER))?;
            self.terms.push(Term::Apply(operation));
        }
        self.depth -= 1;
        Ok(())
    }

    fn operand(&mut self) -> Result<(), FormulaError> {
        let name = leading_name(self.rest);
        if self.eat("-") || self.eat("−") {
            self.expression(POWER)?;
            self.terms.push(Term::Apply(Operation::Negate));
        } else if self.eat("+") {
            self.expression(POWER)?;
        } else if self.eat("(") {
            self.expression(0)?;
            self.close()?;
        } else if name.is_empty() {
            self.number()?;
        } else {
            self.eat(name);
            if self.eat("(") { self.call(name)? } else { self.terms.push(Term::Name(name)) }
        }
        Ok(())
    }

    fn number(&mut self) -> Result<(), FormulaError> {
        let bytes = self.rest.as_bytes();
        let mut length = bytes.iter().take_while(|&&byte| byte.is_ascii_digit() || byte == b'.').count();
        if let [b'e' | b'E', b'0'..=b'9', ..] | [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] = bytes[length..]
        {
            length += 2 + bytes[length + 2..].iter().take_while(|byte| byte.is_ascii_digit()).count();
        }
        let digits = &self.rest[..length];
        self.terms.push(Term::Number(digits.parse().map_err(|_| self.expected("a number, a name or `(`"))?));
        self.eat(digits);
        Ok(())
    }

    fn call(&mut self, name: &str) -> Result<(), FormulaError> {
        let Some(&(_, operation)) = FUNCTIONS.iter().find(|&&(known, _)| known == name) else {
            let help = text::suggest(name, "the functions are", FUNCTIONS.iter().map(|&(known, _)| known));
            return Err(FormulaError::new(format!("unknown function `{name}`")).with_help(help));
        };
        let arguments = self.rest;
        let mut count = 0;
        while count == 0 || self.eat(",") {
            self.expression(0)?;
            count += 1;
        }
        self.close()?;
        let arity = operation.arity();
        if count != arity {
            let plural = if arity == 1 { "" } else { "s" };
            let help = text::decimal_comma(&arguments[..arguments.len() - self.rest.len()]);
            let error = FormulaError::new(format!("`{name}` takes {arity} argument{plural}, not {count}"));
            return Err(FormulaError { help, ..error });
        }
        self.terms.push(Term::Apply(operation));
        Ok(())
    }

    fn close(&mut self) -> Result<(), FormulaError> {
        if self.eat(")") { Ok(()) } else { Err(self.expected("an operator or `)`")) }
    }

    fn expected(&self, what: &str) -> FormulaError {
        let Some(found) = self.rest.chars().next() else {
            return FormulaError::new(format!("the formula ends where {what} should follow"));
        };
        let read = &self.text[..self.text.len() - self.rest.len()];
        let help = if found == ',' {
            text::decimal_comma(&self.text[read.trim_end_matches(|c: char| c.is_ascii_digit()).len()..])
        } else {
            (found.is_alphabetic() || found == '(').then(|| "a product needs its `*`, as in 2*x".into())
        };
        let position = read.chars().count() + 1;
        let found = found.escape_debug();
        FormulaError {
            help,
            ..FormulaError::new(format!("expected {what} at character {position}, found `{found}`"))
        }
    }
}
