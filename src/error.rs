//! The one error type: what went wrong, where, and what to do about it.

/// A result whose error is fit to show to the user.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Something that stops a command.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    bad_input: bool,
    message: String,
    help: Option<String>,
}

impl Error {
    /// The user's input is at fault.
    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self { bad_input: true, message: message.into(), help: None }
    }

    /// Anything else went wrong.
    pub(crate) fn failure(message: impl Into<String>) -> Self {
        Self { bad_input: false, ..Self::input(message) }
    }

    /// Adds the cure.
    pub(crate) fn with_help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    /// The process exit status: 2 for bad input, 1 otherwise.
    pub fn exit_status(&self) -> u8 {
        if self.bad_input { 2 } else { 1 }
    }
}
