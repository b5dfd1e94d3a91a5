//! The ready set against an ordered set, and under real threads. `tests/loom` tries every interleaving.

use std::{
    collections::BTreeSet,
    sync::atomic::{AtomicUsize, Ordering::SeqCst},
    thread,
};

use proptest::prelude::*;

use super::ready::{End, ReadySet};

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn behaves_as_an_ordered_set(
        capacity in prop::sample::select(vec![1, 64, 65, 4096, 4097, 300_000]),
        steps in prop::collection::vec((0..5, any::<prop::sample::Index>()), 0..200),
    ) {
        let mut set = ReadySet::new(capacity);
        let mut truth = BTreeSet::new();
        for (action, member) in steps {
            match action {
                0 => prop_assert_eq!(set.take(End::Front), truth.pop_first()),
                1 => prop_assert_eq!(set.take(End::Back), truth.pop_last()),
                2 => {
                    let snapshot = set.snapshot();
                    set = ReadySet::new(capacity);
                    set.restore(&snapshot);
                }
                _ => {
                    set.insert(member.index(capacity));
                    truth.insert(member.index(capacity));
                }
            }
        }
    }
}

#[test]
fn racing_threads_take_each_member_once() {
    const MEMBERS: usize = 300_000;
    let set = ReadySet::new(MEMBERS);
    let taken: Vec<_> = (0..MEMBERS).map(|_| AtomicUsize::new(0)).collect();
    let take = |end| set.take(end).map(|member| taken[member].fetch_add(1, SeqCst));
    thread::scope(|scope| {
        for (first, end) in [End::Front, End::Back, End::Front].into_iter().enumerate() {
            let set = &set;
            scope.spawn(move || {
                for member in (first..MEMBERS).step_by(3) {
                    set.insert(member);
                    take(end);
                }
            });
        }
    });
    while take(End::Front).is_some() {}
    assert!(taken.iter().all(|count| count.load(SeqCst) == 1));
}
