//! Graphs give the result of their declaration order, on the workers that they should.

use std::{
    sync::{Arc, atomic::AtomicBool, atomic::Ordering},
    thread,
};

use proptest::{prelude::*, test_runner::RngSeed};
use schurflow_runtime::{Data, Executor, GraphBuilder, Home, World};

use crate::{alone, await_flag, declare_sweeps, every_runtime};

pub const DATA: usize = 12;

/// A task that folds what it reads into what it writes, so that any change of order shows.
#[derive(Clone, Debug)]
pub struct Mixer {
    reads: Vec<usize>,
    writes: Vec<usize>,
    home: Option<usize>,
    urgent: bool,
    yields: bool,
}

/// Whole numbers below this are exact in an `f64`, even summed over ranks.
const MODULUS: u64 = (1 << 31) - 1;

fn mix(left: f64, right: f64) -> f64 {
    ((left as u64 * 48_271 + right as u64 + 1) % MODULUS) as f64
}

impl Mixer {
    pub fn arbitrary() -> impl Strategy<Value = Self> {
        let data = |most| prop::collection::vec(0..DATA, 0..=most);
        let reads = prop_oneof![9 => data(3), 1 => data(30)];
        let rarely = prop::bool::weighted(0.1);
        (reads, data(2), prop::option::weighted(0.8, 0..5_usize), rarely, rarely)
            .prop_map(|(reads, writes, home, urgent, yields)| Self { reads, writes, home, urgent, yields })
    }

    pub fn apply(&self, values: &mut [f64]) {
        let digest = self.reads.iter().map(|&datum| values[datum]).fold(0.0, mix);
        self.writes.iter().for_each(|&datum| values[datum] = mix(values[datum], digest));
    }

    /// Every value of a datum is the same, so that a torn or late message shows.
    pub fn declare(&self, builder: &mut GraphBuilder, data: &[Data<Vec<f64>>]) {
        let pick = |indices: &[usize]| indices.iter().map(|&datum| data[datum].clone()).collect::<Vec<_>>();
        let (reads, writes, yields) = (pick(&self.reads), pick(&self.writes), self.yields);
        let mut task = builder.task("mix").urgent(self.urgent).reads_all(&reads).writes_all(&writes);
        if let Some(home) = self.home {
            task = task.home(Home::new(home, 5));
        }
        task.run(move |task| {
            if yields {
                thread::yield_now();
            }
            let digest = reads.iter().map(|datum| *task.read(datum).last().unwrap()).fold(0.0, mix);
            for datum in &writes {
                let value = mix(task.read(datum)[0], digest);
                task.write(datum).fill(value);
            }
        });
    }
}

pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

#[test]
fn random_graphs_equal_sequential_execution() {
    let runtimes: Vec<_> = every_runtime(&World::alone()).collect();
    proptest!(seeded(100), |(mixers in prop::collection::vec(Mixer::arbitrary(), 0..200))| {
        let mut truth: Vec<_> = (0..DATA).map(|datum| datum as f64).collect();
        let data: Vec<_> = truth.iter().map(|&value| Data::new(vec![value])).collect();
        let mut builder = GraphBuilder::new();
        mixers.iter().for_each(|mixer| mixer.declare(&mut builder, &data));
        let graph = builder.build();
        for runtime in runtimes.iter().flat_map(|runtime| [runtime; 2]) {
            runtime.run(&graph).unwrap();
            mixers.iter().for_each(|mixer| mixer.apply(&mut truth));
            prop_assert_eq!(&data.iter().map(|datum| datum.read()[0]).collect::<Vec<_>>(), &truth);
        }
    });
}

#[test]
fn a_graph_of_many_tasks_runs_each_once() {
    const PATCHES: usize = 50_000;
    let patches: Vec<_> = (0..PATCHES).map(|patch| Data::new(f64::from(patch == 0))).collect();
    let mut builder = GraphBuilder::new();
    declare_sweeps(&mut builder, &patches, 2);
    alone(2, Executor::Graph).run(&builder.build()).unwrap();
    assert!(patches.iter().enumerate().all(|(patch, value)| *value.read() == (4 + 2 * patch) as f64));
}

/// Two tasks of one home, of which the first to start cannot end before the other starts.
pub fn declare_rendezvous(builder: &mut GraphBuilder) {
    let flags = Arc::new([AtomicBool::new(false), AtomicBool::new(false)]);
    for (own, flags) in [flags.clone(), flags].into_iter().enumerate() {
        builder.task("meet").home(Home::new(0, 2)).run(move |_| {
            flags[own].store(true, Ordering::Release);
            await_flag(&flags[1 - own]);
        });
    }
}

#[test]
fn an_idle_worker_steals_even_after_sleeping() {
    let runtime = alone(2, Executor::Graph);
    thread::sleep(std::time::Duration::from_millis(20));
    let mut builder = GraphBuilder::new();
    declare_rendezvous(&mut builder);
    runtime.run(&builder.build()).unwrap();
}

#[test]
fn a_runtime_whose_workers_sleep_can_be_dropped() {
    let dropped = Arc::new(AtomicBool::new(false));
    let flag = dropped.clone();
    thread::spawn(move || {
        let runtime = alone(4, Executor::Graph);
        thread::sleep(std::time::Duration::from_millis(100));
        drop(runtime);
        flag.store(true, Ordering::Release);
    });
    await_flag(&dropped);
}

#[test]
fn for_each_and_loops_keep_to_the_same_homes() {
    let runtime = alone(3, Executor::Loops);
    let owners = runtime.for_each("set-up", 7, |_| thread::current().id());
    let blocks: Vec<_> = owners.chunk_by(PartialEq::eq).map(<[_]>::len).collect();
    assert_eq!((owners[0], blocks), (thread::current().id(), vec![3, 2, 2]));
    let mut builder = GraphBuilder::new();
    for (index, owner) in owners.into_iter().enumerate() {
        builder
            .task("check")
            .home(Home::new(index, 7))
            .run(move |_| assert_eq!(thread::current().id(), owner));
    }
    runtime.run(&builder.build()).unwrap();
    for count in [0, 1, 2, 100] {
        assert_eq!(runtime.for_each("count", count, |index| index), Vec::from_iter(0..count));
    }
}

#[test]
fn a_reduction_on_one_rank_changes_nothing() {
    let values = Data::new(vec![1.0, 2.0]);
    let mut builder = GraphBuilder::new();
    builder.all_reduce(&values);
    let graph = builder.build();
    every_runtime(&World::alone()).for_each(|runtime| runtime.run(&graph).unwrap());
    assert_eq!(*values.read(), [1.0, 2.0]);
}

#[test]
fn an_unrolled_loop_ends_when_its_flag_is_set() {
    for runtime in every_runtime(&World::alone()) {
        let (done, count) = (Data::new(false), Data::new(0));
        let mut builder = GraphBuilder::new();
        builder.unless(&done, |builder| {
            for _ in 0..10 {
                let (done, count) = (done.clone(), count.clone());
                builder.task("count").writes(&done).writes(&count).run(move |task| {
                    *task.write(&count) += 1;
                    *task.write(&done) = *task.read(&count) == 4;
                });
            }
        });
        let after = count.clone();
        builder.task("after").writes(&after).run(move |task| *task.write(&after) += 100);
        runtime.run(&builder.build()).unwrap();
        assert_eq!(*count.read(), 104);
    }
}
