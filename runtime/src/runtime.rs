//! The runtime: workers in their places, and the ways to give them work.

use std::{
    path::Path,
    sync::{
        Mutex, MutexGuard, OnceLock, PoisonError, TryLockError,
        atomic::{AtomicBool, AtomicUsize},
    },
    time::Duration,
};

use crossbeam::utils::CachePadded;
use rayon::prelude::*;

use crate::{
    Error, Executor, Graph, Placement, Settings, World,
    claims::Claim,
    clock::{self, Nanoseconds, Patience},
    execute::{Crew, Deployment, Exchange, Failure, Run, Schedule, Worker},
    ledger::Ledger,
    placement::SavedBinding,
    pool,
    team::{Attendance, Team},
    trace::{self, LoopSpan, Recorder, ReplaySpans, phase_span},
    world::catch,
};

/// Locks a mutex whose contents stay consistent if a holder panics.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The part of a runtime that one call at a time may use.
struct State {
    executor: Executor,
    team: Team,
    workers: Vec<CachePadded<Mutex<Worker>>>,
    /// Present on several ranks. Only worker 0 locks it.
    exchange: Option<Mutex<Exchange>>,
    ledger: Ledger,
    recorder: Option<Recorder>,
    /// The ledger's numbers for the phases of the present run.
    phases: Vec<u16>,
    /// For how many phases the workers keep accounts.
    accounts: usize,
}

impl State {
    fn open_accounts(&mut self, phases: &[&'static str]) {
        self.phases.clear();
        self.phases.extend(phases.iter().map(|name| self.ledger.phase(name)));
        self.widen_accounts();
    }

    /// Moves the time that tasks spent in other phases than their own.
    fn settle_transfers(&mut self) {
        for worker in &self.workers {
            lock(worker).transfers.iter().for_each(|transfer| _ = self.ledger.phase(transfer.to));
        }
        self.widen_accounts();
        for worker in &self.workers {
            let Worker { transfers, busy, .. } = &mut *lock(worker);
            for transfer in transfers.drain(..) {
                // A run that failed may have left its last tasks unbooked.
                let time = transfer.time.min(*busy[usize::from(transfer.from)]);
                *busy[usize::from(transfer.from)] -= time;
                *busy[usize::from(self.ledger.phase(transfer.to))] += time;
            }
        }
    }

    fn widen_accounts(&mut self) {
        if self.accounts < self.ledger.phases.len() {
            self.accounts = self.ledger.phases.len();
            self.workers
                .iter()
                .for_each(|worker| lock(worker).busy.resize(self.accounts, CachePadded::new(0)));
        }
    }
}

/// One rank's workers. The thread that makes it is worker 0, and the only one that communicates.
///
/// That thread is bound to its place until it drops the runtime. A runtime does one thing at a time: calling
/// it from inside one of its own tasks panics.
pub struct Runtime {
    world: World,
    crew: Crew,
    patience: Patience,
    warnings: Vec<String>,
    state: Mutex<State>,
    _binding: SavedBinding,
}

impl Runtime {
    /// Starts and places the workers. Collective.
    ///
    /// # Errors
    /// If the number of threads is zero or more than the system will start.
    pub fn new(world: World, settings: &Settings) -> Result<Self, Error> {
        let binding = SavedBinding::new();
        let placement = Placement::of_job(&world, settings)?;
        let plan = placement.of_rank(world.rank());
        let threads = plan.threads();
        let patience = Patience::new(plan.oversubscribed);
        let recorder = settings.trace.then(|| Recorder::new(&world));
        let capacity = recorder.as_ref().map_or(0, Recorder::capacity);

        let mut team = Team::new(threads, patience)?;
        let refusal = OnceLock::new();
        let workers: Vec<OnceLock<Mutex<Worker>>> = (0..threads).map(|_| OnceLock::new()).collect();
        team.run(Attendance::Everyone, &|index| {
            if let Err(cause) = placement.bind(world.rank(), index) {
                _ = refusal.set(cause);
            }
            // Made after binding, so that the worker's own memory is near it.
            _ = workers[index].set(Mutex::new(Worker::new(index, plan.victims(index), capacity)));
        });
        let workers = workers.into_iter().filter_map(OnceLock::into_inner).map(CachePadded::new).collect();

        let latency = clock::nanoseconds(settings.latency);
        let exchange =
            world.transport().map(|link| Mutex::new(Exchange::new(link.clone(), latency, capacity)));
        let ledger = Ledger::default();
        let has_communicator = settings.communication_thread && world.size() > 1 && threads > 1;
        Ok(Self {
            warnings: placement.warnings().iter().cloned().chain(refusal.into_inner()).collect(),
            state: Mutex::new(State {
                executor: settings.executor,
                team,
                workers,
                exchange,
                ledger,
                recorder,
                phases: Vec::new(),
                accounts: 0,
            }),
            _binding: binding,
            crew: Crew { workers: threads, has_communicator },
            world,
            patience,
        })
    }

