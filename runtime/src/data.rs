//! Values that tasks share, and the borrows that keep the sharing safe.
//!
//! The host borrows a datum through its flag. A run [claims](crate::claims) all its graph's data at once, and
//! then lends them to tasks: the graph's edges keep those apart, so tasks never contend for a flag.

use std::{
    cell::UnsafeCell,
    fmt,
    marker::PhantomData,
    ops::{Deref, DerefMut},
    ptr::NonNull,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
};

use crate::claims::Announcement;

const CANNOT_READ: &str = "cannot read a datum while it is being written";
const CANNOT_WRITE: &str = "cannot write a datum while it is being read or written";

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Access {
    Write,
    Read,
}

/// Counts readers, or marks one writer. It never blocks.
#[derive(Default)]
pub(crate) struct Flag(AtomicUsize);

impl Flag {
    const WRITER: usize = usize::MAX;

    #[inline]
    pub fn acquire(&self, access: Access) -> bool {
        let next = |state| match access {
            Access::Write => (state == 0).then_some(Self::WRITER),
            Access::Read => (state < Self::WRITER - 1).then(|| state + 1),
        };
        self.0.fetch_update(Ordering::SeqCst, Ordering::Relaxed, next).is_ok()
    }

    /// Whether the flag could be acquired.
    pub fn allows(&self, access: Access) -> bool {
        match self.0.load(Ordering::SeqCst) {
            0 => true,
            Self::WRITER => false,
            _ => access == Access::Read,
        }
    }

    #[inline]
    pub fn release(&self, access: Access) {
        match access {
            Access::Write => self.0.store(0, Ordering::Release),
            Access::Read => _ = self.0.fetch_sub(1, Ordering::Release),
        }
    }
}

/// A cache line of its own, so that taking the flag does not evict the value from the workers' caches.
#[repr(align(64))]
struct Line(Flag);

#[repr(C)]
pub(crate) struct Shared<T: ?Sized> {
    flag: Line,
    value: UnsafeCell<T>,
}

// SAFETY: as for a read-write lock: the value is reached only under its flag or a claim.
unsafe impl<T: ?Sized + Send + Sync> Sync for Shared<T> {}

impl<T: ?Sized> Shared<T> {
    pub fn flag(&self) -> &Flag {
        &self.flag.0
    }

    pub fn identity(&self) -> Identity {
        Identity(std::ptr::from_ref(self).addr())
    }
}

/// A datum of any type, kept alive by a graph.
pub(crate) type AnyDatum = Arc<Shared<dyn Send + Sync>>;

/// Tells apart the data that are alive.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Identity(usize);

/// A shared handle to a value that tasks read and write. Clones refer to the same value.
///
/// The value must be safe to share between threads:
///
/// ```compile_fail,E0277
/// schurflow_runtime::Data::new(std::cell::Cell::new(0));
/// ```
pub struct Data<T>(Arc<Shared<T>>);

impl<T: Send + Sync> Data<T> {
    /// Wraps a value.
    pub fn new(value: T) -> Self {
        Self(Arc::new(Shared { flag: Line(Flag::default()), value: UnsafeCell::new(value) }))
    }
}

impl<T> Data<T> {
    /// Borrows the value outside a graph. Tasks use [`Task::read`](crate::Task::read).
    ///
    /// # Panics
    /// If a guard or a running graph is writing it.
    #[track_caller]
    pub fn read(&self) -> ReadGuard<'_, T> {
        let announcement = Announcement::new();
        // SAFETY: the flag is the datum's own, and the guard is handed out only if no run has a conflicting claim.
        let mut guard = unsafe { self.read_under(Some(self.0.flag())) };
        assert!(!announcement.is_excluded(self.identity(), Access::Read), "{CANNOT_READ}");
        guard.announcement = Some(announcement);
        guard
    }

    /// Borrows the value to change it outside a graph. Tasks use [`Task::write`](crate::Task::write).
    ///
    /// # Panics
    /// If a guard or a running graph is using it.
    #[track_caller]
    pub fn write(&self) -> WriteGuard<'_, T> {
        let announcement = Announcement::new();
        // SAFETY: as in `read`.
        let mut guard = unsafe { self.write_under(self.0.flag()) };
        assert!(!announcement.is_excluded(self.identity(), Access::Write), "{CANNOT_WRITE}");
        guard.announcement = Some(announcement);
        guard
    }

    /// # Safety
    /// Throughout `'a`, any writer of the value must hold `flag`; without a flag there may be none.
    #[inline]
    #[track_caller]
    pub(crate) unsafe fn read_under<'a>(&'a self, flag: Option<&'a Flag>) -> ReadGuard<'a, T> {
        let free = flag.is_none_or(|flag| flag.acquire(Access::Read));
        assert!(free, "{CANNOT_READ}");
        ReadGuard { value: self.pointer(), flag, announcement: None, borrow: PhantomData }
    }

    /// # Safety
    /// Throughout `'a`, any other user of the value must hold `flag`.
    #[inline]
    #[track_caller]
    pub(crate) unsafe fn write_under<'a>(&'a self, flag: &'a Flag) -> WriteGuard<'a, T> {
        assert!(flag.acquire(Access::Write), "{CANNOT_WRITE}");
        WriteGuard { value: self.pointer(), flag, announcement: None, borrow: PhantomData }
    }

    pub(crate) fn pointer(&self) -> NonNull<T> {
        NonNull::from(&self.0.value).cast()
    }

    pub(crate) fn identity(&self) -> Identity {
        self.0.identity()
    }

    pub(crate) fn erased(&self) -> AnyDatum
    where
        T: Send + Sync + 'static,
    {
        self.0.clone()
    }
}

impl<T> Clone for Data<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T: Default + Send + Sync> Default for Data<T> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T> fmt::Debug for Data<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Data({:p})", self.0)
    }
}

/// Shared access to the value of a [`Data`].
pub struct ReadGuard<'a, T> {
    // A pointer, since a reference would have to stay valid for a moment after the flag is released.
    value: NonNull<T>,
    flag: Option<&'a Flag>,
    /// Absent inside a task.
    announcement: Option<Announcement>,
    borrow: PhantomData<&'a T>,
}

/// Exclusive access to the value of a [`Data`].
pub struct WriteGuard<'a, T> {
    value: NonNull<T>,
    flag: &'a Flag,
    announcement: Option<Announcement>,
    borrow: PhantomData<&'a mut T>,
}

// SAFETY: a shared guard gives out only `&T`.
unsafe impl<T: Sync> Sync for ReadGuard<'_, T> {}
// SAFETY: a shared guard gives out only `&T`.
unsafe impl<T: Sync> Sync for WriteGuard<'_, T> {}

impl<T> Deref for ReadGuard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: nothing writes the value while the guard lives, by the contract of `read_under`.
        unsafe { self.value.as_ref() }
    }
}

impl<T> Deref for WriteGuard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: the guard is the value's only user, by the contract of `write_under`.
        unsafe { self.value.as_ref() }
    }
}

impl<T> DerefMut for WriteGuard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: as in `deref`, and the guard itself is borrowed exclusively.
        unsafe { self.value.as_mut() }
    }
}

impl<T> Drop for ReadGuard<'_, T> {
    fn drop(&mut self) {
        if let Some(flag) = self.flag {
            flag.release(Access::Read);
        }
    }
}

impl<T> Drop for WriteGuard<'_, T> {
    fn drop(&mut self) {
        self.flag.release(Access::Write);
    }
}
