//! The drag of a cylinder in steady flow at three Reynolds numbers, each run starting from the last.
//!
//! `cargo run --release --example drag_curve`; with `--features cluster` it also runs under `mpirun`.

use schurflow::{Case, Options, World};

const CYLINDER: &str = r#"
mesh.generator = "cylinder"
flow = { mach = 0.2, reynolds = 10 }
boundary = { wall.kind = "wall", farfield.kind = "farfield" }
space.order = 2
time.scheme = "steady"
"#;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let world = World::start()?;
    let outcome = sweep(&world);
    world.finish();
    Ok(outcome?)
}

fn sweep(world: &World) -> schurflow::Result<()> {
    let mut options = Options::default();
    options.quiet = true;
    options.overwrite = true;

    let mut case = Case::from_text(CYLINDER, &[])?;
    for reynolds in [10, 20, 40] {
        let folder = format!("out/drag-curve/re-{reynolds}");
        case = case.with_overrides(&[&format!("flow.reynolds={reynolds}")])?.with_output(&folder)?;
        let wall = &schurflow::run(world, &case, &options)?.forces["wall"];
        if world.rank() == 0 {
            println!("Re {reynolds}: cd {:.4}, of which friction {:.4}", wall.cd, wall.cd_friction);
        }
        case = case.with_overrides(&[&format!("initial.checkpoint={folder}/final.ckpt")])?;
    }
    Ok(())
}
