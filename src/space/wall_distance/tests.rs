use std::f64::consts::TAU;

use proptest::prelude::*;
use schurflow_kernels::shape::Shape::{Hex, Quad, Tet, Triangle};
use schurflow_runtime::World;

use super::WallDistance;
use crate::mesh::Mesh;

fn to_boundary(mesh: &Mesh, name: &str) -> WallDistance {
    let part = mesh.undivided(8);
    WallDistance::gather(&part, &World::alone(), |boundary| part.boundaries[boundary] == name)
}

/// The distance to `y = 0.1 sin 2πx`, by trying the whole curve.
fn to_ripple(x: f64, y: f64) -> f64 {
    let samples = (-20_000..40_000).map(|index| f64::from(index) / 20_000.0);
    samples.map(|along| (along - x).hypot(0.1 * (TAU * along).sin() - y)).fold(f64::INFINITY, f64::min)
}

#[test]
fn a_mesh_without_walls_is_infinitely_far_from_them() {
    let mesh = Mesh::unit_box(Quad, &[2, 2], 0.0, &[0]);
    assert_eq!(to_boundary(&mesh, "none").at([0.5, 0.5, 0.0]), f64::INFINITY);
}

#[test]
fn beyond_the_end_of_a_wall_the_distance_is_to_its_edge() {
    for shape in [Hex, Tet] {
        let distance = to_boundary(&Mesh::unit_box(shape, &[2, 2, 2], 0.1, &[]).shuffled(1), "ymin");
        assert!((distance.at([1.3, 0.4, 0.37]) - 0.5).abs() < 1e-14);
        assert!((distance.at([-0.2, 0.6, 1.3]) - 0.7).abs() < 1e-14);
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 24,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        ..ProptestConfig::default()
    })]

    /// Straight faces would miss the arc by a thousandth. The point may lie in any copy of the sector that touches it.
    #[test]
    fn the_distance_is_to_the_curved_wall(exponent in -6.0..0.0, angle in -0.4..0.8, z in 0.0..0.5) {
        let height = 10.0_f64.powf(exponent);
        let [x, y] = [f64::cos(angle), f64::sin(angle)].map(|share| (1.0 + height) * share);
        for shape in [Quad, Triangle] {
            let sector = Mesh::annulus_sector(shape, [4, 1], 5, 0.4);
            prop_assert!((to_boundary(&sector, "inner").at([x, y, 0.0]) - height).abs() < 1e-10);
            let solid = sector.extruded(0.5, 2).shuffled(2);
            prop_assert!((to_boundary(&solid, "inner").at([x, y, z]) - height).abs() < 1e-10);
        }
    }

    /// Above the end of the domain, the nearest crest is in the next period.
    #[test]
    fn the_nearest_wall_may_be_a_periodic_copy(x in 0.0..1.0, y in 0.15..1.0) {
        for shape in [Quad, Tet] {
            let mesh = Mesh::unit_box(shape, &[12, 1, 1][..shape.dimension()], 0.0, &[0])
                .warped(4, |[x, y, z]| [x, y + 0.1 * (TAU * x).sin(), z]);
            let z = if shape == Tet { 0.3 } else { 0.0 };
            prop_assert!((to_boundary(&mesh, "ymin").at([x, y, z]) - to_ripple(x, y)).abs() < 2e-6);
        }
    }
}
