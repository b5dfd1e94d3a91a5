//! Jobs of several ranks under a real `mpirun`.

use std::{
    process::Output,
    sync::{Arc, atomic::AtomicBool, atomic::Ordering},
    thread,
    time::{Duration, Instant},
};

use proptest::{prelude::*, strategy::ValueTree, test_runner::TestRunner};
use schurflow_runtime::{Data, Executor, GraphBuilder, Home, Profile, Reduction, Runtime, World};
use tracing::level_filters::LevelFilter;

use crate::{
    EXECUTORS,
    allocation::allocations_in_replay,
    await_flag, every_runtime,
    launch::{assert_passed, relaunch},
    scheduling::{DATA, Mixer, seeded},
    settings,
    spans::Entries,
};

/// Long enough that MPI sends it only once the receive is posted.
const LONG: usize = 10_000;

const IMPATIENT: &str = "SCHURFLOW_DEADLOCK_SECONDS=1";

/// Runs the calling test as a job, in which each rank calls `body`.
fn job(ranks: usize, body: impl FnOnce(&World)) -> Option<Output> {
    job_with(&[], ranks, body)
}

/// The same, with more variables in the environment.
fn job_with(variables: &[&str], ranks: usize, body: impl FnOnce(&World)) -> Option<Output> {
    let ranks = ranks.to_string();
    relaunch(&[&["env"], variables, &["mpirun", "--bind-to", "none", "-n", &ranks]].concat()).or_else(|| {
        let world = World::start().unwrap();
        body(&world);
        world.finish();
        None
    })
}

fn passes_on(sizes: &[usize], body: impl Fn(&World)) {
    sizes.iter().map_while(|&ranks| job(ranks, &body)).for_each(|output| assert_passed(&output));
}

fn ends_the_job(status: i32, message: &str, body: impl FnOnce(&World)) {
    if let Some(output) = job_with(&[IMPATIENT], 3, body) {
        let errors = String::from_utf8_lossy(&output.stderr);
        assert_eq!((output.status.code(), errors.matches(message).count()), (Some(status), 1), "{errors}");
    }
}

#[test]
fn collectives_agree_with_arithmetic() {
    passes_on(&[2, 3, 6], |world| {
        let (rank, size) = (world.rank(), world.size());
        assert_eq!(world.ranks_on_node(), size);
        let top = size as f64;
        for (reduction, truth) in
            [(Reduction::Sum, top * (top + 1.0) / 2.0), (Reduction::Min, 1.0), (Reduction::Max, top)]
        {
            let mut values = vec![rank as f64 + 1.0; 2500];
            values[0] = if rank == 1 { f64::NAN } else { 0.0 };
            world.all_reduce(&mut values, reduction);
            assert!(values[0].is_nan() && values[1..].iter().all(|&value| value == truth));
        }

        let list = |from: usize, to: usize| vec![(from * 100 + to) as u32; (from + to) % 3 * LONG];
        let lists: Vec<_> = (0..size).map(|from| list(from, 0)).collect();
        assert_eq!(world.all_gather(&lists[rank]), lists);
        assert_eq!(world.gather(1, &lists[rank]), if rank == 1 { &lists[..] } else { &[] });
        assert_eq!(world.scatter(1, |to| list(rank, to)), list(1, rank));
        let mut values = lists[rank].clone();
        world.broadcast(1, &mut values);
        assert_eq!(values, lists[1]);
        let incoming = world.all_to_all(&(0..size).map(|to| list(rank, to)).collect::<Vec<_>>());
        assert_eq!(incoming, (0..size).map(|from| list(from, rank)).collect::<Vec<_>>());

        // Sums whose rounding depends on their order.
        let sum = Data::new(
            (1..50).map(|term| f64::from(term).powi(rank as i32 * 7 - 9).sin()).collect::<Vec<_>>(),
        );
        let mut builder = GraphBuilder::new();
        builder.all_reduce(&sum);
        Runtime::new(world.clone(), &settings(1, Executor::Graph)).unwrap().run(&builder.build()).unwrap();
        assert!(world.all_gather(&sum.read()).iter().all(|theirs| *theirs == *sum.read()));
    });
}

