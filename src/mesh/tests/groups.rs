//! What names and conditions make of faces: plates and periodic pairs. And the doubts that a mesh raises.

use std::f64::consts::PI;
use std::fmt::Write;

use super::formats::STRIP;
use super::*;
use crate::Case;
use crate::mesh::Source;
use crate::mesh::cells::Cells;
use crate::mesh::connect::Draft;
use crate::mesh::generate::Block;

const SLAB: &str = include_str!("fixtures/slab-without-pairs.msh");
const MESHED_ALIKE: &str = include_str!("fixtures/square-meshed-alike.msh");

/// A box whose sides are in no group.
fn block(filling: Filling, cells: [usize; 3], lower: Point, upper: Point) -> Draft {
    let cells = std::array::from_fn(|axis| if axis < filling.dimension() { cells[axis] } else { 1 });
    Draft::new(Block { filling, cells, lower, upper, distortion: 0.0, lobatto: false }.draft().cells)
}

fn unit_block(filling: Filling, cells: usize) -> Draft {
    block(filling, [cells; 3], [0.0; 3], [1.0; 3])
}

fn mark(draft: &mut Draft, name: &str, test: impl Fn(Point) -> bool) {
    let nodes = draft.cells.nodes.clone();
    draft.mark(name, |node| test(nodes[node as usize]));
}

/// Two meshes in one, with no node shared.
fn side_by_side(first: &Draft, second: &Draft) -> Draft {
    let (first, second) = (&first.cells, &second.cells);
    let mut cells = Cells::new(
        1,
        [&first.nodes[..], &second.nodes].concat(),
        [&first.shapes[..], &second.shapes].concat(),
    );
    for element in 0..first.len() {
        cells.members_mut(element).copy_from_slice(first.members(element));
    }
    for element in 0..second.len() {
        let shifted = second.members(element).iter().map(|node| node + first.nodes.len() as u32);
        cells.members_mut(first.len() + element).copy_from_slice(&shifted.collect::<Vec<_>>());
    }
    Draft::new(cells)
}

/// Builds and reviews a mesh file as a case does that has these kinds of boundary.
fn in_case(file: &str, keys: &str, kinds: &[(&str, &str)]) -> Result<(Mesh, String)> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("mesh");
    std::fs::write(&path, file).unwrap();
    let mut text = format!(
        "mesh.file = {path:?}\n{keys}\nflow = {{ mach = 0.2, reynolds = 10 }}\ntime.scheme = 'steady'\n"
    );
    kinds.iter().for_each(|(name, kind)| writeln!(text, "boundary.{name}.kind = '{kind}'").unwrap());
    let case = Case::from_text(&text, &[] as &[&str])?;
    let mesh = Source::open(&case.mesh, case.flow.free_stream_viscosity())?.build(case.boundary.keys())?;
    let warnings = mesh.review(&case, "mesh")?.into_iter().map(|warning| warning.text).collect();
    Ok((mesh, warnings))
}

#[test]
fn a_condition_on_interior_faces_makes_a_plate() {
    for filling in fillings() {
        let mut draft = unit_block(filling, 2);
        mark(&mut draft, "plate", |[x, y, _]| x == 0.5 && y <= 0.5);
        let open = draft.clone().connect(&[], &[]).unwrap().describe();
        let faces = open.interior_groups["plate"];
        assert!(!open.boundaries.contains_key("plate") && open.warnings.is_empty());
        // Each side of the box holds twice the plate's area, in faces of the same size.
        let mesh = draft.connect(&[0], &["plate"]).unwrap();
        assert_eq!(
            (mesh.describe().boundaries["plate"], mesh.describe().periodic_pairs),
            (2 * faces, 2 * faces)
        );
        assert_sound(&mesh);
        super::dividing::assert_divides(&mesh, 3);
    }
}

#[test]
fn an_interior_group_is_doubted_unless_it_is_solid_or_meant_to_be_open() {
    let strip =
        STRIP.replace("1 15 2 0 1 5", "1 1 2 4 3 20 43").replace("3\n1 1 \"p", "4\n1 4 \"vane\"\n1 1 \"p");
    let warnings = |file: &str, kinds| in_case(file, "", kinds).unwrap().1;
    assert!(warnings(&strip, &[]).contains("`vane` lies inside the mesh"));
    assert_eq!(warnings(&strip.replace("vane", "Interior-7"), &[]), "");
    assert_eq!(warnings(&strip, &[("vane", "wall")]), "");
    assert!(warnings(&strip, &[("vane", "farfield")]).contains("2 faces of the boundary `vane` coincide"));
    let extruded = in_case(&strip, "mesh.span = 1\nmesh.span_cells = 3", &[("vane", "slip")]).unwrap();
    assert_eq!((extruded.0.describe().boundaries["vane"], extruded.1.as_str()), (6, ""));
}

