//! Keeps running graphs apart from one another and from the host's guards, at a cost that does not grow with a
//! graph's data in the usual case, in which it is alone.
//!
//! A run announces itself and then looks for guards. A guard announces itself, takes its datum's flag, and then
//! looks for runs. All of that is sequentially consistent, so at least one of the two sees the other.

use std::sync::{
    Arc, Mutex,
    atomic::{AtomicUsize, Ordering::SeqCst},
};

use crate::{
    Error,
    data::{Access, AnyDatum, Identity},
    runtime::lock,
};

/// The guards outside tasks, in the whole process.
static GUARDS: AtomicUsize = AtomicUsize::new(0);
/// The data of each running graph, and how many of those there are.
static RUNNING: Mutex<Vec<Arc<Footprint>>> = Mutex::new(Vec::new());
static RUNS: AtomicUsize = AtomicUsize::new(0);

/// Each of a graph's data once, in order of identity, with the strongest access that any node has to it.
#[derive(Default)]
pub(crate) struct Footprint(Vec<(AnyDatum, Access)>);

impl Footprint {
    pub fn new(mut data: Vec<(AnyDatum, Access)>) -> Self {
        data.sort_unstable_by_key(|(datum, _)| datum.identity());
        Self(data)
    }

    fn excludes(&self, datum: Identity, access: Access) -> bool {
        let position = self.0.binary_search_by_key(&datum, |(datum, _)| datum.identity());
        position.is_ok_and(|position| access == Access::Write || self.0[position].1 == Access::Write)
    }

    /// Whether the two may share a datum that one of them writes. It takes one pass through both.
    fn conflicts_with(&self, other: &Self) -> bool {
        let mut others = other.0.iter().peekable();
        self.0.iter().any(|(datum, access)| {
            while others.next_if(|(other, _)| other.identity() < datum.identity()).is_some() {}
            let same = others.peek().filter(|(other, _)| other.identity() == datum.identity());
            same.is_some_and(|(_, other)| *access == Access::Write || *other == Access::Write)
        })
    }
}

/// A run's hold on its graph's data.
pub(crate) struct Claim<'a>(&'a Arc<Footprint>);

impl<'a> Claim<'a> {
    pub fn new(footprint: &'a Arc<Footprint>) -> Result<Self, Error> {
        let mut running = lock(&RUNNING);
        if running.iter().any(|other| other.conflicts_with(footprint)) {
            return Err(Error::Graph(
                "a datum of the graph is still borrowed by another running graph".into(),
            ));
        }
        running.push(footprint.clone());
        RUNS.fetch_add(1, SeqCst);
        drop(running);

        let claim = Self(footprint);
        let is_guarded = |(datum, access): &(AnyDatum, Access)| !datum.flag().allows(*access);
        if GUARDS.load(SeqCst) > 0 && footprint.0.iter().any(is_guarded) {
            return Err(Error::Graph("a datum of the graph is still borrowed: drop its guard first".into()));
        }
        Ok(claim)
    }
}

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        let mut running = lock(&RUNNING);
        if let Some(position) = running.iter().position(|other| Arc::ptr_eq(other, self.0)) {
            running.swap_remove(position);
        }
        RUNS.fetch_sub(1, SeqCst);
    }
}

/// Counts a guard outside tasks, from before it takes its flag until after it has released it.
pub(crate) struct Announcement(());

impl Announcement {
    pub fn new() -> Self {
        GUARDS.fetch_add(1, SeqCst);
        Self(())
    }

    /// Whether a running graph rules this access out. Ask only with the datum's flag in hand.
    pub fn is_excluded(&self, datum: Identity, access: Access) -> bool {
        RUNS.load(SeqCst) > 0 && lock(&RUNNING).iter().any(|footprint| footprint.excludes(datum, access))
    }
}

impl Drop for Announcement {
    fn drop(&mut self) {
        GUARDS.fetch_sub(1, SeqCst);
    }
}
