//! The transport over MPI.
//!
//! It uses the C interface, because requests must outlive any Rust scope and be polled without allocating.
//! Every call is non-blocking and waited for here, so that waiting ranks yield however MPI is configured.
//! The communicator's error handler ends the job, so no call returns a failure.

use std::{
    ffi::{c_int, c_void},
    mem::MaybeUninit,
    process, ptr,
    sync::{
        Mutex, MutexGuard,
        atomic::{AtomicBool, Ordering},
    },
    thread::{self, ThreadId},
    time::Duration,
};

use mpi::{
    ffi::{self, MPI_Comm, MPI_Datatype, MPI_Request, MPI_Status},
    traits::Communicator,
};

use super::{
    failure,
    transport::{Completion, Direction, Membership, Tag, Transfer, Transport},
    watchdog::{self, Watchdog},
};
use crate::{
    Error,
    clock::{self, Nanoseconds, Patience},
    runtime::lock,
};

/// Counts are C integers, so longer data go in pieces.
const PIECE_BYTES: usize = 1 << 30;
const FIRST_MESSAGE_TAG: c_int = 3;
/// Time for the launcher to forward a rank's last words: MPI does not promise that they outlive an abort.
const FORWARDING: Duration = Duration::from_millis(200);
/// Time for a rank that is deadlocked in a graph to speak first, since it can say more.
const DEFERENCE: Duration = Duration::from_secs(1);

fn tag_number(tag: Tag) -> c_int {
    match tag {
        Tag::Blocking => 0,
        Tag::Failure => 1,
        Tag::Reduction => 2,
        Tag::Message(ordinal) => FIRST_MESSAGE_TAG + ordinal as c_int,
    }
}

fn count(length: usize) -> c_int {
    c_int::try_from(length).expect("one MPI message holds fewer than 2^31 items")
}

/// The transfers under way. The indices and statuses are scratch for polling.
#[derive(Default)]
struct Pending {
    requests: Vec<MPI_Request>,
    /// The token of each request, and the length that a receive expects.
    purposes: Vec<(usize, Option<usize>)>,
    indices: Vec<c_int>,
    statuses: Vec<MaybeUninit<MPI_Status>>,
    /// See [`Transport::surplus`].
    surplus: i64,
}

pub(super) struct Mpi {
    membership: Membership,
    owner: ThreadId,
    finished: AtomicBool,
    patience: Patience,
    everyone: MPI_Comm,
    byte: MPI_Datatype,
    double: MPI_Datatype,
    null: MPI_Request,
    pending: Mutex<Pending>,
    watchdog: Mutex<Watchdog>,
    /// Whether MPI was started here, and so ends here.
    finalises: bool,
}

// SAFETY: the handles are used only after `enter` has checked that the caller is the owning thread.
unsafe impl Send for Mpi {}
// SAFETY: as for `Send`.
unsafe impl Sync for Mpi {}

impl Mpi {
    pub fn start() -> Result<Self, Error> {
        let interval = watchdog::interval()?;
        let mut started = 0;
        let mut provided = 0;
        // SAFETY: MPI is initialised once, before any other call, and all pointers are to live locals.
        unsafe {
            ffi::MPI_Initialized(&mut started);
            if started != 0 {
                return Err(Error::Launch("MPI was already started by other code; use `World::on`".into()));
            }
            crate::holding_sigterm(|| {
                ffi::MPI_Init_thread(
                    ptr::null_mut(),
                    ptr::null_mut(),
                    ffi::RSMPI_THREAD_FUNNELED,
                    &mut provided,
                )
            });
            if provided < ffi::RSMPI_THREAD_FUNNELED {
                return Err(Error::Launch("this MPI library does not support threads".into()));
            }
            Ok(Self { finalises: true, ..Self::duplicate(ffi::RSMPI_COMM_WORLD, interval) })
        }
    }

