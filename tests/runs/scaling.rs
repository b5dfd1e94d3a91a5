//! Coefficients do not depend on the unit of length.

use crate::support::{Job, METHODS, assert_near, number};

const PITCHING_AIRFOIL: &str = r#"
mesh = { generator = "naca", cells = [16, 6], farfield = 5, geometry_order = 2 }
flow = { mach = 0.3, reynolds = 50, angle_of_attack = 4 }
boundary = { wall.kind = "wall", farfield.kind = "farfield" }
space.order = 1
newton.tolerance = 1e-11
"#;

#[test]
fn scaling_the_mesh_and_the_reference_length_changes_no_coefficient() {
    for method in METHODS {
        let [unit, small, large] = [1.0, 1e-3, 250.0].map(|length: f64| {
            let settings = [
                format!("mesh.scale={length}"),
                format!("flow.reference_length={length}"),
                format!("time={{ step = {}, end = {} }}", 0.005 * length, 0.01 * length),
                format!("motion={{ pitch = '5*t/{length}', pivot = [{}, 0] }}", 0.25 * length),
                method.into(),
            ];
            Job::new(PITCHING_AIRFOIL).run(1, &settings.each_ref().map(String::as_str))["forces"]["wall"]
                .take()
        });
        for coefficient in ["cd_pressure", "cd_friction", "cl_pressure", "cl_friction", "cm"] {
            let expected = number(&unit[coefficient]);
            assert!(expected.abs() > 1e-4, "{coefficient} is too small to tell");
            assert_near(number(&small[coefficient]), expected, 1e-7);
            assert_near(number(&large[coefficient]), expected, 1e-7);
        }
    }
}
