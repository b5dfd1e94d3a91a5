//! Puts all ranks on the clock of rank 0.

use bytemuck::{bytes_of, bytes_of_mut};

use crate::{
    World,
    clock::{self, Nanoseconds},
};

const ROUND_TRIPS: usize = 20;

/// One moment on this rank's clock and on that of rank 0.
#[derive(Clone, Copy)]
pub(super) struct Reading {
    own: Nanoseconds,
    common: Nanoseconds,
}

impl Reading {
    /// Asks rank 0 for the time, and trusts the quickest answer: it is off by at most half its round trip.
    pub fn take(world: &World) -> Self {
        let now = clock::now();
        let mut best = (Nanoseconds::MAX, Self { own: now, common: now });
        let Some(transport) = world.transport() else { return best.1 };
        if world.rank() == 0 {
            for peer in (1..world.size()).flat_map(|peer| [peer; ROUND_TRIPS]) {
                transport.send_receive((peer, &[]), (peer, &mut [0]));
                transport.send_receive((peer, bytes_of(&clock::now())), (peer, &mut []));
            }
            return best.1;
        }
        for _ in 0..ROUND_TRIPS {
            let asked = clock::now();
            let mut common = 0;
            transport.send_receive((0, &[0]), (0, bytes_of_mut(&mut common)));
            let trip = clock::since(asked);
            if trip < best.0 {
                best = (trip, Self { own: asked + trip / 2, common });
            }
        }
        best.1
    }
}

/// Converts this rank's times. Two readings correct for drift as well as offset.
pub(super) struct CommonClock {
    first: Reading,
    rate: f64,
}

impl CommonClock {
    pub fn new(first: Reading, last: Reading) -> Self {
        let own = last.own.saturating_sub(first.own);
        let common = last.common.saturating_sub(first.common);
        Self { first, rate: if own == 0 { 1.0 } else { common as f64 / own as f64 } }
    }

    /// Whole nanoseconds, so that slices which abut still do once rounded.
    pub fn convert(&self, time: Nanoseconds) -> Nanoseconds {
        (self.first.common as f64 + (time as f64 - self.first.own as f64) * self.rate).round() as Nanoseconds
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn offset_and_drift_are_removed() {
        let clock = CommonClock::new(Reading { own: 1000, common: 50 }, Reading { own: 3000, common: 2250 });
        assert_eq!([1000, 2000, 3000].map(|time| clock.convert(time)), [50, 1150, 2250]);
    }
}
