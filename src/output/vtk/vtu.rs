//! VTK's XML files: a rank's piece of Lagrange cells, the markup round its arrays, and the index of several files.

use std::iter::Sum;

use bytemuck::{Pod, Zeroable};
use schurflow_runtime::Runtime;

use super::cells::cells_of;
use crate::output::field::{Cell, Field, Stencil, per_shape};

/// The cells that one task samples.
const BLOCK_CELLS: usize = 16;

/// Values at the lattice points of some cells in turn.
pub(crate) struct Quantity {
    name: &'static str,
    components: usize,
    values: Vec<f64>,
}

impl Quantity {
    pub fn new<const N: usize>(name: &'static str, values: impl IntoIterator<Item = [f64; N]>) -> Self {
        let mut values: Vec<f64> = values.into_iter().flatten().collect();
        values.shrink_to_fit();
        Self { name, components: N, values }
    }
}

/// A run of a field's cells, to be sampled.
pub(crate) struct Block<'a> {
    /// The place of the first in the field.
    pub first: usize,
    pub cells: &'a [Cell],
    /// For each of them, at the points that files show.
    pub stencils: Vec<&'a Stencil>,
}

/// One rank's cells, sampled and ready to write. They share no points, since the solution jumps between them.
pub(crate) struct Piece {
    /// By block: the points, then each quantity.
    blocks: Vec<Vec<Quantity>>,
    connectivity: Vec<i64>,
    offsets: Vec<i64>,
    types: Vec<u8>,
    elements: Vec<i64>,
    ranks: Vec<i64>,
}

/// How much a piece holds.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Size {
    points: usize,
    cells: usize,
    /// The entries of the connectivity.
    connections: usize,
}

/// A piece's bytes of one array, between the markup that stands round that array in a file.
pub(super) struct Array<'a> {
    pub before: String,
    pub parts: Vec<&'a [u8]>,
    pub after: String,
}

impl Sum for Size {
    fn sum<Sizes: Iterator<Item = Self>>(sizes: Sizes) -> Self {
        sizes.fold(Self::default(), |sum, size| Self {
            points: sum.points + size.points,
            cells: sum.cells + size.cells,
            connections: sum.connections + size.connections,
        })
    }
}

impl Piece {
    /// `sample` gives the same quantities for every block, even an empty one.
    pub fn new(runtime: &Runtime, field: &Field, sample: impl Fn(&Block) -> Vec<Quantity> + Sync) -> Self {
        let order = field.layout.lattice_order();
        let stencils = per_shape(field.shapes(), |shape| Stencil::lattice(field.layout, shape, order));
        let sample_block = |number: usize| {
            let first = number * BLOCK_CELLS;
            let cells = &field.cells[first..field.cells.len().min(first + BLOCK_CELLS)];
            let block =
                Block { first, cells, stencils: cells.iter().map(|cell| &stencils[&cell.shape]).collect() };
            let points =
                cells.iter().zip(&block.stencils).flat_map(|(cell, stencil)| stencil.positions(cell));
            std::iter::once(Quantity::new("points", points)).chain(sample(&block)).collect()
        };
        // A rank without elements still names its arrays.
        let count = field.cells.len().div_ceil(BLOCK_CELLS).max(1);
        let mut piece = Self {
            blocks: runtime.map("output", count, sample_block),
            connectivity: Vec::new(),
            offsets: Vec::new(),
            types: Vec::new(),
            elements: Vec::new(),
            ranks: Vec::new(),
        };

        let shown = per_shape(field.shapes(), |shape| cells_of(shape, order));
        let mut first_point = 0;
        for cell in &field.cells {
            for lagrange in &shown[&cell.shape] {
                piece.connectivity.extend(lagrange.points.iter().map(|place| (first_point + place) as i64));
                piece.offsets.push(piece.connectivity.len() as i64);
                piece.types.push(lagrange.code);
                piece.elements.push(cell.id as i64);
            }
            first_point += cell.shape.count(order);
        }
        piece.ranks = vec![runtime.world().rank() as i64; piece.types.len()];
        piece
    }

    pub(super) fn size(&self) -> Size {
        Size {
            points: self.blocks.iter().map(|block| block[0].values.len() / 3).sum(),
            cells: self.types.len(),
            connections: self.connectivity.len(),
        }
    }