#[derive(Clone, Debug)]
enum Statement {
    Task {
        rank: usize,
        mixer: Mixer,
    },
    /// Each of `senders` sends one datum to the rank `shift` further on, which receives it in another.
    Shift {
        senders: Vec<bool>,
        shift: usize,
        source: usize,
        target: usize,
    },
    Sum {
        datum: usize,
    },
}

fn program(size: usize) -> impl Strategy<Value = Vec<Statement>> {
    let shift = (prop::collection::vec(prop::bool::weighted(0.7), size), 1..size, 0..DATA, 1..DATA).prop_map(
        |(senders, shift, source, offset)| Statement::Shift {
            senders,
            shift,
            source,
            target: (source + offset) % DATA,
        },
    );
    let task = (0..size, Mixer::arbitrary()).prop_map(|(rank, mixer)| Statement::Task { rank, mixer });
    let sum = (0..DATA).prop_map(|datum| Statement::Sum { datum });
    prop::collection::vec(prop_oneof![20 => task, 5 => shift, 1 => sum], 0..80)
}

impl Statement {
    fn apply(&self, ranks: &mut [Vec<f64>]) {
        match *self {
            Self::Task { rank, ref mixer } => mixer.apply(&mut ranks[rank]),
            Self::Shift { ref senders, shift, source, target } => {
                for from in (0..ranks.len()).filter(|&from| senders[from]) {
                    ranks[(from + shift) % senders.len()][target] = ranks[from][source];
                }
            }
            Self::Sum { datum } => {
                let sum = ranks.iter().map(|values| values[datum]).sum();
                ranks.iter_mut().for_each(|values| values[datum] = sum);
            }
        }
    }

    fn declare(&self, builder: &mut GraphBuilder, world: &World, data: &[Data<Vec<f64>>]) {
        let (own, size) = (world.rank(), world.size());
        match *self {
            Self::Task { rank, ref mixer } if rank == own => mixer.declare(builder, data),
            Self::Task { .. } => {}
            Self::Shift { ref senders, shift, source, target } => {
                if senders[own] {
                    builder.send((own + shift) % size, &data[source]);
                }
                if senders[(own + size - shift) % size] {
                    builder.receive((own + size - shift) % size, &data[target]);
                }
            }
            Self::Sum { datum } => builder.all_reduce(&data[datum]),
        }
    }
}

#[test]
fn random_programs_equal_sequential_execution() {
    passes_on(&[2, 3], |world| {
        // The same seed gives every rank the same programs.
        let mut runner = TestRunner::new(seeded(1));
        for runtime in every_runtime(world) {
            for length in [1, LONG].repeat(5) {
                let program = program(world.size()).new_tree(&mut runner).unwrap().current();
                let start = |rank: usize| (0..DATA).map(|datum| (rank * DATA + datum) as f64).collect();
                let mut truth: Vec<Vec<_>> = (0..world.size()).map(start).collect();
                let data: Vec<_> =
                    truth[world.rank()].iter().map(|&value| Data::new(vec![value; length])).collect();
                let mut builder = GraphBuilder::new();
                program.iter().for_each(|statement| statement.declare(&mut builder, world, &data));
                let graph = builder.build();
                for _ in 0..2 {
                    runtime.run(&graph).unwrap();
                    program.iter().for_each(|statement| statement.apply(&mut truth));
                }
                for (datum, &value) in data.iter().zip(&truth[world.rank()]) {
                    assert!(*datum.read() == vec![value; length], "{program:?}");
                }
            }
        }
    });
}

/// Declares a swap with the other of two ranks, and returns the buffer that receives.
fn declare_swap(builder: &mut GraphBuilder, world: &World, outgoing: &Data<Vec<f64>>) -> Data<Vec<f64>> {
    let incoming = Data::new(outgoing.read().clone());
    builder.send(1 - world.rank(), outgoing);
    builder.receive(1 - world.rank(), &incoming);
    incoming
}

#[test]
fn a_receive_may_be_declared_ahead_of_its_exchange() {
    passes_on(&[2], |world| {
        for runtime in every_runtime(world) {
            let [sum, incoming] = [1.0, 0.0].map(|value| Data::new(vec![value; LONG]));
            let mut builder = GraphBuilder::new();
            builder.all_reduce(&sum);
            builder.receive(1 - world.rank(), &incoming);
            builder.send(1 - world.rank(), &sum);
            runtime.run(&builder.build()).unwrap();
            assert!(*incoming.read() == [2.0; LONG]);
        }
    });
}

