//! A run's life and its files, through the binary as a user meets them.

mod explicit;
#[cfg(feature = "cluster")]
mod factorisations;
mod failures;
mod fields;
mod folder;
mod internal;
mod log;
mod meshes;
mod published;
#[cfg(feature = "cluster")]
mod ranks;
mod restart;
mod results;
mod scaling;
mod scan;
mod shocks;
mod simulation;
mod solids;
mod support;
mod turbulence;
mod warnings;
