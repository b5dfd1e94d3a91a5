//! Mesh files. The contents decide the format, not the name.

mod arrays;
mod cursor;
mod foreign;
mod gmsh;
mod gmsh_types;
mod kind;
mod listing;
mod ordinates;
mod su2;
mod vtk_types;

use std::path::Path;

use schurflow_kernels::shape::Point;

pub use self::arrays::{ElementShape, MeshArrays};
use super::connect::Draft;
use crate::error::{Error, Result};
use crate::text;

pub(super) fn file(path: &Path) -> Result<Draft> {
    let bytes = contents(path).map_err(|error| {
        Error::input(format!("cannot read the mesh {}: {error}", path.display()))
            .with_help("give the path of a Gmsh or SU2 file; in a case, it is relative to the case file")
    })?;
    parse(&bytes, path)
}

/// An airfoil's outline, from the trailing edge and back to it.
pub(super) fn outline(path: &Path) -> Result<Vec<Point>> {
    let bytes = contents(path).map_err(|error| {
        Error::input(format!("cannot read the ordinates {}: {error}", path.display()))
            .with_help("mesh.ordinates is relative to the case file")
    })?;
    ordinates::parse(&text::decode(&bytes), path)
}

fn contents(path: &Path) -> std::io::Result<Vec<u8>> {
    // A device or a pipe could be endless.
    if path.metadata()?.is_file() {
        std::fs::read(path)
    } else {
        Err(std::io::Error::other("it is not a file"))
    }
}

/// `path` names the file in messages.
pub(super) fn parse(bytes: &[u8], path: &Path) -> Result<Draft> {
    let listing = if gmsh::is_binary(bytes) {
        gmsh::parse(bytes, path)?
    } else {
        let text = text::decode(bytes);
        if text.contains("$MeshFormat") {
            gmsh::parse(text.as_bytes(), path)?
        } else if let Some(start) = su2::find_dimension(&text) {
            su2::parse(&text, start, path)?
        } else {
            return Err(foreign::refusal(bytes, &text).at(path.display()));
        }
    };
    listing.draft().map_err(|error| error.at(path.display()))
}
