//! The bytes of a checkpoint, as `docs/outputs.md` specifies them: a header, then one record per element.

use schurflow_kernels::shape::Shape;
use serde::{Deserialize, Serialize};

use crate::output::field::{Cell, FieldLayout};
use crate::output::ledger::Ledger;
use crate::output::monitors::means;

const MAGIC: &[u8; 8] = b"SCHURFLW";
const VERSION: u32 = 1;
/// The magic, the version, and the length and checksum of the header's JSON.
pub(super) const PREAMBLE_BYTES: usize = 20;
const LARGEST_HEADER_BYTES: u32 = 1 << 24;
const HIGHEST_ORDER: usize = 16;
const MOST_VARIABLES: usize = 64;
/// The checksum, the shape and the element's number.
const RECORD_PREFIX_BYTES: usize = 16;
/// A shape's code is its place here.
const SHAPES: [Shape; 6] =
    [Shape::Triangle, Shape::Quad, Shape::Tet, Shape::Hex, Shape::Prism, Shape::Pyramid];

/// Why some bytes are not a checkpoint, in words that follow the file's name.
pub(super) type Flaw = String;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Header {
    #[serde(flatten)]
    pub layout: FieldLayout,
    pub elements: usize,
    /// Every record is as long as the largest, so an element's number gives its place in the file.
    pub record_bytes: usize,
    pub run: Ledger,
}

/// What a checkpoint holds for one element.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Record {
    pub cell: Cell,
    /// The time integrals behind the mean fields; empty until averaging begins.
    pub sums: Vec<f64>,
}

impl Header {
    pub fn new(layout: FieldLayout, elements: usize, shapes: &[Shape], run: Ledger) -> Self {
        let header = Self { layout, elements, record_bytes: 0, run };
        Self {
            record_bytes: shapes.iter().map(|&shape| header.bytes_for(shape)).max().unwrap_or(0),
            ..header
        }
    }

    pub(super) fn encode(&self) -> Vec<u8> {
        let json = serde_json::to_vec(self).expect("a header has only string keys");
        let words = [VERSION, json.len() as u32, crc32fast::hash(&json)];
        MAGIC.iter().copied().chain(words.into_iter().flat_map(u32::to_le_bytes)).chain(json).collect()
    }

    /// The length of the JSON that follows a preamble.
    pub(super) fn json_bytes(preamble: &[u8]) -> Result<usize, Flaw> {
        if preamble.len() < PREAMBLE_BYTES || !preamble.starts_with(MAGIC) {
            return Err("is not a schurflow checkpoint".into());
        }
        match (word(preamble, 8), word(preamble, 12)) {
            (VERSION, length @ ..=LARGEST_HEADER_BYTES) => Ok(length as usize),
            (VERSION, length) => Err(format!("is damaged: it claims a header of {length} bytes")),
            (version, _) => {
                Err(format!("has format version {version}, and this schurflow reads version {VERSION}"))
            }
        }
    }

    /// Checks every count against the file's length, so that none can ask for more memory than the file has.
    pub(super) fn decode(preamble: &[u8], json: &[u8], file_bytes: u64) -> Result<Self, Flaw> {
        if crc32fast::hash(json) != word(preamble, 16) {
            return Err("is damaged: its header fails its checksum".into());
        }
        let mut header: Self =
            serde_json::from_slice(json).map_err(|cause| format!("has a bad header: {cause}"))?;
        let impossible = "has a bad header: its dimension, variables, orders, sizes or gas are impossible";
        if !(2..=3).contains(&header.layout.dimension) {
            return Err(impossible.into());
        }
        // The format puts density, momentum and energy first, whatever the equations.
        let gas_variables = header.layout.gas_variables();
        if header.layout.variables == 0 {
            header.layout.variables = gas_variables;
        }
        let FieldLayout { dimension, variables, additions, order, geometry_order, gas } = header.layout;
        let fits =
            |&shape: &Shape| shape.dimension() == dimension && header.bytes_for(shape) == header.record_bytes;
        let sound = [order, geometry_order].iter().all(|order| (1..=HIGHEST_ORDER).contains(order))
            && (gas_variables + additions.count()..=MOST_VARIABLES).contains(&variables)
            && SHAPES.iter().any(fits)
            && header.elements > 0
            && gas.gamma > 1.0
            && gas.mach > 0.0;
        if !sound {
            return Err(impossible.into());
        }
        let expected =
            (PREAMBLE_BYTES + json.len()) as u128 + header.elements as u128 * header.record_bytes as u128;
        if expected != u128::from(file_bytes) {
            return Err(format!(
                "is damaged: it has {file_bytes} bytes where its header promises {expected}"
            ));
        }
        Ok(header)
    }

