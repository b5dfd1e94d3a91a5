//! Conway's Game of Life on a torus, cut into strips of rows that are spread over threads and ranks.
//!
//! ```text
//! cargo run --example life
//! cargo build --example life --features cluster && mpirun -n 2 target/debug/examples/life life.json
//! ```
//!
//! Given a file name, it writes a trace there and prints the profile.

use schurflow_runtime::{Data, Error, GraphBuilder, Home, Profile, Reduction, Runtime, Settings, World};

const SIDE: usize = 256;
const STRIPS: usize = 32;
const ROWS: usize = SIDE / STRIPS;
const GENERATIONS: usize = 1000;
/// The R-pentomino, five cells that keep changing for over a thousand generations.
const SEED: [(usize, usize); 5] = [(127, 128), (127, 129), (128, 127), (128, 128), (129, 128)];

/// Rows of cells, 1 for alive and 0 for dead.
type Cells = Data<Vec<f64>>;

fn seeded(strip: usize) -> Cells {
    let alive = |cell| SEED.contains(&(strip * ROWS + cell / SIDE, cell % SIDE));
    Data::new((0..ROWS * SIDE).map(|cell| f64::from(alive(cell))).collect())
}

/// Declares the exchange of this rank's outer rows, and returns the rows above and below its strips.
fn exchange(builder: &mut GraphBuilder, world: &World, strips: &[Cells]) -> (Cells, Cells) {
    let first = &strips[0];
    let last = &strips[strips.len() - 1];
    let rank = world.rank();
    let size = world.size();
    if size == 1 {
        return (last.clone(), first.clone());
    }
    let mut pass = |strip: &Cells, row: usize, to: usize, from: usize| {
        let strip = strip.clone();
        let outgoing = Data::new(vec![0.0; SIDE]);
        let incoming = Data::new(vec![0.0; SIDE]);
        let packed = outgoing.clone();
        builder.task("pack").reads(&strip).writes(&packed).run(move |task| {
            task.write(&packed).copy_from_slice(&task.read(&strip)[row * SIDE..][..SIDE]);
        });
        builder.send(to, &outgoing);
        builder.receive(from, &incoming);
        incoming
    };
    let up = (rank + size - 1) % size;
    let down = (rank + 1) % size;
    (pass(last, ROWS - 1, down, up), pass(first, 0, up, down))
}

/// Declares one generation. Strips that need no other rank's rows run while those are in flight.
fn generation(builder: &mut GraphBuilder, world: &World, old: &[Cells], new: &[Cells]) {
    let (top, bottom) = exchange(builder, world, old);
    let padded = [&[top], old, &[bottom]].concat();
    for (index, (around, new)) in padded.windows(3).zip(new).enumerate() {
        let around = around.to_vec();
        let new = new.clone();
        builder.task("evolve").home(Home::new(index, old.len())).reads_all(&around).writes(&new).run(
            move |task| {
                let [above, own, below] = [0, 1, 2].map(|position| task.read(&around[position]));
                let mut rows = bumpalo::collections::Vec::with_capacity_in((ROWS + 2) * SIDE, task.arena());
                for part in [&above[above.len() - SIDE..], &own[..], &below[..SIDE]] {
                    rows.extend_from_slice_copy(part);
                }
                for (cell, next) in task.write(&new).iter_mut().enumerate() {
                    let at =
                        |down, right| rows[(cell / SIDE + down) * SIDE + (cell + right + SIDE - 1) % SIDE];
                    let block: f64 = (0..9).map(|offset| at(offset / 3, offset % 3)).sum();
                    *next = f64::from(block == 3.0 || (block == 4.0 && at(1, 1) == 1.0));
                }
            },
        );
    }
}

fn play(world: &World) -> Result<(), Error> {
    if world.size() > STRIPS {
        return Err(Error::Launch(format!("the board has only {STRIPS} strips to share out")));
    }
    let trace = std::env::args_os().nth(1);
    let mut settings = Settings::default();
    settings.trace = trace.is_some();
    let runtime = Runtime::new(world.clone(), &settings)?;

    let [first, end] = [world.rank(), world.rank() + 1].map(|rank| rank * STRIPS / world.size());
    let [even, odd] =
        [(); 2].map(|()| runtime.for_each("set-up", end - first, |index| seeded(first + index)));
    let mut builder = GraphBuilder::new();
    generation(&mut builder, world, &even, &odd);
    generation(&mut builder, world, &odd, &even);
    let two_generations = builder.build();
    for _ in 0..GENERATIONS / 2 {
        runtime.run(&two_generations)?;
    }

    let mut population = [even.iter().map(|strip| strip.read().iter().sum::<f64>()).sum()];
    world.all_reduce(&mut population, Reduction::Sum);
    if world.rank() == 0 {
        println!("{} cells are alive after {GENERATIONS} generations", population[0]);
    }
    if let Some(path) = trace {
        runtime.write_trace(&path)?;
        if world.rank() == 0 {
            print!("\n{}", Profile::read(&path)?);
        }
    }
    Ok(())
}

fn main() {
    let world = World::start().unwrap_or_else(|error| World::alone().fail(1, &error.to_string()));
    play(&world).unwrap_or_else(|error| world.fail(1, &error.to_string()));
    world.finish();
}