#[test]
fn blocks_that_touch_without_sharing_nodes_are_found() {
    for filling in fillings() {
        // The second block matches the first, and then has hanging nodes.
        for cells in [2, 3] {
            let beside = block(filling, [cells; 3], [1.0, 0.0, 0.0], [2.0, 1.0, 1.0]);
            let mesh = side_by_side(&unit_block(filling, 2), &beside).connect(&[], &[]).unwrap();
            let between = |&(side, _): &_| mesh.cells.side_corners(side).all(|corner| corner[0] == 1.0);
            let faces = mesh.boundary_sides().into_iter().filter(between).count();
            let warnings = mesh.describe().warnings.concat();
            assert!(
                warnings.contains(&format!("{faces} faces of the boundary `unnamed` coincide")),
                "{warnings}"
            );
            assert!(warnings.contains("as at (1, ") && !warnings.contains("overlap"), "{warnings}");
        }
        let thin = block(filling, [1; 3], [0.0; 3], [1.0, 1e-7, 1.0]).connect(&[], &[]).unwrap();
        assert_eq!(thin.describe().warnings, [""; 0], "{filling:?}");
    }
}

#[test]
fn parts_on_top_of_each_other_are_told_from_parts_apart() {
    for filling in fillings() {
        let warnings = |lower: f64| {
            let body = block(filling, [1; 3], [lower; 3], [lower + 0.3; 3]);
            side_by_side(&unit_block(filling, 2), &body)
                .connect(&[], &[])
                .unwrap()
                .describe()
                .warnings
                .concat()
        };
        assert!(warnings(0.3).contains("overlap at (0."), "{}", warnings(0.3));
        assert!(warnings(1.1).contains("2 unconnected parts") && !warnings(1.1).contains("overlap"));
    }
}

#[test]
fn a_periodic_map_without_pairs_of_nodes_joins_its_surface() {
    for (file, scale) in [(SLAB.to_owned(), 1.0), (SLAB.to_owned(), 0.001), (without_ends(), 1.0)] {
        let (mesh, _) = in_case(&file, &format!("mesh.scale = {scale}"), &[("sides", "wall")]).unwrap();
        assert_eq!((mesh.describe().periodic_pairs, boundaries(&mesh)), (4, "sides 16".into()));
        assert_sound(&mesh);
    }
}

/// The slab as it is saved when its periodic faces are in no group.
fn without_ends() -> String {
    let (head, elements) = SLAB.split_once("$Elements\n7 ").unwrap();
    let mut kept = Vec::new();
    let mut lines = elements.lines();
    while let Some(line) = lines.next() {
        match line.trim() {
            "2 1 3 4" | "2 26 3 4" => _ = lines.nth(3),
            _ => kept.push(line),
        }
    }
    format!("{head}$Elements\n5 {}", kept.join("\n"))
}

#[test]
fn a_condition_on_a_periodic_side_parts_the_pair() {
    let sides = |file: &str, kinds| boundaries(&in_case(file, "", kinds).unwrap().0);
    assert_eq!(sides(MESHED_ALIKE, &[("walls", "wall")]), "walls 4");
    assert_eq!(sides(MESHED_ALIKE, &[("in", "state")]), "in 2, out 2, walls 4");
    assert_eq!(sides(MESHED_ALIKE, &[("out", "outflow")]), "in 2, out 2, walls 4");
    assert_eq!(sides(SLAB, &[("ends", "wall")]), "ends 8, sides 16");
    assert_eq!(
        sides(STRIP, &[("periodic_0_r", "wall")]),
        "floor 2, periodic_0_l 1, periodic_0_r 1, unnamed 2"
    );
    // A group that also has other faces needs its condition for those.
    assert_eq!(sides(&MESHED_ALIKE.replace("\"in\"", "\"walls\""), &[("walls", "wall")]), "walls 4");
}

#[test]
fn named_sides_are_joined_by_the_rotation_between_them() {
    for filling in fillings() {
        for angle in [PI / 3.0, PI, 4.0] {
            // In 3D the sides are squares, which a rotation about other axes also carries onto each other.
            let mut draft = block(filling, [2, 24, 2], [0.0; 3], [1.0; 3]);
            mark(&mut draft, "periodic_0_l", |point| point[1] == 0.0);
            mark(&mut draft, "periodic_0_r", |point| point[1] == 1.0);
            for node in &mut draft.cells.nodes {
                let [x, y, z] = *node;
                *node = [3.0 + (5.0 + x) * (angle * y).cos(), (5.0 + x) * (angle * y).sin(), z];
            }
            let mesh = draft.connect(&[], &[]).unwrap();
            assert_eq!(mesh.boundaries(), ["unnamed"]);
            assert_near(mesh.rotations[0][0][0], angle.cos(), 1e-12);
            assert_near(mesh.rotations[0][2][2], 1.0, 1e-12);
            assert_sound(&mesh);
        }
    }
}

#[test]
fn named_sides_that_only_a_twist_would_join_are_refused() {
    let mut draft = unit_block(Shape::Hex.into(), 2);
    mark(&mut draft, "periodic_0_l", |point| point[0] == 0.0);
    mark(&mut draft, "periodic_0_r", |point| point[0] == 1.0);
    for node in draft.cells.nodes.iter_mut().filter(|node| node[1] == 0.5) {
        node[1] = 0.3 + 0.4 * node[0];
    }
    assert_refused(draft.connect(&[], &[]), &["cannot be periodic", "no partner"]);
}