    /// Appends an element's record.
    pub(super) fn encode_record(&self, cell: &Cell, sums: &[f64], bytes: &mut Vec<u8>) {
        let start = bytes.len();
        let code = SHAPES.iter().position(|&shape| shape == cell.shape).expect("no element is a line");
        bytes.extend([0, code as u32].into_iter().flat_map(u32::to_le_bytes));
        bytes.extend((cell.id as u64).to_le_bytes());
        let coordinates = cell.nodes.iter().flat_map(|node| &node[..self.layout.dimension]);
        coordinates
            .chain(&cell.state)
            .chain(sums)
            .for_each(|number| bytes.extend_from_slice(&number.to_le_bytes()));
        bytes.resize(start + self.record_bytes, 0);
        let checksum = crc32fast::hash(&bytes[start + 4..]);
        bytes[start..start + 4].copy_from_slice(&checksum.to_le_bytes());
    }

    pub(super) fn decode_record(&self, id: usize, bytes: &[u8]) -> Result<Record, Flaw> {
        let flaw = |what: &str| format!("is damaged: the record of element {id} {what}");
        if crc32fast::hash(&bytes[4..]) != word(bytes, 0) {
            return Err(flaw("fails its checksum"));
        }
        let dimension = self.layout.dimension;
        let shape = (SHAPES.get(word(bytes, 4) as usize).copied())
            .filter(|&shape| shape.dimension() == dimension && self.bytes_for(shape) <= bytes.len())
            .filter(|_| element_of(bytes) == id)
            .ok_or_else(|| flaw("has the wrong shape or number"))?;
        let (words, _) = bytes[RECORD_PREFIX_BYTES..self.bytes_for(shape)].as_chunks();
        let numbers: Vec<f64> = words.iter().map(|&word| f64::from_le_bytes(word)).collect();
        if !numbers.iter().all(|number| number.is_finite()) {
            return Err(flaw("holds a number that is not finite"));
        }
        let [coordinates, coefficients, _] = self.numbers_for(shape);
        let (coordinates, rest) = numbers.split_at(coordinates);
        let (state, sums) = rest.split_at(coefficients);
        let point = |node: &[f64]| std::array::from_fn(|axis| node.get(axis).copied().unwrap_or(0.0));
        let nodes = coordinates.chunks_exact(dimension).map(point).collect();
        Ok(Record { cell: Cell { id, shape, nodes, state: state.to_vec() }, sums: sums.to_vec() })
    }

    /// How many coordinates, coefficients and sums a record holds.
    fn numbers_for(&self, shape: Shape) -> [usize; 3] {
        let layout = &self.layout;
        [
            shape.count(layout.geometry_order) * layout.dimension,
            shape.count(layout.order) * layout.variables,
            if self.run.averaging.is_some() { means::sums_per_cell(layout, shape) } else { 0 },
        ]
    }

    fn bytes_for(&self, shape: Shape) -> usize {
        RECORD_PREFIX_BYTES + size_of::<f64>() * self.numbers_for(shape).iter().sum::<usize>()
    }
}

/// The number of the element that a record belongs to.
pub(super) fn element_of(record: &[u8]) -> usize {
    u64::from_le_bytes(std::array::from_fn(|byte| record[8 + byte])) as usize
}

fn word(bytes: &[u8], offset: usize) -> u32 {
    u32::from_le_bytes(std::array::from_fn(|byte| bytes[offset + byte]))
}