    pub fn on(communicator: &impl Communicator) -> Result<Self, Error> {
        let interval = watchdog::interval()?;
        let refuse = |why: &str| Err(Error::Launch(why.into()));
        let mut level = 0;
        let mut is_main = 0;
        let mut has_two_groups = 0;
        // SAFETY: a communicator exists only while MPI runs. Any thread may ask the first two questions, and the
        // answers let this one go on.
        unsafe {
            ffi::MPI_Query_thread(&mut level);
            ffi::MPI_Is_thread_main(&mut is_main);
            if level < ffi::RSMPI_THREAD_FUNNELED {
                return refuse("MPI was started for one thread; ask it for `MPI_THREAD_FUNNELED` or more");
            }
            if is_main == 0 && level < ffi::RSMPI_THREAD_MULTIPLE {
                return refuse(
                    "without `MPI_THREAD_MULTIPLE`, only the thread that started MPI can make a world",
                );
            }
            ffi::MPI_Comm_test_inter(communicator.as_raw(), &mut has_two_groups);
            if has_two_groups != 0 {
                return refuse("a world needs an intracommunicator; merge the two groups first");
            }
            Ok(Self::duplicate(communicator.as_raw(), interval))
        }
    }

    /// # Safety
    /// The communicator must be live, and this thread must be allowed to call MPI.
    unsafe fn duplicate(communicator: MPI_Comm, interval: Nanoseconds) -> Self {
        let mut everyone = communicator;
        // SAFETY: passed on to the caller. `enter` keeps the watchdog to this thread.
        unsafe {
            ffi::MPI_Comm_dup(communicator, &mut everyone);
            ffi::MPI_Comm_set_errhandler(everyone, ffi::RSMPI_ERRORS_ARE_FATAL);
            let membership = find_membership(everyone);
            // Ranks bound to a core each also see fewer cores than ranks, and lose little by yielding.
            let crowded =
                thread::available_parallelism().is_ok_and(|cores| cores.get() < membership.ranks_on_node);
            Self {
                membership,
                owner: thread::current().id(),
                finished: AtomicBool::new(false),
                patience: Patience::new(crowded),
                everyone,
                byte: ffi::RSMPI_UINT8_T,
                double: ffi::RSMPI_DOUBLE,
                null: ffi::RSMPI_REQUEST_NULL,
                pending: Mutex::default(),
                watchdog: Mutex::new(Watchdog::new(everyone, interval)),
                finalises: false,
            }
        }
    }

    fn enter(&self) {
        assert!(self.usable(), "only the thread that started the world may communicate, until it finishes");
    }

    fn pending(&self) -> MutexGuard<'_, Pending> {
        self.enter();
        lock(&self.pending)
    }

    fn watchdog(&self) -> MutexGuard<'_, Watchdog> {
        self.enter();
        lock(&self.watchdog)
    }

    /// Starts an operation and waits for it, so that it borrows its buffers no longer than this call.
    fn complete(&self, start: impl FnOnce(&mut MPI_Request)) {
        self.watchdog().moved = true;
        let mut request = self.null;
        start(&mut request);
        let started = clock::now();
        self.patience.wait_until(|| {
            let mut finished = 0;
            // SAFETY: the request is live or null.
            unsafe { ffi::MPI_Test(&mut request, &mut finished, ffi::RSMPI_STATUS_IGNORE) };
            if finished == 0 && self.is_deadlocked(clock::since(started)) {
                thread::sleep(DEFERENCE);
                failure::fail(self, 1, &failure::deadlock("a collective call"));
            }
            finished != 0
        });
        self.watchdog().moved = true;
    }

    /// # Safety
    /// `data` must hold `length` items of `kind`, under the rules of [`Transport::post`], until the request ends.
    unsafe fn begin(
        &self,
        (direction, peer, tag): (Direction, usize, Tag),
        (data, length, kind): (*mut c_void, usize, MPI_Datatype),
    ) -> MPI_Request {
        let length = count(length);
        let peer = count(peer);
        let tag = tag_number(tag);
        let mut request = self.null;
        // SAFETY: passed on to the caller.
        unsafe {
            match direction {
                Direction::Send => ffi::MPI_Isend(data, length, kind, peer, tag, self.everyone, &mut request),
                Direction::Receive => {
                    ffi::MPI_Irecv(data, length, kind, peer, tag, self.everyone, &mut request)
                }
            }
        };
        request
    }
}

