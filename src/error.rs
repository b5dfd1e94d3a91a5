//! The one error type: what went wrong, where, and what to do about it.

use std::fmt;
use std::ops::Range;
use std::path::Path;

use serde::{Deserialize, Serialize};

/// A result whose error is fit to show to the user.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Something that stops a command. It displays as the message, then the place and the cure where known.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Error {
    bad_input: bool,
    message: String,
    place: Option<Box<Location>>,
    help: Option<String>,
}

/// Where the fault lies: a file, a line of one, or a command-line argument.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Location {
    name: String,
    quotation: Option<Quotation>,
}

/// The offending line, cut to fit a terminal.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Quotation {
    line: usize,
    text: String,
    /// In characters of `text`.
    marked: Range<usize>,
}

impl Error {
    /// The user's input is at fault.
    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self { bad_input: true, message: message.into(), place: None, help: None }
    }

    /// Anything else went wrong.
    pub(crate) fn failure(message: impl Into<String>) -> Self {
        Self { bad_input: false, ..Self::input(message) }
    }

    /// Adds the cure.
    pub(crate) fn with_help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    /// Adds a cure to try before the one that it has.
    pub(crate) fn with_first_help(self, help: String) -> Self {
        let rest = self.help.as_ref().map(|rest| format!("\n  help: {rest}"));
        self.with_help(help + &rest.unwrap_or_default())
    }

    /// Adds the cure, if one is known.
    pub(crate) fn or_help(self, help: Option<String>) -> Self {
        Self { help: self.help.or(help), ..self }
    }

    /// Names the file or argument at fault.
    pub(crate) fn at(self, name: impl fmt::Display) -> Self {
        Self { place: Some(Box::new(Location { name: name.to_string(), quotation: None })), ..self }
    }

    /// Points at a line of a file, counted from 1.
    pub(crate) fn at_line(self, file: &Path, line: usize) -> Self {
        self.at(format_args!("{}:{line}", file.display()))
    }

    /// Points at a range of bytes in a file's text, and quotes the line.
    pub(crate) fn at_span(self, file: &Path, text: &str, span: Range<usize>) -> Self {
        /// Characters kept on either side of the start of the range.
        const CONTEXT: usize = 70;
        let (before, after) = text.split_at(text.floor_char_boundary(span.start));
        let line = before.matches('\n').count() + 1;
        let before = before.rsplit('\n').next().unwrap_or_default();
        let after = after.lines().next().unwrap_or_default();
        let column = before.chars().count();
        let start = column.min(CONTEXT);
        let width = after.char_indices().take(CONTEXT).take_while(|&(at, _)| at < span.len()).count();
        let text = (before.chars().skip(column - start).chain(after.chars().take(CONTEXT)))
            .map(|character| if character.is_control() { ' ' } else { character })
            .collect();
        let quotation = Some(Quotation { line, text, marked: start..start + width.max(1) });
        let name = format!("{}:{line}:{}", file.display(), column + 1);
        Self { place: Some(Box::new(Location { name, quotation })), ..self }
    }

    /// What went wrong, without the place or the cure.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// Whether the fault lies with a case, a mesh, a file or an argument, and not with the solver or the machine.
    pub fn is_bad_input(&self) -> bool {
        self.bad_input
    }

    /// The process exit status: 2 for bad input, 1 otherwise.
    pub fn exit_status(&self) -> u8 {
        if self.bad_input { 2 } else { 1 }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.message)?;
        if let Some(place) = &self.place {
            write!(out, "\n  --> {}", place.name)?;
            if let Some(Quotation { line, text, marked }) = &place.quotation {
                let indent = " ".repeat(marked.start);
                let marks = "^".repeat(marked.len());
                write!(out, "\n{line:>5} | {text}\n      | {indent}{marks}")?;
            }
        }
        if let Some(help) = &self.help {
            write!(out, "\n  help: {help}")?;
        }
        Ok(())
    }
}

impl std::error::Error for Error {}

impl From<schurflow_runtime::Error> for Error {
    fn from(error: schurflow_runtime::Error) -> Self {
        use schurflow_runtime::Error::{ReadTrace, Setting};
        Self { bad_input: matches!(error, Setting(_) | ReadTrace { .. }), ..Self::failure(error.to_string()) }
    }
}
