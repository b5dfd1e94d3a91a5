//! VTU files, `diff` and `initial.checkpoint`, against flows that the elements hold exactly.

use crate::support::*;

const FIRST_FRAME: &str = "out/fields/step-000000/step-000000.vtu";

/// A quadratic flow in a box of one shape, whose sides are all far field.
fn quadratic(shape: &str) -> Job {
    let flat = matches!(shape, "quad" | "triangle");
    let (cells, velocity) =
        if flat { ("2, 2", r#""y^2", "3*x""#) } else { ("2, 1, 1", r#""y^2", "3*x", "y""#) };
    let sides = ["xmin", "xmax", "ymin", "ymax", "zmin", "zmax"]
        .map(|side| format!("boundary.{side}.kind = \"farfield\"\n"));
    Job::new(&format!(
        r#"
        mesh = {{ generator = "box", shape = "{shape}", cells = [{cells}] }}
        flow = {{ mach = 0.1, reynolds = 100 }}
        initial = {{ density = 2, velocity = [{velocity}], pressure = "p_inf + x" }}
        space = {{ method = "dg", order = 4 }}
        time = {{ step = 1e-12, end = 1e-12 }}
        output.fields_every = 1
        {}"#,
        sides[..if flat { 4 } else { 6 }].concat()
    ))
}

#[test]
fn every_shape_writes_the_flow_at_its_points() {
    for shape in ["triangle", "quad", "tet", "hex"] {
        let job = quadratic(shape);
        let flat = job.run(1, &[])["dimension"] == 2;
        let [points, velocity, pressure, temperature, mach, vorticity] =
            ["points", "velocity", "pressure", "temperature", "mach", "vorticity"]
                .map(|name| job.array(FIRST_FRAME, name));
        assert!(points.len() >= 3 * 100);
        assert!(job.text(FIRST_FRAME).contains(r#"Grid" version="1.0""#), "meshio reads no later version");
        for (index, &[x, y, _]) in points.as_chunks().0.iter().enumerate() {
            let exact = [y * y, 3.0 * x, if flat { 0.0 } else { y }];
            (0..3).for_each(|axis| assert_near(velocity[3 * index + axis], exact[axis], 1e-10));
            assert_near(pressure[index], 1.0 / 0.014 + x, 1e-9);
            assert_near(temperature[index], (1.0 + 0.014 * x) / 2.0, 1e-10);
            let speed = exact.iter().map(|part| part * part).sum::<f64>().sqrt();
            assert_near(mach[index], 0.1 * speed / temperature[index].sqrt(), 1e-10);
            let curl = if flat { vec![3.0 - 2.0 * y] } else { vec![1.0, 0.0, 3.0 - 2.0 * y] };
            curl.iter()
                .enumerate()
                .for_each(|(axis, &part)| assert_near(vorticity[curl.len() * index + axis], part, 1e-8));
        }
    }
}

#[test]
fn mixed_hdg_writes_its_own_gradient() {
    let job = Job::new(STREAM);
    let wave = r#"initial.velocity=["sin(2*pi*y)", 0]"#;
    job.run(1, &["space.method=mixed-hdg", "space.order=6", "mesh.cells=[1, 4]", wave]);
    let [points, gradient] =
        ["points", "momentum_gradient"].map(|name| job.array("out/fields/step-000001/step-000001.vtu", name));
    assert_eq!(gradient.len(), 3 * points.len());
    for (point, tensor) in points.chunks(3).zip(gradient.chunks(9)) {
        assert_near(tensor[1], std::f64::consts::TAU * (std::f64::consts::TAU * point[1]).cos(), 1e-3);
        assert_near(tensor[3], 0.0, 1e-3);
    }
}

#[test]
#[cfg(feature = "cluster")]
fn the_ranks_of_a_node_write_one_piece_together() {
    let job = Job::new(CHANNEL);
    job.run(3, &["time.end=0.1"]);
    let file = "fields/step-000001/step-000001.vtu";
    assert!(job.text("out/fields.pvd").contains(&format!(r#"timestep="0.1" file="{file}""#)));
    assert_eq!(std::fs::read_dir(job.path("out/fields/step-000001")).unwrap().count(), 1);
    assert_eq!(job.text(&format!("out/{file}")).matches("<Piece ").count(), 1, "meshio reads only one");
    job.expect(0, 1, &["time.end=0.1", "--output=alone"]);
    let [together, alone] = ["out", "alone"].map(|run| {
        let mut values = job.array(&format!("{run}/{file}"), "velocity");
        values.sort_by(f64::total_cmp);
        values
    });
    assert_eq!(together.len(), 3 * 9 * 9);
    together.iter().zip(alone).for_each(|(&found, expected)| assert_near(found, expected, 1e-9));
}

#[test]
fn diff_measures_a_known_difference_between_meshes_and_orders() {
    let job = Job::new(STREAM);
    let wide = "mesh.upper=[4, 1]";
    job.expect(0, 1, &["--output=first", wide]);
    job.run(
        1,
        &[
            wide,
            "mesh.shape=triangle",
            "mesh.cells=[3, 2]",
            "space.order=3",
            r#"initial.velocity=["1 + y*(1 - y)", 0]"#,
        ],
    );
    for difference in [job.diff("first/final.ckpt", "out/final.ckpt"), job.diff("out", "first")] {
        assert_near(number(&difference["velocity"]["rms"]), (1.0f64 / 30.0).sqrt(), 1e-7);
        assert_near(number(&difference["momentum"]["l2"]), (4.0f64 / 30.0).sqrt(), 1e-7);
        assert_near(number(&difference["density"]["max"]), 0.0, 1e-7);
    }
    assert_eq!(job.diff("out", "out")["energy"]["l2"], 0.0);
}

#[test]
fn a_run_starts_from_another_mesh_order_method_and_mach_number() {
    let job = quadratic("triangle");
    job.expect(0, 1, &["--output=first"]);
    let other = [
        "initial={checkpoint = \"first/final.ckpt\"}",
        "mesh.shape=quad",
        "mesh.cells=[3, 5]",
        "space.order=5",
    ];
    job.run(SEVERAL, &[&other[..], &["space.method=primal-hdg", "flow.mach=0.2"]].concat());
    let difference = job.diff("first", "out");
    assert_near(number(&difference["velocity"]["max"]), 0.0, 1e-7);
    assert_near(number(&difference["pressure"]["rms"]), 1.0 / 0.014 - 1.0 / 0.056, 1e-7);
}

#[test]
fn a_flat_flow_starts_a_solid_one() {
    let flat = quadratic("quad");
    let solid = quadratic("hex");
    flat.run(1, &[]);
    let start = format!("initial.checkpoint={}", flat.path("out/final.ckpt").display());
    let summary = solid.run(1, &["initial=", &start, "output.probes=[[0.3, 0.6, 0.8]]"]);
    for (axis, exact) in [0.36, 0.9, 0.0].into_iter().enumerate() {
        assert_near(number(&summary["probes"][0]["velocity"][axis]), exact, 1e-7);
    }
}