/// # Safety
/// As for [`Mpi::duplicate`].
unsafe fn find_membership(everyone: MPI_Comm) -> Membership {
    let mut rank = 0;
    let mut size = 0;
    let mut ranks_on_node = 0;
    let mut found = 0;
    let mut largest_tag: *const c_int = ptr::null();
    // SAFETY: all pointers are to live locals, and MPI's own attribute lives as long as MPI.
    unsafe {
        let mut neighbours = ffi::RSMPI_COMM_NULL;
        ffi::MPI_Comm_rank(everyone, &mut rank);
        ffi::MPI_Comm_size(everyone, &mut size);
        ffi::MPI_Comm_split_type(
            everyone,
            ffi::RSMPI_COMM_TYPE_SHARED,
            rank,
            ffi::RSMPI_INFO_NULL,
            &mut neighbours,
        );
        ffi::MPI_Comm_size(neighbours, &mut ranks_on_node);
        let mut node = rank;
        ffi::MPI_Bcast((&raw mut node).cast(), 1, ffi::RSMPI_INT32_T, 0, neighbours);
        ffi::MPI_Comm_free(&mut neighbours);
        ffi::MPI_Comm_get_attr(
            ffi::RSMPI_COMM_WORLD,
            ffi::MPI_TAG_UB as c_int,
            (&raw mut largest_tag).cast(),
            &mut found,
        );
        // The standard promises at least this many.
        let largest_tag = if found != 0 { *largest_tag } else { 32767 };
        Membership {
            rank: rank as usize,
            size: size as usize,
            node: node as usize,
            ranks_on_node: ranks_on_node as usize,
            message_limit: (largest_tag - FIRST_MESSAGE_TAG) as u32,
        }
    }
}

impl Transport for Mpi {
    fn membership(&self) -> Membership {
        self.membership
    }

    fn usable(&self) -> bool {
        thread_local!(static CURRENT: ThreadId = thread::current().id());
        CURRENT.with(|&current| current == self.owner) && !self.finished.load(Ordering::Relaxed)
    }

    fn reserve(&self, transfers: usize) {
        let pending = &mut *self.pending();
        pending.requests.reserve(transfers);
        pending.purposes.reserve(transfers);
        pending.indices.reserve(transfers.saturating_sub(pending.indices.len()));
        pending.statuses.reserve(transfers.saturating_sub(pending.statuses.len()));
    }

    unsafe fn post(&self, Transfer { direction, peer, tag, values }: Transfer, token: usize) {
        let mut pending = self.pending();
        // SAFETY: passed on to the caller.
        let request = unsafe {
            self.begin((direction, peer, tag), (values.as_ptr().cast(), values.len(), self.double))
        };
        self.watchdog().moved = true;
        pending.surplus += if direction == Direction::Send { 1 } else { -1 };
        pending.requests.push(request);
        pending.purposes.push((token, (direction == Direction::Receive).then_some(values.len())));
    }

    fn poll(&self, completions: &mut Vec<Completion>) {
        let Pending { requests, purposes, indices, statuses, .. } = &mut *self.pending();
        if requests.is_empty() {
            return;
        }
        indices.resize(requests.len(), 0);
        statuses.resize(requests.len(), MaybeUninit::uninit());
        let length = count(requests.len());
        let mut finished = 0;
        // SAFETY: the three lists are equally long, and every request is live.
        unsafe {
            let statuses = statuses.as_mut_ptr().cast();
            ffi::MPI_Testsome(length, requests.as_mut_ptr(), &mut finished, indices.as_mut_ptr(), statuses);
        }
        if finished == 0 {
            return;
        }
        self.watchdog().moved = true;
        let indices = &mut indices[..finished as usize];
        for (&index, status) in indices.iter().zip(statuses) {
            let (token, expected) = purposes[index as usize];
            let mismatch = expected.and_then(|expected| {
                let mut received = 0;
                // SAFETY: MPI filled in the status of each finished receive.
                let peer = unsafe {
                    ffi::MPI_Get_count(status.as_ptr(), self.double, &mut received);
                    (*status.as_ptr()).MPI_SOURCE
                };
                (received as usize != expected)
                    .then(|| format!("rank {peer} sent {received} values where {expected} were expected"))
            });
            completions.push(Completion { token, mismatch });
        }
        indices.sort_unstable();
        for &index in indices.iter().rev() {
            requests.swap_remove(index as usize);
            purposes.swap_remove(index as usize);
        }
    }

