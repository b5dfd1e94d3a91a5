//! Writes files on a thread of its own, while the solver goes on.
//!
//! That thread sends no messages. Between steps, the ranks agree on which rounds they have all ended, and hand it
//! the next.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::thread::{self, JoinHandle};

use crossbeam::channel::{Receiver, Sender, bounded};
use schurflow_runtime::{World, holding_sigterm};

use super::transaction::{Round, Transaction};
use crate::output::team;
use crate::{Error, Result};

/// The most transactions under way: a frame, a checkpoint and the surface.
const CAPACITY: usize = 3;

/// Every method is collective.
pub(crate) struct Writer {
    world: World,
    /// Each has one round with the thread, in this order, and keeps its later ones here.
    under_way: VecDeque<(PathBuf, Transaction)>,
    /// The first that has not been reported.
    failure: Option<Error>,
    rounds: Sender<Round>,
    outcomes: Receiver<Result<()>>,
    /// Last, since the thread ends only once `rounds` is gone.
    _thread: Joined,
}

struct Joined(Option<JoinHandle<()>>);

impl Writer {
    /// The thread may run wherever the caller may, so this comes before a runtime pins the caller to one core.
    pub fn start(world: &World) -> Result<Self> {
        let (rounds, queue) = bounded::<Round>(CAPACITY);
        let (reports, outcomes) = bounded(CAPACITY);
        let serve = move || queue.iter().for_each(|round| _ = reports.send(round()));
        let thread = holding_sigterm(|| thread::Builder::new().name("writer".into()).spawn(serve))
            .map_err(|cause| Error::failure(format!("cannot start the thread that writes files: {cause}")));
        let _thread = Joined(Some(team::agree(world, thread)?));
        Ok(Self {
            world: world.clone(),
            under_way: VecDeque::new(),
            failure: None,
            rounds,
            outcomes,
            _thread,
        })
    }

    /// Waits for room in the queue, and for the last write to the same target. Only then is the new one prepared,
    /// so that a slow disk holds the solver back and does not fill the memory.
    pub fn submit(&mut self, target: &Path, prepare: impl FnOnce() -> Result<Transaction>) -> Result<()> {
        while self.under_way.len() == CAPACITY || self.under_way.iter().any(|(path, _)| path == target) {
            self.end_oldest_round();
        }
        let mut transaction = prepare()?;
        if self.world.size() == 1 {
            // With nobody to wait for, the rounds follow one another at once.
            transaction = Transaction::default().then(|| transaction.complete(&World::alone()));
        }
        self.begin_next_round(target.to_owned(), transaction);
        Ok(())
    }

    /// Moves on the writes that every rank is ready to, without waiting for the disk.
    pub fn poll(&mut self) -> Result<()> {
        if !self.under_way.is_empty() {
            let ended = team::least(&self.world, self.outcomes.len() as f64) as usize;
            (0..ended).for_each(|_| self.end_oldest_round());
        }
        self.failure.take().map_or(Ok(()), Err)
    }

    /// Waits until every write has ended, well or badly.
    pub fn flush(&mut self) -> Result<()> {
        while !self.under_way.is_empty() {
            self.end_oldest_round();
        }
        self.poll()
    }

    fn begin_next_round(&mut self, target: PathBuf, mut transaction: Transaction) {
        if let Some(round) = transaction.rounds.pop_front() {
            self.rounds.send(round).expect("the writer's thread outlives its queue");
            self.under_way.push_back((target, transaction));
        }
    }

    fn end_oldest_round(&mut self) {
        let Some((target, transaction)) = self.under_way.pop_front() else { return };
        let outcome = self.outcomes.recv().expect("the writer's thread reports every round");
        match team::agree(&self.world, outcome) {
            Ok(()) => self.begin_next_round(target, transaction),
            Err(error) => _ = self.failure.get_or_insert(error),
        }
    }
}

impl Drop for Joined {
    fn drop(&mut self) {
        // If the thread panicked, its missing report has already stopped the run.
        _ = self.0.take().map(JoinHandle::join);
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;
    use std::sync::atomic::{AtomicUsize, Ordering};

    use super::*;

    #[test]
    fn the_caller_goes_on_while_a_write_is_stuck_and_hears_of_its_failure() {
        let mut writer = Writer::start(&World::alone()).unwrap();
        let (release, gate) = bounded(0);
        let stuck = move || gate.recv().unwrap();
        let transaction = Transaction::default().then(stuck).then(|| unreachable!("it follows a failure"));
        writer.submit(Path::new("frame"), || Ok(transaction)).unwrap();
        assert_eq!(writer.poll(), Ok(()));

        release.send(Err(Error::failure("full"))).unwrap();
        assert_eq!(writer.flush(), Err(Error::failure("full")));
        assert_eq!(writer.flush(), Ok(()));
    }

    #[test]
    fn a_slow_disk_never_has_more_waiting_than_the_bound() {
        for (targets, bound) in [(1, 1), (100, CAPACITY)] {
            let mut writer = Writer::start(&World::alone()).unwrap();
            let waiting = Arc::new(AtomicUsize::new(0));
            for number in 0..20 {
                let waiting = waiting.clone();
                let prepare = || {
                    assert!(waiting.fetch_add(1, Ordering::SeqCst) < bound);
                    Ok(Transaction::default().then(move || {
                        thread::sleep(std::time::Duration::from_millis(1));
                        waiting.fetch_sub(1, Ordering::SeqCst);
                        Ok(())
                    }))
                };
                writer.submit(Path::new(&(number % targets).to_string()), prepare).unwrap();
            }
            writer.flush().unwrap();
            assert_eq!(waiting.load(Ordering::SeqCst), 0);
        }
    }
}
