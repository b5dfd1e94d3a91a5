//! A run's life and its files, through the binary as a user meets them.

mod failures;
mod fields;
mod folder;
mod restart;
mod results;
mod support;