#[test]
fn thousands_of_messages_replay_without_allocating() {
    passes_on(&[2], |world| {
        let start = Data::new(vec![world.rank() as f64]);
        let mut builder = GraphBuilder::new();
        let swapped: Vec<_> = (0..1000).map(|_| declare_swap(&mut builder, world, &start)).collect();
        builder.all_reduce(&swapped[0]);
        let graph = builder.build();
        for (executor, latency) in EXECUTORS.into_iter().flat_map(|executor| [(executor, 0), (executor, 100)])
        {
            let mut settings = settings(2, executor);
            settings.latency = Duration::from_micros(latency);
            assert_eq!(allocations_in_replay(&Runtime::new(world.clone(), &settings).unwrap(), &graph), 0);
            assert_eq!([swapped[0].read()[0], swapped[999].read()[0]], [1.0, 1.0 - world.rank() as f64]);
        }
    });
}

#[test]
fn a_message_arrives_while_an_earlier_task_is_still_running() {
    passes_on(&[2], |world| {
        let arrived = Arc::new(AtomicBool::new(false));
        let (mut builder, seen, gate) = (GraphBuilder::new(), arrived.clone(), Data::new(vec![0.0; LONG]));
        // Worker 0 is held until worker 1 has begun the interior task, lest it steal that itself.
        let begun = Arc::new(AtomicBool::new(false));
        let awaited = begun.clone();
        builder.task("pack").home(Home::new(0, 2)).writes(&gate).run(move |_| await_flag(&awaited));
        builder.task("interior").home(Home::new(1, 2)).run(move |_| {
            begun.store(true, Ordering::Release);
            await_flag(&seen);
        });
        let incoming = declare_swap(&mut builder, world, &gate);
        builder.task("edge").reads(&incoming).run(move |_| arrived.store(true, Ordering::Release));
        Runtime::new(world.clone(), &settings(2, Executor::Graph)).unwrap().run(&builder.build()).unwrap();
    });
}

#[test]
fn latency_delays_messages_and_only_the_graph_hides_it() {
    const LATENCY: Duration = Duration::from_millis(100);
    passes_on(&[2], |world| {
        let (folder, mut builder) = (tempfile::tempdir().unwrap(), GraphBuilder::new());
        let incoming = declare_swap(&mut builder, world, &Data::new(vec![0.0; 4]));
        (0..10).for_each(|_| builder.task("interior").run(|_| thread::sleep(LATENCY / 4)));
        builder.task("edge").reads(&incoming).run(|_| ());
        let graph = builder.build();
        let hidden = EXECUTORS.map(|executor| {
            let mut settings = settings(1, Executor::Graph);
            (settings.latency, settings.trace) = (LATENCY, true);
            let (runtime, path) =
                (Runtime::new(world.clone(), &settings).unwrap(), folder.path().join("trace.json"));
            if executor == Executor::Loops {
                runtime.reschedule(executor, 2 * LATENCY);
            }
            (0..2).for_each(|_| runtime.run(&graph).unwrap());
            runtime.write_trace(&path).unwrap();
            assert!(runtime.write_trace(folder.path()).is_err(), "all ranks learn that rank 0 cannot write");

            let (mut builder, start) = (GraphBuilder::new(), Instant::now());
            builder.all_reduce(&incoming);
            runtime.run(&builder.build()).unwrap();
            assert!(start.elapsed() >= if executor == Executor::Loops { 3 * LATENCY / 2 } else { LATENCY });

            (world.rank() == 0).then(|| {
                let profile = Profile::read(&path).unwrap();
                let edge =
                    profile.phases.iter().find(|phase| phase.name == "edge").unwrap().communication.unwrap();
                assert_eq!((profile.ranks, edge.messages, edge.bytes), (2, 4, 128));
                assert!(edge.seconds > LATENCY.as_secs_f64());
                edge.hidden
            })
        });
        assert!(world.rank() > 0 || hidden[0] > hidden[1], "{hidden:?}");
    });
}

