//! Points and meshes from arrays.

use numpy::{PyArray2, PyArrayMethods, PyReadonlyArray2, PyUntypedArray, PyUntypedArrayMethods};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList, PyTuple};
use schurflow::{ElementShape, MeshArrays};

use crate::errors::InputError;

const SHAPES: [(&str, ElementShape); 6] = [
    ("triangle", ElementShape::Triangle),
    ("quad", ElementShape::Quad),
    ("tet", ElementShape::Tet),
    ("hex", ElementShape::Hex),
    ("prism", ElementShape::Prism),
    ("pyramid", ElementShape::Pyramid),
];

/// A mesh from arrays, which takes the place of a case's `mesh.file` or `mesh.generator`.
///
/// `nodes` has a row of two or three coordinates for each node. `elements` maps a shape to rows of node numbers, from
/// 0 and in Gmsh's order. `boundaries` maps a name to such rows for its faces, or to a list of arrays of them.
#[pyclass(frozen, module = "schurflow")]
pub struct Mesh(pub MeshArrays);

#[pymethods]
impl Mesh {
    #[new]
    #[pyo3(signature = (nodes, elements, boundaries = None))]
    fn new(
        nodes: &Bound<'_, PyAny>,
        elements: &Bound<'_, PyDict>,
        boundaries: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<Self> {
        let (nodes, _) = points(nodes, "nodes")?;
        let mut mesh = MeshArrays::new(nodes);
        for (name, rows) in elements {
            let name = name.to_string();
            let shape = shape(&name)?;
            for block in blocks(&rows, &name)? {
                mesh = mesh.elements(shape, block.rows());
            }
        }
        for (name, rows) in boundaries.into_iter().flatten() {
            let name = name.to_string();
            let blocks = blocks(&rows, &name)?;
            mesh = mesh.boundary(&name, blocks.iter().flat_map(NodeNumbers::rows));
        }
        Ok(Self(mesh))
    }
}

fn shape(name: &str) -> PyResult<ElementShape> {
    if let Some(&(_, shape)) = SHAPES.iter().find(|&&(known, _)| known == name) {
        return Ok(shape);
    }
    let names = SHAPES.map(|(known, _)| known).join(", ");
    Err(InputError::new_err(format!("`{name}` is not a shape; use one of {names}")))
}

/// The rows of an array as points, and how many coordinates each had.
pub fn points(rows: &Bound<'_, PyAny>, name: &str) -> PyResult<(Vec<[f64; 3]>, usize)> {
    let refuse =
        || InputError::new_err(format!("{name} must have a row of two or three numbers for each point"));
    let array =
        rows.py().import("numpy")?.call_method1("asarray", (rows, "float64")).map_err(|_| refuse())?;
    let array: PyReadonlyArray2<f64> = array.extract().map_err(|_| refuse())?;
    let array = array.as_array();
    let width = array.ncols();
    if !(2..=3).contains(&width) {
        return Err(refuse());
    }
    let points = array.rows().into_iter().map(|row| [row[0], row[1], if width == 3 { row[2] } else { 0.0 }]);
    Ok((points.collect(), width))
}

/// An array with a row for each element or face.
struct NodeNumbers {
    numbers: Vec<usize>,
    row_length: usize,
}

impl NodeNumbers {
    fn rows(&self) -> impl Iterator<Item = &[usize]> {
        self.numbers.chunks(self.row_length)
    }
}

/// The node numbers of one array, or of each in a list of arrays.
fn blocks(rows: &Bound<'_, PyAny>, name: &str) -> PyResult<Vec<NodeNumbers>> {
    let is_list = rows.is_instance_of::<PyList>() || rows.is_instance_of::<PyTuple>();
    let is_table =
        |item: Bound<'_, PyAny>| item.cast::<PyUntypedArray>().is_ok_and(|array| array.ndim() == 2);
    if is_list && rows.get_item(0).is_ok_and(is_table) {
        rows.try_iter()?.map(|block| node_numbers(&block?, name)).collect()
    } else {
        Ok(vec![node_numbers(rows, name)?])
    }
}

fn node_numbers(rows: &Bound<'_, PyAny>, name: &str) -> PyResult<NodeNumbers> {
    let refuse =
        || InputError::new_err(format!("`{name}` must be rows of equal length, of whole numbers from 0"));
    let array = rows.py().import("numpy")?.call_method1("asarray", (rows,)).map_err(|_| refuse())?;
    // Unlike a plain conversion, this casting refuses fractions.
    let array = array.call_method1("astype", ("int64", "C", "same_kind")).map_err(|_| refuse())?;
    let array = array.cast::<PyArray2<i64>>().map_err(|_| refuse())?;
    let numbers: Result<_, _> = array.to_vec()?.into_iter().map(usize::try_from).collect();
    Ok(NodeNumbers { numbers: numbers.map_err(|_| refuse())?, row_length: array.shape()[1].max(1) })
}
