//! VTK's XML files: a piece of Lagrange cells for each rank, the files that hold pieces, and the index of those.

use std::io::{self, Write};

use base64::prelude::BASE64_STANDARD;
use base64::write::EncoderWriter;
use schurflow_runtime::Runtime;

use super::cells::cells_of;
use crate::output::field::{Cell, Field, Stencil, per_shape};

/// The cells that one task samples.
const BLOCK_CELLS: usize = 16;

pub(super) const GRID: &str = "UnstructuredGrid";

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
    rank: usize,
    /// By block: the points, then each quantity.
    blocks: Vec<Vec<Quantity>>,
    connectivity: Vec<i64>,
    offsets: Vec<i64>,
    types: Vec<u8>,
    elements: Vec<i64>,
}

/// A stretch of a piece's text.
enum Segment<'a> {
    Markup(String),
    /// An array's bytes, in parts. They are written as one run of base64, after their length.
    Data(Vec<&'a [u8]>),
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
            rank: runtime.world().rank(),
            blocks: runtime.map("output", count, sample_block),
            connectivity: Vec::new(),
            offsets: Vec::new(),
            types: Vec::new(),
            elements: Vec::new(),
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
        piece
    }

    /// How many bytes [`Self::write`] writes.
    pub(super) fn length(&self) -> usize {
        let length = |segment: &Segment| match segment {
            Segment::Markup(text) => text.len(),
            Segment::Data(parts) => 4 * (size_of::<u64>() + total_bytes(parts)).div_ceil(3),
        };
        self.segments(&self.ranks()).iter().map(length).sum()
    }

    pub(super) fn write(&self, file: &mut dyn Write) -> io::Result<()> {
        for segment in self.segments(&self.ranks()) {
            match segment {
                Segment::Markup(text) => file.write_all(text.as_bytes())?,
                Segment::Data(parts) => {
                    let mut encoder = EncoderWriter::new(&mut *file, &BASE64_STANDARD);
                    encoder.write_all(&(total_bytes(&parts) as u64).to_ne_bytes())?;
                    parts.iter().try_for_each(|part| encoder.write_all(part))?;
                    encoder.finish()?;
                }
            }
        }
        Ok(())
    }

    fn ranks(&self) -> Vec<i64> {
        vec![self.rank as i64; self.types.len()]
    }

    fn segments<'a>(&'a self, ranks: &'a [i64]) -> Vec<Segment<'a>> {
        let markup = |text: &str| vec![Segment::Markup(format!("{text}\n"))];
        let integers = |name, values: &'a [i64]| array("Int64", name, 1, vec![bytemuck::cast_slice(values)]);
        let quantity = |place: usize| {
            let Quantity { name, components, .. } = self.blocks[0][place];
            let parts = self.blocks.iter().map(|block| bytemuck::cast_slice(&block[place].values));
            array("Float64", name, components, parts.collect())
        };
        let points = self.blocks.iter().map(|block| block[0].values.len() / 3).sum::<usize>();
        let segments = [
            markup(&format!(r#"<Piece NumberOfPoints="{points}" NumberOfCells="{}">"#, self.types.len())),
            markup("<Points>"),
            quantity(0),
            markup("</Points>\n<Cells>"),
            integers("connectivity", &self.connectivity),
            integers("offsets", &self.offsets),
            array("UInt8", "types", 1, vec![&self.types]),
            markup("</Cells>\n<CellData>"),
            integers("element", &self.elements),
            integers("rank", ranks),
            markup("</CellData>\n<PointData>"),
            (1..self.blocks[0].len()).flat_map(quantity).collect(),
            markup("</PointData>\n</Piece>"),
        ];
        segments.into_iter().flatten().collect()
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

fn array<'a>(kind: &str, name: &str, components: usize, parts: Vec<&'a [u8]>) -> Vec<Segment<'a>> {
    let tag = format!(
        r#"<DataArray type="{kind}" Name="{name}" NumberOfComponents="{components}" format="binary">"#
    );
    vec![Segment::Markup(tag), Segment::Data(parts), Segment::Markup("</DataArray>\n".into())]
}

fn total_bytes(parts: &[&[u8]]) -> usize {
    parts.iter().map(|part| part.len()).sum()
}