#[cfg(target_os = "linux")]
#[test]
fn unbound_ranks_divide_the_node() {
    use crate::launch::binding;
    passes_on(&[2], |world| {
        let allowed = binding::allowed();
        let runtime = Runtime::new(world.clone(), &Default::default()).unwrap();
        let taken = world.all_gather(&binding::of_workers(&runtime).concat());
        assert!(taken.concat().iter().all(|cpu| allowed.contains(cpu)));
        assert!(allowed.len() == 1 || taken[0].iter().all(|cpu| !taken[1].contains(cpu)), "{taken:?}");
    });
}

#[cfg(target_os = "linux")]
#[test]
fn ranks_bound_apart_describe_their_node_alike() {
    use crate::launch::binding;
    passes_on(&[2], |world| {
        let allowed = binding::allowed();
        let own = allowed[world.rank() % allowed.len()].to_string();
        let pid = std::process::id().to_string();
        assert!(
            std::process::Command::new("taskset")
                .args(["-acp", &own, &pid])
                .output()
                .unwrap()
                .status
                .success()
        );
        let text = schurflow_runtime::Placement::of_job(world, &Default::default()).unwrap().to_string();
        assert!(allowed.len() == 1 || text.contains(&format!("launched on hardware threads {own}\n")));
        let texts = world.all_gather(text.as_bytes());
        assert_eq!(texts[0], texts[1]);
    });
}

/// Runs `kernel` on a helper thread, and then a reduction that the other ranks are waiting in.
fn run_then_reduce(world: &World, kernel: impl Fn(usize) -> Result<(), String> + Send + Sync + 'static) {
    let (mut builder, sum, rank) = (GraphBuilder::new(), Data::new(vec![0.0]), world.rank());
    builder.task("solve").home(Home::new(1, 2)).writes(&sum).try_run(move |_| kernel(rank));
    builder.all_reduce(&sum);
    _ = Runtime::new(world.clone(), &settings(2, Executor::Loops)).unwrap().run(&builder.build());
}

#[test]
fn a_failure_on_all_ranks_is_reported_once() {
    ends_the_job(1, "negative pressure", |world| run_then_reduce(world, |_| Err("negative pressure".into())));
}

#[test]
fn a_panic_in_one_task_ends_all_ranks() {
    ends_the_job(1, "lost a face", |world| {
        run_then_reduce(world, |rank| if rank == 2 { panic!("lost a face") } else { Ok(()) })
    });
}

#[test]
fn a_panic_on_one_host_ends_all_ranks() {
    ends_the_job(1, "lost a patch", |world| assert!(world.rank() != 1, "lost a patch"));
}

#[test]
fn a_failing_rank_sets_the_exit_status() {
    ends_the_job(2, "error: no such file (on rank 1)", |world| {
        if world.rank() == 1 {
            world.fail(2, "no such file");
        }
    });
}

#[test]
fn a_short_message_is_an_error() {
    ends_the_job(1, "rank 0 sent 1 values where 2 were expected", |world| {
        let mut builder = GraphBuilder::new();
        if world.rank() < 2 {
            let buffer = Data::new(vec![0.0; world.rank() + 1]);
            [GraphBuilder::send, GraphBuilder::receive][world.rank()](
                &mut builder,
                1 - world.rank(),
                &buffer,
            );
        }
        _ = Runtime::new(world.clone(), &settings(1, Executor::Graph)).unwrap().run(&builder.build());
    });
}

/// Runs a graph that only rank 1 has put anything in.
fn run_on_rank_1(world: &World, threads: usize, executor: Executor, declare: impl FnOnce(&mut GraphBuilder)) {
    let mut builder = GraphBuilder::new();
    if world.rank() == 1 {
        declare(&mut builder);
    }
    _ = Runtime::new(world.clone(), &settings(threads, executor)).unwrap().run(&builder.build());
}

#[test]
fn a_receive_without_a_send_is_an_error() {
    ends_the_job(1, "this one for message 1 from rank 2 of a graph, in phase `edge`", |world| {
        run_on_rank_1(world, 2, Executor::Graph, |builder| {
            let incoming = Data::new(vec![0.0]);
            builder.receive(2, &incoming);
            builder.task("edge").reads(&incoming).run(|_| ());
        });
    });
}

