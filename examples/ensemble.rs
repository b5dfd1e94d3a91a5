//! A program that owns MPI splits its ranks into two teams, and each finds a cylinder's drag at its own Reynolds number.
//!
//! `cargo build --release --features cluster --example ensemble`, then `mpirun -n 4 target/release/examples/ensemble`.

use schurflow::mpi::topology::Color;
use schurflow::mpi::traits::Communicator;
use schurflow::mpi::{self, Threading};
use schurflow::{Case, Simulation, World};

#[global_allocator]
static ALLOCATOR: schurflow::Allocator = schurflow::Allocator;

const CYLINDER: &str = r#"
mesh = { generator = "cylinder", cells = [16, 12] }
flow = { mach = 0.2, reynolds = 20 }
boundary = { wall.kind = "wall", farfield.kind = "farfield" }
space.order = 2
time.scheme = "steady"
# Neither team knows which cores the other has.
runtime.pin = "none"
"#;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (universe, _) =
        mpi::initialize_with_threading(Threading::Funneled).ok_or("MPI has started already")?;
    let number = universe.world().rank() % 2;
    let team = universe.world().split_by_color(Color::with_value(number)).ok_or("this rank has no team")?;
    let world = World::on(&team)?;

    let reynolds = 20 * (1 + number);
    let drag = drag(&world, reynolds);
    world.finish();
    let drag = drag?;
    if team.rank() == 0 {
        println!("Re {reynolds}: cd {drag:.4}, from a team of {}", team.size());
    }
    Ok(())
}

fn drag(world: &World, reynolds: i32) -> schurflow::Result<f64> {
    let case = Case::from_text(CYLINDER, &[&format!("flow.reynolds={reynolds}")])?;
    let mut flow = Simulation::builder(&case).world(world).threads(1).build()?;
    flow.solve()?;
    Ok(flow.forces()?["wall"].cd)
}