    /// The ranks of the job.
    pub fn world(&self) -> &World {
        &self.world
    }

    /// The number of workers on this rank, the caller included.
    pub fn threads(&self) -> usize {
        self.crew.workers
    }

    /// What is wasteful about the launch on this node, each with its cure.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Changes [`Settings::executor`] and [`Settings::latency`] for later runs, so that they can be compared on the
    /// same threads and memory.
    pub fn reschedule(&self, executor: Executor, latency: Duration) {
        let mut state = self.state();
        state.executor = executor;
        if let Some(exchange) = &state.exchange {
            lock(exchange).latency = clock::nanoseconds(latency);
        }
    }

    /// Runs every task and message of `graph`. After the first run of a graph, it allocates nothing.
    ///
    /// # Errors
    /// With the message of a task that failed or panicked; if a guard still holds some of the graph's data; or
    /// if a message has no peer. Other ranks would wait for this one, so on several ranks an error does not
    /// return: it is printed, and ends the job with status 1.
    pub fn run(&self, graph: &Graph) -> Result<(), Error> {
        self.replay(graph).inspect_err(|error| self.end_job(&error.to_string()))
    }

    fn replay(&self, graph: &Graph) -> Result<(), Error> {
        let span = ReplaySpans::replay(graph).entered();
        let start = clock::now();
        let state = &mut *self.state();
        let communicates = self.world.size() > 1 && !graph.messages.is_empty();
        let deployment = Deployment { executor: state.executor, crew: self.crew, communicates };
        let mut stored = lock(&graph.schedule);
        let claim = Claim::new(&graph.footprint)?;
        // A run that fails leaves its schedule half used, so it is put back only after success.
        let mut schedule = match stored.take() {
            Some(schedule) if schedule.deployment == deployment => schedule,
            _ => Schedule::new(graph, deployment, &self.world)?,
        };
        state.open_accounts(&graph.shape.phases);
        let State { team, workers, exchange, ledger, recorder, phases, .. } = state;
        let recording =
            recorder.as_mut().and_then(|recorder| recorder.begin(graph.len(), Some(&graph.shape)));
        let mut run = Run {
            graph,
            _claim: claim,
            phases,
            recording,
            patience: self.patience,
            failure: Failure::default(),
            switched: AtomicBool::new(false),
            drowsy: AtomicUsize::new(0),
            spans: ReplaySpans::within(&span, graph),
        };
        let exchange = exchange.as_ref().filter(|_| communicates);

        exchange.inspect(|exchange| lock(exchange).begin(&run));
        let attendance = schedule.begin();
        team.run(attendance, &|index| {
            let mut worker = lock(&workers[index]);
            let mut exchange = exchange.filter(|_| index == 0).map(lock);
            worker.current = None;
            // SAFETY: the schedule was made for this graph and just begun, and the team calls each worker once.
            match catch(|| unsafe { schedule.work(&run, &mut worker, exchange.as_deref_mut()) }) {
                Ok(Ok(())) => {}
                Ok(Err(message)) => run.failure.report(message),
                Err(panic) => {
                    let phase = worker.current.map(|node| usize::from(graph.shape.nodes[node].phase));
                    run.failure
                        .report(panic_message(phase.map_or("", |phase| graph.shape.phases[phase]), &panic));
                }
            }
        });
        close_run(ledger, recorder.as_mut(), recording, start);
        if let Some(message) = run.failure.message() {
            // Before the claim is released, since messages may still be using their buffers.
            self.end_job(message);
            return Err(Error::Task(message.clone()));
        }
        exchange.inspect(|exchange| lock(exchange).end(&run));
        *stored = Some(schedule);
        let switched = *run.switched.get_mut();
        drop(run);
        if switched {
            state.settle_transfers();
        }
        Ok(())
    }