#[test]
fn a_reduction_that_other_ranks_skip_is_an_error() {
    ends_the_job(1, "this one for a reduction", |world| {
        run_on_rank_1(world, 1, Executor::Loops, |builder| builder.all_reduce(&Data::new(vec![0.0])));
    });
}

#[test]
fn a_send_without_a_receive_is_an_error() {
    ends_the_job(1, "1 of the job's messages were never received", |world| {
        run_on_rank_1(world, 1, Executor::Graph, |builder| builder.send(0, &Data::new(vec![0.0])));
    });
}

#[test]
fn a_collective_call_that_other_ranks_skip_is_an_error() {
    ends_the_job(1, "this one for a collective call", |world| {
        if world.rank() == 1 {
            world.all_gather(&[0]);
        }
    });
}

#[test]
fn a_slow_rank_is_no_deadlock() {
    const SLOW: Duration = Duration::from_secs(1);
    let output = job_with(&["SCHURFLOW_DEADLOCK_SECONDS=0.2"], 2, |world| {
        let delay = SLOW * world.rank() as u32;
        let outgoing = Data::new(vec![1.0]);
        let mut builder = GraphBuilder::new();
        // Worker 0 has nothing to do but wait, on both ranks.
        builder.task("slow").writes(&outgoing).run(move |_| thread::sleep(delay));
        let incoming = declare_swap(&mut builder, world, &outgoing);
        builder.all_reduce(&incoming);
        let mut settings = settings(2, Executor::Graph);
        settings.communication_thread = true;
        Runtime::new(world.clone(), &settings).unwrap().run(&builder.build()).unwrap();
        assert_eq!(*incoming.read(), [2.0]);
        // The job ends with a roll call that only rank 0 has joined.
        thread::sleep(delay / 4);
    });
    output.inspect(assert_passed);
}

#[test]
fn a_communication_thread_posts_the_messages_and_runs_no_task() {
    passes_on(&[2], |world| {
        let mut settings = settings(3, Executor::Graph);
        settings.communication_thread = true;
        let runtime = Runtime::new(world.clone(), &settings).unwrap();
        let mut builder = GraphBuilder::new();
        let incoming = declare_swap(&mut builder, world, &Data::new(vec![0.0; 4]));
        builder.task("floating").reads(&incoming).run(|_| ());
        for piece in 0..20 {
            builder.task("piece").home(Home::new(piece, 20)).run(|_| thread::sleep(Duration::from_millis(1)));
        }
        let entries = Entries::of(LevelFilter::TRACE, || {
            runtime.for_each("set-up", 6, |_| ());
            runtime.run(&builder.build()).unwrap();
        });
        let caller = thread::current().id();
        let tasks = entries.threads("/task ");
        assert!(tasks.len() == 27 && !tasks.contains(&caller));
        for kind in ["send", "receive"] {
            let fields = format!("kind={kind:?} peer={} bytes=32", 1 - world.rank());
            assert_eq!(entries.threads(&fields), [caller]);
        }
    });
}

#[test]
fn worlds_on_the_halves_of_a_communicator_stay_apart_and_leave_mpi_running() {
    use schurflow_runtime::mpi::{self, Threading, topology::Color, traits::*};
    if let Some(output) = relaunch(&["mpirun", "--bind-to", "none", "-n", "3"]) {
        return assert_passed(&output);
    }
    let (universe, _) = mpi::initialize_with_threading(Threading::Funneled).unwrap();
    let everyone = universe.world();
    let half = everyone.split_by_color(Color::with_value(everyone.rank() % 2)).unwrap();
    let world = World::on(&half).unwrap();
    let sum = Data::new(vec![f64::from(everyone.rank() + 10)]);
    let mut builder = GraphBuilder::new();
    builder.all_reduce(&sum);
    Runtime::new(world.clone(), &settings(2, Executor::Graph)).unwrap().run(&builder.build()).unwrap();
    assert_eq!((world.size(), sum.read()[0]), if everyone.rank() == 1 { (1, 11.0) } else { (2, 22.0) });
    world.finish();
    everyone.barrier();
}
