//! Says what is suspicious about a mesh file: things that are valid, and are seldom what was meant.

use super::Mesh;
use super::gaps::Seam;
use super::naming::UNNAMED;
use super::vector::show;
use crate::Case;
use crate::case::Boundary;
use crate::error::{Error, Result};
use crate::warnings::Warning;

const MERGE: &str = "merge the blocks so that they share their nodes: in Gmsh, add `Coherence;` or \
                     `BooleanFragments` before meshing";

/// A group with one of these in its name is meant to let the flow through.
const OPEN_WORDS: [&str; 3] = ["interior", "internal", "interface"];

impl Mesh {
    /// The warnings about the mesh as a case uses it. Faces that coincide and have no condition are refused
    /// here, because the usual advice, to give them one, would put a wall across the flow.
    pub(crate) fn review(&self, case: &Case, source: &str) -> Result<Vec<Warning>> {
        let mut seams = Vec::new();
        for seam in self.seams() {
            let name = &self.boundaries[seam.boundary];
            match case.boundary.get(name) {
                None => {
                    let help = format!("{MERGE}; if they are a plate, give `{name}` a condition");
                    return Err(Error::input(self.describe_seam(&seam)).at(source).with_help(help));
                }
                Some(condition) if is_solid(condition) && name != UNNAMED => {}
                Some(_) => seams.push(seam),
            }
        }
        let mut warnings = self.doubts(&seams);
        warnings.extend(self.doubt_interior_groups());
        Ok(warnings)
    }

    /// The warnings that need no case.
    pub(super) fn doubts(&self, seams: &[Seam]) -> Vec<Warning> {
        let doubt_seam = |seam: &Seam| Warning {
            kind: format!("mesh-seam {}", self.boundaries[seam.boundary]),
            text: format!("{}; unless they are a plate, {MERGE}", self.describe_seam(seam)),
        };
        self.doubt_parts().into_iter().chain(seams.iter().map(doubt_seam)).collect()
    }

    fn describe_seam(&self, &Seam { boundary, faces, example }: &Seam) -> String {
        format!(
            "{faces} faces of the boundary `{}` coincide with other boundary faces, as at {}, so the flow \
             cannot cross there",
            self.boundaries[boundary],
            self.cells.show_side(example)
        )
    }

    fn doubt_parts(&self) -> Option<Warning> {
        let parts = self.connected_parts();
        let [_, .., smallest] = &parts[..] else { return None };
        let count = parts.len();
        let text = match self.overlap(&parts) {
            Some(point) => format!(
                "unconnected parts of the mesh overlap at {}, and the flow in one does not see the other; cut \
                 a body out of the fluid: in Gmsh, use `BooleanDifference`, or make its loop a hole",
                show(&point[..self.dimension()])
            ),
            None => format!(
                "the mesh has {count} unconnected parts, each with a flow of its own; the smallest is near {}; \
                 if that is a solid body, leave it out of the mesh",
                self.cells.show_element(smallest[0] as usize)
            ),
        };
        Some(Warning { kind: "mesh-parts".into(), text })
    }

    fn doubt_interior_groups(&self) -> impl Iterator<Item = Warning> {
        let meant_open = |name: &str| OPEN_WORDS.iter().any(|word| name.to_lowercase().contains(word));
        self.interior_groups.keys().filter(move |name| !meant_open(name)).map(|name| Warning {
            kind: format!("mesh-group {name}"),
            text: format!(
                "the group `{name}` lies inside the mesh and has no condition, so the flow passes through it; \
                 give it one to make it a plate, or else put `interior` in its name"
            ),
        })
    }
}

fn is_solid(condition: &Boundary) -> bool {
    condition.reports_forces() || matches!(condition, Boundary::Symmetry)
}
