//! Files that survive a crash, a full disk and a second run.

pub(crate) mod files;
pub(crate) mod folder;
pub(crate) mod table;
pub(crate) mod transaction;
pub(crate) mod writer;
