//! Curved structured meshes: elements that are straight in some parameters, under a smooth map.

use schurflow_kernels::lagrange::Lagrange;
use schurflow_kernels::shape::{Point, Shape};

use super::filling::uniform_pieces;
use crate::mesh::cells::Cells;
use crate::mesh::connect::Draft;
use crate::mesh::lattice::Lattice;

/// A vertex's column and row.
pub(in crate::mesh) type Index = [usize; 2];

/// Rows of cells, from a wall outwards.
pub(in crate::mesh) struct Grid {
    pub shape: Shape,
    pub order: usize,
    pub columns: usize,
    pub rows: usize,
}

/// A boundary's name, and the test that its vertices pass.
pub(in crate::mesh) type Border<'a> = (&'a str, &'a dyn Fn(Index) -> bool);

impl Grid {
    /// `merged` gives the one index of a vertex that has two, on a seam. `parameters` may be spaced as
    /// unevenly as need be, since elements interpolate them linearly before `map` gives the position.
    pub fn draft<const BORDERS: usize>(
        &self,
        merged: impl Fn(Index) -> Index,
        parameters: impl Fn(Index) -> Point,
        map: impl Fn(Point) -> Point,
        borders: [Border; BORDERS],
    ) -> Draft {
        let pieces = uniform_pieces(self.shape);
        let indices = |element: usize| {
            let cell = element / pieces.len();
            let (column, row) = (cell % self.columns, cell / self.columns);
            // The second half mirrors the first, so that a symmetric body gets a symmetric mesh.
            let mirror = usize::from(self.shape == Shape::Triangle && 2 * column >= self.columns);
            let corners = pieces[element % pieces.len()].1.iter().map(move |corner| corner ^ mirror);
            corners.map(move |corner| [column + corner % 2, row + corner / 2])
        };
        let number = |[column, row]: Index| (column + row * (self.columns + 1)) as u32;
        let straight: Vec<Lagrange> = Lattice::new(self.shape, self.order)
            .points()
            .map(|point| Lagrange::at(self.shape, 1, point))
            .collect();
        let total = pieces.len() * self.columns * self.rows;
        let cells = Cells::sample(
            self.order,
            vec![self.shape; total],
            0..total,
            |element| indices(element).map(&merged).map(number),
            |element, node| {
                map(straight[node].position(&indices(element).map(&parameters).collect::<Vec<_>>()))
            },
        );
        let mut origins = vec![[0; 2]; cells.nodes.len()];
        for element in 0..total {
            cells
                .vertices(element)
                .zip(indices(element))
                .for_each(|(node, index)| origins[node as usize] = index);
        }
        let mut draft = Draft::new(cells);
        for (name, test) in borders {
            draft.mark(name, |node| test(origins[node as usize]));
        }
        draft
    }
}