    /// Calls `work` for each index below `count`, strictly on the worker of `Home::new(index, count)`, and
    /// returns the results in order. Memory that it first touches is thereby placed beside that worker.
    ///
    /// # Panics
    /// If `work` does. On several ranks that ends the job.
    pub fn for_each<R: Send>(
        &self,
        phase: &'static str,
        count: usize,
        work: impl Fn(usize) -> R + Sync,
    ) -> Vec<R> {
        let start = clock::now();
        let state = &mut *self.state();
        state.open_accounts(&[phase]);
        let State { team, workers, ledger, recorder, phases, .. } = state;
        let recording = recorder.as_mut().and_then(|recorder| recorder.begin(count, None));
        let blocks: Vec<Mutex<Vec<R>>> = workers.iter().map(|_| Mutex::default()).collect();
        let failure = Failure::default();
        let span = LoopSpan::new(phase);
        team.run(Attendance::Everyone, &|index| {
            let mut worker = lock(&workers[index]);
            worker.mark = clock::now();
            let pieces = self.crew.block(index, count).take_while(|_| !failure.happened());
            let results = pieces.map(|piece| {
                let result = span.around_piece(piece, index, || work(piece));
                worker.book(recording, phases[0], piece, None);
                result
            });
            match catch(|| results.collect()) {
                Ok(results) => *lock(&blocks[index]) = results,
                Err(panic) => failure.report(panic_message(phase, &panic)),
            }
        });
        close_run(ledger, recorder.as_mut(), recording, start);
        if let Some(message) = failure.message() {
            self.end_job(message);
            panic!("{message}");
        }
        let mut results = Vec::with_capacity(count);
        blocks.iter().for_each(|block| results.append(&mut lock(block)));
        results
    }

    /// Calls `work` on this thread, with the workers as rayon's pool: any parallel iterator inside it runs on the
    /// pinned threads. Its wall time is booked to `phase`, as by [`Self::timed`].
    ///
    /// `work` may use the [`World`], outside its parallel iterators, but cannot call the runtime. On a thread that
    /// already belongs to one of rayon's pools, that pool does the work.
    ///
    /// ```
    /// use rayon::prelude::*;
    /// use schurflow_runtime::{Runtime, Settings, World};
    ///
    /// let runtime = Runtime::new(World::alone(), &Settings::default())?;
    /// let mut keys = vec![3, 1, 2];
    /// runtime.parallel("set-up", || keys.par_sort_unstable());
    /// assert_eq!(keys, [1, 2, 3]);
    /// # Ok::<(), schurflow_runtime::Error>(())
    /// ```
    pub fn parallel<R>(&self, phase: &'static str, work: impl FnOnce() -> R) -> R {
        self.timed(phase, || pool::install(&mut self.state().team, work))
    }

