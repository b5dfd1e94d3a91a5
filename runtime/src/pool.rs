//! Makes a team rayon's pool for the length of one call.
//!
//! A pool's threads are whichever ones run its `ThreadBuilder`s, and they come back when the pool is dropped. So
//! parallel iterators need no threads beside the pinned ones.

use std::{
    cell::Cell,
    panic::{self, AssertUnwindSafe},
    ptr::NonNull,
    sync::Mutex,
};

use crate::{
    runtime::lock,
    team::{Attendance, Team},
};

thread_local! {
    /// Points to a `&mut dyn FnMut()` that this thread calls as soon as it has joined a pool.
    static PENDING: Cell<Option<NonNull<()>>> = const { Cell::new(None) };
}

fn call_pending() {
    if let Some(work) = PENDING.take() {
        // SAFETY: `install` set the pointer on this thread, and is still waiting for the pool to end.
        unsafe { work.cast::<&mut dyn FnMut()>().as_mut()() }
    }
}

/// Calls `work` on this thread, as the first of a pool that the team's helpers complete.
pub(crate) fn install<R>(team: &mut Team, work: impl FnOnce() -> R) -> R {
    // A thread can be in only one pool at a time.
    if rayon::current_thread_index().is_some() {
        return work();
    }
    let mut members = Vec::new();
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(team.size())
        .start_handler(|_| call_pending())
        .spawn_handler(|member| {
            members.push(Mutex::new(Some(member)));
            Ok(())
        })
        .build()
        .expect("a pool that spawns no thread cannot fail to");

    let mut outcome = None;
    let mut pending = Some((work, pool));
    let mut work_then_dissolve: &mut dyn FnMut() = &mut || {
        if let Some((work, _pool)) = pending.take() {
            outcome = Some(panic::catch_unwind(AssertUnwindSafe(work)));
        }
    };
    PENDING.set(Some(NonNull::from(&mut work_then_dissolve).cast()));
    team.run(Attendance::Everyone, &|worker| {
        if let Some(member) = members.get(worker).and_then(|member| lock(member).take()) {
            member.run();
        }
    });
    outcome.expect("the caller was in the pool").unwrap_or_else(|panic| panic::resume_unwind(panic))
}