    fn send_receive(&self, (to, outgoing): (usize, &[u8]), (from, incoming): (usize, &mut [u8])) {
        self.enter();
        let mut outgoing = outgoing.chunks(PIECE_BYTES);
        let mut incoming = incoming.chunks_mut(PIECE_BYTES);
        while outgoing.len() + incoming.len() > 0 {
            // SAFETY: both requests end below, while their pieces are still borrowed. A send only reads.
            let begin = |direction, peer, data: *mut u8, length| unsafe {
                self.begin((direction, peer, Tag::Blocking), (data.cast(), length, self.byte))
            };
            let receive =
                incoming.next().map(|piece| begin(Direction::Receive, from, piece.as_mut_ptr(), piece.len()));
            let send = outgoing
                .next()
                .map(|piece| begin(Direction::Send, to, piece.as_ptr().cast_mut(), piece.len()));
            for started in [receive, send].into_iter().flatten() {
                self.complete(|request| *request = started);
            }
        }
    }

    fn broadcast(&self, root: usize, bytes: &mut [u8]) {
        for piece in bytes.chunks_mut(PIECE_BYTES) {
            let data = piece.as_mut_ptr().cast();
            let length = count(piece.len());
            // SAFETY: the piece is borrowed until the operation is complete.
            self.complete(|request| unsafe {
                ffi::MPI_Ibcast(data, length, self.byte, count(root), self.everyone, request);
            });
        }
    }

    fn all_gather(&self, own: &[u8], all: &mut [u8]) {
        assert_eq!(all.len(), own.len() * self.membership.size);
        let length = count(own.len());
        let own = own.as_ptr().cast();
        let all = all.as_mut_ptr().cast();
        // SAFETY: the lengths were checked, and both sides are borrowed until the operation is complete.
        self.complete(|request| unsafe {
            ffi::MPI_Iallgather(own, length, self.byte, all, length, self.byte, self.everyone, request);
        });
    }

    fn all_to_all(&self, outgoing: &[u64], incoming: &mut [u64]) {
        assert_eq!([outgoing.len(), incoming.len()], [self.membership.size; 2]);
        let each = count(size_of::<u64>());
        let from = outgoing.as_ptr().cast();
        let to = incoming.as_mut_ptr().cast();
        // SAFETY: the lengths were checked, and both sides are borrowed until the operation is complete.
        self.complete(|request| unsafe {
            ffi::MPI_Ialltoall(from, each, self.byte, to, each, self.byte, self.everyone, request);
        });
    }

    fn is_deadlocked(&self, waited: Nanoseconds) -> bool {
        self.watchdog().is_deadlocked(waited)
    }

    fn surplus(&self) -> i64 {
        self.pending().surplus
    }

    fn announce_failure(&self) {
        self.enter();
        for peer in (0..self.membership.size).filter(|&peer| peer != self.membership.rank) {
            // SAFETY: an empty message uses no memory. The job ends before anyone misses its request.
            unsafe { self.begin((Direction::Send, peer, Tag::Failure), (ptr::null_mut(), 0, self.byte)) };
        }
    }

    fn announced_failure(&self) -> Option<usize> {
        /// MPI takes in only a few waiting messages each time it is asked.
        const LOOKS: usize = 100;
        self.enter();
        let look = |_| {
            let tag = tag_number(Tag::Failure);
            let mut found = 0;
            let mut status = MaybeUninit::uninit();
            // SAFETY: the status is read only once MPI has filled it in, and the message is empty.
            unsafe {
                ffi::MPI_Iprobe(ffi::RSMPI_ANY_SOURCE, tag, self.everyone, &mut found, status.as_mut_ptr());
                (found != 0).then(|| {
                    let peer = (*status.as_ptr()).MPI_SOURCE;
                    ffi::MPI_Recv(
                        ptr::null_mut(),
                        0,
                        self.byte,
                        peer,
                        tag,
                        self.everyone,
                        status.as_mut_ptr(),
                    );
                    peer as usize
                })
            }
        };
        (0..LOOKS).filter_map(look).min()
    }

    fn finish(&self) {
        self.watchdog().finish(self.everyone);
        self.finished.store(true, Ordering::Relaxed);
        let mut everyone = self.everyone;
        // SAFETY: this is the owning thread, and `enter` refuses all later calls.
        unsafe {
            ffi::MPI_Comm_free(&mut everyone);
            if self.finalises {
                ffi::MPI_Finalize();
            }
        }
    }

    fn abort(&self, status: i32) -> ! {
        thread::sleep(FORWARDING);
        if self.usable() {
            // SAFETY: this is the owning thread.
            unsafe { ffi::MPI_Abort(self.everyone, status) };
        }
        // Launchers also end a job when one of its ranks exits without finalising.
        process::exit(status)
    }
}
