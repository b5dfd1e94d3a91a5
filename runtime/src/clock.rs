//! A clock cheap enough to read after every task, and the way to wait on it.

use std::{hint, sync::LazyLock, thread, time::Duration};

/// A time on this process's clock, or a difference of two.
pub(crate) type Nanoseconds = u64;

/// The present time, from the processor's counter where that is steady.
#[inline]
pub(crate) fn now() -> Nanoseconds {
    static CLOCK: LazyLock<(quanta::Clock, u64)> = LazyLock::new(|| {
        let clock = quanta::Clock::new();
        let origin = clock.raw();
        (clock, origin)
    });
    let (clock, origin) = &*CLOCK;
    clock.delta_as_nanos(*origin, clock.raw())
}

/// The time since `start`; zero if another core's counter ran slightly ahead.
pub(crate) fn since(start: Nanoseconds) -> Nanoseconds {
    now().saturating_sub(start)
}

pub(crate) fn nanoseconds(time: Duration) -> Nanoseconds {
    time.as_nanos().try_into().unwrap_or(Nanoseconds::MAX)
}

pub(crate) fn seconds(time: Nanoseconds) -> f64 {
    time as f64 * 1e-9
}

/// How long a waiting thread spins before it starts to offer its core to others.
#[derive(Clone, Copy)]
pub(crate) struct Patience(Nanoseconds);

impl Patience {
    /// Where threads outnumber cores, the one we wait for may need ours.
    pub fn new(oversubscribed: bool) -> Self {
        Self(if oversubscribed { 0 } else { 50_000 })
    }

    /// Lets a moment pass in a wait that has lasted `waited`.
    pub fn pause(self, waited: Nanoseconds) {
        if waited < self.0 { hint::spin_loop() } else { thread::yield_now() }
    }

    pub fn wait_until(self, mut finished: impl FnMut() -> bool) {
        let mut start = None;
        while !finished() {
            self.pause(since(*start.get_or_insert_with(now)));
        }
    }
}
