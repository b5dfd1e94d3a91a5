//! Mesh files. The contents decide the format, not the name.

mod cursor;
mod gmsh;
mod gmsh_types;
mod kind;
mod listing;
mod su2;

use std::path::Path;

use super::connect::Draft;
use crate::error::{Error, Result};
use crate::text;

pub(super) fn file(path: &Path) -> Result<Draft> {
    // A device or a pipe could be endless, and every rank has to read the same bytes.
    let regular = |metadata: std::fs::Metadata| match metadata.is_file() {
        true => std::fs::read(path),
        false => Err(std::io::Error::other("it is not a file")),
    };
    let bytes = path.metadata().and_then(regular).map_err(|error| {
        Error::input(format!("cannot read the mesh {}: {error}", path.display()))
            .with_help("give the path of a Gmsh or SU2 file; in a case, it is relative to the case file")
    })?;
    parse(&bytes, path)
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
        } else if text.trim().is_empty() {
            return Err(Error::input("the mesh file is empty")
                .with_help("export it again")
                .at(path.display()));
        } else {
            return Err(Error::input(
                "this is not a Gmsh or SU2 mesh: it has neither $MeshFormat nor NDIME=",
            )
            .with_help(
                "save it in Gmsh's format 4.1 or 2.2, uncompressed; `gmsh -2 FILE.geo` meshes a geometry",
            )
            .at(path.display()));
        }
    };
    listing.draft().map_err(|error| error.at(path.display()))
}
