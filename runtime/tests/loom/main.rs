//! The runtime's lock-free parts under loom, which tries the interleavings of their threads and the stale values
//! that their orderings allow. The parts are the library's own files, compiled with the atomics below.

#[path = "../../src/execute/countdown.rs"]
mod countdown;
#[path = "../../src/execute/ready.rs"]
mod ready;
#[path = "../../src/seat.rs"]
mod seat;
mod sync;

use std::ptr;

use loom::{cell::UnsafeCell, model::Builder, sync::Arc, thread};

use crate::{
    countdown::Countdown,
    ready::{End, ReadySet},
    seat::{Seat, Visit},
};

/// Enough members for two levels. 0 and 1 share a word, and 64 has the next.
const CAPACITY: usize = 65;

/// Explores the executions in which threads are preempted at most so many times.
fn explore(preemptions: usize, test: impl Fn() + Send + Sync + 'static) {
    let mut builder = Builder::new();
    builder.preemption_bound = Some(preemptions);
    builder.check(test);
}

/// A plain number. Loom fails the test if two uses of it race.
#[derive(Default)]
struct Plain(UnsafeCell<u32>);

impl Plain {
    fn get(&self) -> u32 {
        // SAFETY: loom panics before a racing access is made.
        self.0.with(|value| unsafe { *value })
    }

    fn set(&self, new: u32) {
        // SAFETY: as in `get`.
        self.0.with_mut(|value| unsafe { *value = new });
    }
}

fn drain(set: &ReadySet) -> impl Iterator<Item = usize> {
    std::iter::from_fn(|| set.take(End::Front))
}

#[test]
fn no_member_stays_hidden_when_its_word_is_found_empty() {
    explore(4, || {
        // Word 0 is empty again, but its bit above is still set.
        let set = Arc::new(ReadySet::new(CAPACITY));
        set.insert(0);
        assert_eq!(set.take(End::Front), Some(0));
        let theirs = set.clone();
        let inserter = thread::spawn(move || theirs.insert(1));
        let early = set.take(End::Front);
        inserter.join().unwrap();
        assert_eq!(early.into_iter().chain(drain(&set)).collect::<Vec<_>>(), [1]);
    });
}

#[test]
fn an_owner_and_a_thief_take_each_member_once() {
    explore(2, || {
        let mut start = ReadySet::new(CAPACITY);
        start.insert(0);
        let mut set = ReadySet::new(CAPACITY);
        set.restore(&start.snapshot());
        let set = Arc::new(set);
        let insert_and_take = |member, end| {
            let set = set.clone();
            thread::spawn(move || {
                set.insert(member);
                set.take(end)
            })
        };
        let others = [insert_and_take(1, End::Back), insert_and_take(64, End::Back)];
        let mut taken = Vec::from_iter(set.take(End::Front));
        taken.extend(others.into_iter().filter_map(|other| other.join().unwrap()));
        taken.extend(drain(&set));
        taken.sort_unstable();
        assert_eq!(taken, [0, 1, 64]);
    });
}

#[test]
fn whoever_takes_a_task_sees_what_all_its_predecessors_wrote() {
    explore(3, || {
        let shared = Arc::new((Countdown::new(2), ReadySet::new(1), [Plain::default(), Plain::default()]));
        let predecessor = |index: usize| {
            let shared = shared.clone();
            thread::spawn(move || {
                let (countdown, set, outputs) = &*shared;
                outputs[index].set(7);
                if countdown.arrive() {
                    set.insert(0);
                }
            })
        };
        let predecessors = [predecessor(0), predecessor(1)];
        let (countdown, set, outputs) = &*shared;
        let run_successor = || set.take(End::Back).map(|_| outputs[0].get() + outputs[1].get());
        let early = run_successor();
        predecessors.into_iter().for_each(|predecessor| predecessor.join().unwrap());
        assert_eq!([early, run_successor()].into_iter().flatten().collect::<Vec<_>>(), [14]);
        assert_eq!([countdown.arrive(), countdown.arrive()], [false, true], "the count is rewound");
    });
}

/// Hands a helper two jobs in turn, each of which doubles a number on the caller's side. Returns the numbers.
fn hand_off(withdraws: bool) -> [u32; 2] {
    let seat = Arc::new(Seat::default());
    let theirs = seat.clone();
    let helper = thread::spawn(move || {
        let double = |job: *const ()| {
            // SAFETY: the caller keeps the number until the seat is idle, and loom checks that too.
            let number = unsafe { &*job.cast::<Plain>() };
            number.set(2 * number.get());
        };
        while theirs.visit(double) != Visit::Dismissed {
            thread::yield_now();
        }
    });
    let numbers = [Plain::default(), Plain::default()];
    let results = numbers.each_ref().map(|number| {
        number.set(1);
        seat.invite(ptr::from_ref(number).cast());
        if withdraws {
            seat.withdraw();
        }
        while !seat.is_idle() {
            thread::yield_now();
        }
        let result = number.get();
        // The caller's frame is now reused, which a late helper would race with.
        number.set(0);
        result
    });
    seat.dismiss();
    helper.join().unwrap();
    results
}

#[test]
fn a_helper_does_each_job_once_and_the_caller_sees_it() {
    explore(3, || assert_eq!(hand_off(false), [2, 2]));
}

#[test]
fn a_withdrawn_job_is_done_whole_or_not_at_all() {
    explore(3, || assert!(hand_off(true).iter().all(|result| [1, 2].contains(result))));
}
