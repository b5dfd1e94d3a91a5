//! Where the mesh comes from.

use std::path::PathBuf;

use schurflow_kernels::shape::Shape;

use crate::case::Vector;

section! {
    /// The mesh: either a file or a generator.
    pub(crate) struct MeshSettings {
        /// A Gmsh or SU2 file.
        pub file: Option<PathBuf>,
        pub generator: Option<Generator>,
        /// Cells per direction, where three entries make a 3D box; or around a body and away from it.
        #[schemars(length(min = 2, max = 3), inner(range(min = 1, max = 1_000_000_000)))]
        pub cells: Option<Vec<usize>>,
        /// The shape of generated elements; by default quads, but triangles around an airfoil and hexes in 3D.
        pub shape: Option<CellShape>,
        /// The box's lowest corner; by default the origin.
        pub lower: Option<Vector<f64>>,
        /// The box's highest corner; by default 1 in each direction.
        pub upper: Option<Vector<f64>>,
        /// A seeded random shift of the box's nodes, in smallest cell widths.
        #[serde(default)]
        #[schemars(range(min = 0), extend("exclusiveMaximum" = 0.5))]
        pub distortion: f64,
        #[serde(default)]
        pub grading: Grading,
        /// Directions in which opposite sides are joined.
        #[serde(default)]
        pub periodic: Vec<Axis>,
        /// The distance from a cylinder or airfoil to its far field, in diameters or chords; by default 100.
        #[schemars(range(min = 1, max = 1e6))]
        pub farfield: Option<f64>,
        /// The four digits of a NACA section; by default "0012".
        pub profile: Option<String>,
        /// A file of an airfoil's ordinates in Selig's or Lednicer's format, instead of `profile`.
        pub ordinates: Option<PathBuf>,
        /// Makes a boundary-layer mesh, whose first cell on the airfoil or plate is this many wall units high.
        #[schemars(range(min = 0.01))]
        pub y_plus: Option<f64>,
        /// The polynomial order of a cylinder's or airfoil's curved elements.
        #[schemars(range(min = 1, max = 5))]
        pub geometry_order: Option<usize>,
        /// Multiplies the cell counts of a cylinder, airfoil or plate; by default 1.
        #[schemars(range(max = 10_000), extend("exclusiveMinimum" = 0))]
        pub refinement: Option<f64>,
        /// Extrudes a 2D mesh this far in z, which is periodic.
        #[schemars(extend("exclusiveMinimum" = 0))]
        pub span: Option<f64>,
        /// Cells across the span; by default 1.
        #[schemars(range(min = 1, max = 1_000_000_000))]
        pub span_cells: Option<usize>,
        /// Multiplies every coordinate.
        #[serde(default = "super::one")]
        #[schemars(extend("exclusiveMinimum" = 0))]
        pub scale: f64,
    }
}

choice! {
    /// A built-in mesh.
    pub(crate) enum Generator { Box, Cylinder, Naca, Plate }

    pub(crate) enum CellShape { Quad, Triangle, Hex, Tet, Prism, Pyramid, Mixed }

    /// The spacing of a box's cells; "lobatto" clusters them at the sides.
    #[derive(Default)]
    pub(crate) enum Grading { #[default] Uniform, Lobatto }

    pub(crate) enum Axis { X, Y, Z }
}

impl Default for MeshSettings {
    fn default() -> Self {
        toml::Table::new().try_into().expect("no key of the mesh is required")
    }
}

impl CellShape {
    /// The shape of every element, if they have only one.
    pub fn single(self) -> Option<Shape> {
        match self {
            Self::Quad => Some(Shape::Quad),
            Self::Triangle => Some(Shape::Triangle),
            Self::Hex => Some(Shape::Hex),
            Self::Tet => Some(Shape::Tet),
            Self::Prism => Some(Shape::Prism),
            Self::Pyramid => Some(Shape::Pyramid),
            Self::Mixed => None,
        }
    }
}