    /// As [`Self::for_each`], but rayon shares the indices out, so their work may be uneven. A trace shows each
    /// as a task.
    ///
    /// # Panics
    /// If `work` does. On several ranks that ends the job.
    pub fn map<R: Send>(
        &self,
        phase: &'static str,
        count: usize,
        work: impl Fn(usize) -> R + Sync,
    ) -> Vec<R> {
        let start = clock::now();
        let state = &mut *self.state();
        state.open_accounts(&[phase]);
        let State { team, workers, ledger, recorder, phases, .. } = state;
        let recording = recorder.as_mut().and_then(|recorder| recorder.begin(count, None));
        let span = LoopSpan::new(phase);
        let piece = |piece: usize| {
            let start = clock::now();
            let index = rayon::current_thread_index().unwrap_or(0) % workers.len();
            let result = span.around_piece(piece, index, || work(piece));
            let mut worker = lock(&workers[index]);
            // A thread may do other pieces while this one waits for a parallel iterator of its own.
            worker.mark = worker.mark.max(start);
            worker.book(recording, phases[0], piece, None);
            result
        };
        let results = pool::install(team, || (0..count).into_par_iter().map(piece).collect());
        close_run(ledger, recorder.as_mut(), recording, start);
        results
    }

    /// Calls `work` on this thread and books its time to `phase`, apart from any runs or timed work inside it.
    pub fn timed<R>(&self, phase: &'static str, work: impl FnOnce() -> R) -> R {
        let start = clock::now();
        let booked = self.state().ledger.total();
        let result = phase_span(phase).in_scope(work);
        let State { ledger, recorder, .. } = &mut *self.state();
        let end = clock::now().max(start);
        let inner = ledger.total() - booked;
        let account = usize::from(ledger.phase(phase));
        ledger.host[account] += (end - start).saturating_sub(inner);
        recorder.as_ref().inspect(|recorder| recorder.note_host_work(phase, start, end));
        result
    }

    /// This rank's seconds by phase, in order of first use: task time averaged over the workers, plus timed
    /// work. The last entry, `"waiting"`, is the rest of the time in runs, so the entries sum to the wall time
    /// of all runs and timed work.
    pub fn phase_seconds(&self) -> Vec<(&'static str, f64)> {
        let state = self.state();
        let busy =
            |worker: &CachePadded<Mutex<Worker>>| lock(worker).busy.iter().map(|time| **time).collect();
        state.ledger.table(&state.workers.iter().map(busy).collect::<Vec<_>>())
    }

    /// Writes one file for all ranks, which Perfetto opens and [`Profile`](crate::Profile) reads. Collective.
    ///
    /// Totals cover everything so far. To bound memory, the timeline covers the first half million or so
    /// tasks and messages of the job, with the spans that [`trace_layer`](crate::trace_layer) collected.
    ///
    /// # Errors
    /// On every rank, if [`Settings::trace`] was off or rank 0 cannot write the file.
    pub fn write_trace(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let state = self.state();
        let Some(recorder) = &state.recorder else {
            return Err(Error::Setting("there is no trace to write, because tracing is off".into()));
        };
        let workers: Vec<_> = state.workers.iter().map(|worker| lock(worker)).collect();
        let exchange = state.exchange.as_ref().map(lock);
        let sources = trace::Sources {
            world: &self.world,
            recorder,
            ledger: &state.ledger,
            workers: workers.iter().map(|worker| &**worker).collect(),
            messages: exchange.as_ref().map_or(&[], |exchange| &exchange.records),
        };
        sources.write(path.as_ref()).map_err(|cause| Error::WriteTrace { path: path.as_ref().into(), cause })
    }

    fn state(&self) -> MutexGuard<'_, State> {
        match self.state.try_lock() {
            Ok(state) => state,
            Err(TryLockError::Poisoned(poisoned)) => poisoned.into_inner(),
            Err(TryLockError::WouldBlock) => panic!("the runtime is busy: its own tasks cannot call it"),
        }
    }

    fn end_job(&self, message: &str) {
        if self.world.size() > 1 {
            self.world.fail(1, message);
        }
    }
}

/// Books a run that began at `start` and ends now.
fn close_run(
    ledger: &mut Ledger,
    recorder: Option<&mut Recorder>,
    recording: Option<u32>,
    start: Nanoseconds,
) {
    let end = clock::now().max(start);
    ledger.running += end - start;
    if let Some((recorder, run)) = recorder.zip(recording) {
        recorder.end(run, start, end);
    }
}

fn panic_message(phase: &str, panic: &str) -> String {
    format!("a task panicked in phase `{phase}`: {panic}")
}
