//! Meshes: reading, generating, connecting and dividing them.

mod part;

pub(crate) use part::{Element, Link, Neighbour, Part, Patch};