    /// Numbers its points on from those of the pieces that come before it in a file.
    pub(super) fn follow(&mut self, earlier: Size) {
        self.connectivity.iter_mut().for_each(|point| *point += earlier.points as i64);
        self.offsets.iter_mut().for_each(|offset| *offset += earlier.connections as i64);
    }

    /// What comes before the first array of a file and after the last.
    pub(super) fn envelope(Size { points, cells, .. }: Size) -> [String; 2] {
        let [head, tail] = envelope("UnstructuredGrid", "");
        let opening = format!(r#"<Piece NumberOfPoints="{points}" NumberOfCells="{cells}">"#);
        [format!("{head}{opening}\n"), format!("</Piece>\n{tail}")]
    }

    /// In the order of the file.
    pub(super) fn arrays<'a>(&'a self) -> Vec<Array<'a>> {
        let integers = |name, values: &'a [i64]| array("Int64", name, 1, vec![bytemuck::cast_slice(values)]);
        let quantity = |place: usize| {
            let Quantity { name, components, .. } = self.blocks[0][place];
            let parts = self.blocks.iter().map(|block| bytemuck::cast_slice(&block[place].values));
            array("Float64", name, components, parts.collect())
        };
        let cells = vec![
            integers("connectivity", &self.connectivity),
            integers("offsets", &self.offsets),
            array("UInt8", "types", 1, vec![&self.types]),
        ];
        let sections = [
            section("Points", vec![quantity(0)]),
            section("Cells", cells),
            section("CellData", vec![integers("element", &self.elements), integers("rank", &self.ranks)]),
            section("PointData", (1..self.blocks[0].len()).map(quantity).collect()),
        ];
        sections.into_iter().flatten().collect()
    }

    /// The text of a `.pvtu` file, which joins files of pieces like this one.
    pub(super) fn index(&self, files: &[String]) -> String {
        let declare = |kind: &str, name: &str, components: usize| {
            format!("<PDataArray type=\"{kind}\" Name=\"{name}\" NumberOfComponents=\"{components}\"/>\n")
        };
        let quantity = |quantity: &Quantity| declare("Float64", quantity.name, quantity.components);
        let points = quantity(&self.blocks[0][0]);
        let cell_data = declare("Int64", "element", 1) + &declare("Int64", "rank", 1);
        let point_data: String = self.blocks[0][1..].iter().map(quantity).collect();
        let sources: String = files.iter().map(|file| format!("<Piece Source=\"{file}\"/>\n")).collect();
        let [head, tail] = envelope("PUnstructuredGrid", r#" GhostLevel="0""#);
        format!(
            "{head}<PPoints>\n{points}</PPoints>\n<PCellData>\n{cell_data}</PCellData>\n\
             <PPointData>\n{point_data}</PPointData>\n{sources}{tail}"
        )
    }
}

/// What comes before and after the contents of a VTK file.
pub(super) fn envelope(kind: &str, attributes: &str) -> [String; 2] {
    let bytes = if cfg!(target_endian = "little") { "LittleEndian" } else { "BigEndian" };
    // meshio refuses later versions.
    let file = format!(r#"<VTKFile type="{kind}" version="1.0" byte_order="{bytes}" header_type="UInt64">"#);
    [format!("<?xml version=\"1.0\"?>\n{file}\n<{kind}{attributes}>\n"), format!("</{kind}>\n</VTKFile>\n")]
}

fn array<'a>(kind: &str, name: &str, components: usize, parts: Vec<&'a [u8]>) -> Array<'a> {
    let before = format!(
        r#"<DataArray type="{kind}" Name="{name}" NumberOfComponents="{components}" format="binary">"#
    );
    Array { before, parts, after: "</DataArray>\n".into() }
}

/// Puts some arrays inside a tag.
fn section<'a>(tag: &str, mut arrays: Vec<Array<'a>>) -> Vec<Array<'a>> {
    if let Some(first) = arrays.first_mut() {
        first.before.insert_str(0, &format!("<{tag}>\n"));
    }
    if let Some(last) = arrays.last_mut() {
        last.after += &format!("</{tag}>\n");
    }
    arrays
}
