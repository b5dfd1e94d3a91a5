//! SU2's text format, with the codes of its high-order solver.

use std::path::Path;

use schurflow_kernels::shape::Shape;

use super::cursor::Cursor;
use super::gmsh_types::{self, listed_in_turn};
use super::kind::Kind;
use super::listing::{Heading, Listing};
use super::vtk_types;
use crate::error::Result;

/// The code of a single point, which old partitioned files list under markers.
const VERTEX: i32 = 1;

const PYRAMID: i32 = 14;

/// The owner of the elements that are under no marker.
const INTERIOR: i32 = -1;

/// Where the value of `NDIME` starts.
pub(super) fn find_dimension(text: &str) -> Option<usize> {
    let mut start = 0;
    text.split_inclusive('\n').find_map(|line| {
        start += line.len();
        let (key, value) = line.split_once('=')?;
        key.trim().eq_ignore_ascii_case("NDIME").then(|| start - value.len())
    })
}

pub(super) fn parse(text: &str, dimension_at: usize, path: &Path) -> Result<Listing> {
    let [mut cursor, mut ahead] = [0, dimension_at].map(|start| Cursor::new(text.as_bytes(), start, path));
    (cursor.comment, ahead.comment) = (Some(b'%'), Some(b'%'));
    let dimension = match ahead.integer("the dimension")? {
        dimension @ 2..=3 => dimension as usize,
        other => return Err(ahead.error(format!("NDIME must be 2 or 3, not {other}"))),
    };
    let mut listing = Listing::default();
    let mut announced = 0;
    let mut named = 0;
    let mut listed = 0;
    // Lines outside the sections are skipped, but numbers straight after one mean that its count is too low.
    let mut after_section = false;
    while !cursor.at_end() {
        let word = cursor.word();
        if !cursor.accept(b'=') {
            if after_section && word.first().is_some_and(|byte| b"+-.0123456789".contains(byte)) {
                return Err(cursor.unexpected(word, "a keyword such as NPOIN="));
            }
            cursor.line();
            continue;
        }
        let keyword = word.to_ascii_uppercase();
        after_section = matches!(&keyword[..], b"NELEM" | b"NPOIN" | b"MARKER_ELEMS");
        match &keyword[..] {
            b"NZONE" if cursor.integer("the number of zones")? > 1 => {
                return Err(cursor
                    .error("meshes of several zones are not supported")
                    .with_help("save one zone to a file"));
            }
            b"NELEM" => elements(&mut cursor, &mut listing, INTERIOR)?,
            b"NPOIN" => points(&mut cursor, &mut listing, dimension)?,
            b"NMARK" => announced = cursor.count("markers")?,
            b"MARKER_TAG" => {
                named += 1;
                let name = String::from_utf8_lossy(cursor.line()).trim_matches(['"', '\'']).to_owned();
                listing
                    .names
                    .insert((dimension - 1, named), Vec::from_iter((!name.is_empty()).then_some(name)));
            }
            b"MARKER_ELEMS" => {
                listed += 1;
                elements(&mut cursor, &mut listing, named)?;
            }
            _ => _ = cursor.line(),
        }
    }
    if listed < announced {
        return Err(cursor.truncated(&format!("marker {} of {announced}", listed + 1)));
    }
    Ok(listing)
}

fn points(cursor: &mut Cursor, listing: &mut Listing, dimension: usize) -> Result<()> {
    let count = cursor.count("points")?;
    cursor.line();
    for number in 0..count as u64 {
        let (point, start) = cursor.point(dimension)?;
        listing.nodes.push((number, point));
        cursor.end_record(start, 2)?;
    }
    Ok(())
}

fn elements(cursor: &mut Cursor, listing: &mut Listing, owner: i32) -> Result<()> {
    let count = cursor.count("elements")?;
    if !cursor.at_end() && cursor.accept(b'S') {
        // SEND_TO, under the marker of a partition's edge.
        cursor.line();
    }
    for number in 0..count as u64 {
        let code = cursor.integer("an element type")?;
        let start = cursor.item();
        let heading = |code| Heading { number, code, owner, entity: owner };
        // Gmsh gives a quadratic pyramid the code of a straight one, then its nodes in Gmsh's own sequence, then
        // its number. Negative codes keep Gmsh's types apart from SU2's.
        let by_gmsh = |code: i32| gmsh_types::kind(-code);
        match code {
            VERTEX => {}
            PYRAMID if cursor.words_left() == 13 + 1 => {
                listing.read_element(cursor, heading(-19), by_gmsh)?
            }
            PYRAMID if cursor.words_left() == 14 + 1 => {
                listing.read_element(cursor, heading(-14), by_gmsh)?
            }
            _ => listing.read_element(cursor, heading(code), kind)?,
        }
        cursor.end_record(start, 2)?;
    }
    Ok(())
}

/// A code is VTK's for the shape, plus 100 for each geometric order above 1, plus 10000 times a figure for the
/// order of SU2's own solution. Curved elements list their nodes row by row.
fn kind(code: i32) -> Option<Kind> {
    let shape = match code % 100 {
        3 => Shape::Line,
        5 => Shape::Triangle,
        9 => Shape::Quad,
        10 => Shape::Tet,
        12 => Shape::Hex,
        13 => Shape::Prism,
        PYRAMID => Shape::Pyramid,
        _ => return vtk_types::quadratic(code),
    };
    match code as usize % 10_000 / 100 + 1 {
        _ if code >= 1_000_000 => None,
        1 => Some(listed_in_turn(shape, 1, true)),
        order @ 2..=5 => Some(Kind::new(shape, order, &shape.lattice(order))),
        _ => None,
    }
}
