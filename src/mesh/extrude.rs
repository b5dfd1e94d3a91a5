//! Extrudes a mesh of quads into a periodic span of hexes.

use schurflow_kernels::shape::{Orientation, Shape};

use super::cells::{Cells, Side};
use super::{Beyond, Mesh};

impl Mesh {
    /// Layer `l` of quad `q` becomes element `q * layers + l`, from `z = 0` to `z = span`.
    pub(crate) fn extruded(&self, span: f64, layers: usize) -> Self {
        let order = self.cells.order;
        let planes = layers * order + 1;
        let column =
            |&[x, y, _]: &[f64; 3]| (0..planes).map(move |k| [x, y, span * (k as f64 / (planes - 1) as f64)]);
        let nodes = self.cells.nodes.iter().flat_map(column).collect();
        let mut solid = Self::unconnected(Cells::new(order, nodes, vec![Shape::Hex; self.len() * layers]));
        solid.boundaries.clone_from(&self.boundaries);
        solid.rotations.clone_from(&self.rotations);
        for (quad, layer) in (0..self.len()).flat_map(|quad| (0..layers).map(move |layer| (quad, layer))) {
            let hex = |quad: usize, layer: usize| (quad * layers + layer % layers) as u32;
            let (element, flat) = (hex(quad, layer), self.cells.members(quad));
            for (node, member) in solid.cells.members_mut(element as usize).iter_mut().enumerate() {
                *member =
                    flat[node % flat.len()] * planes as u32 + (layer * order + node / flat.len()) as u32;
            }
            // A hex numbers its upright faces, and their first two orientations, as a quad does its edges.
            for side in self.cells.sides(quad) {
                let mut beyond = self.beyond(side);
                if let Beyond::Element { element, .. } = &mut beyond {
                    *element = hex(*element as usize, layer);
                }
                solid.set(Side { element, ..side }, beyond);
            }
            let above = Side { element: hex(quad, layer + 1), face: 4 };
            solid.join(Side { element, face: 5 }, above, Orientation::ALIGNED, [None; 2]);
        }
        solid
    }
}
