//! Every call to METIS, guarded against what it does to the process. Call from the thread that started the world.

use std::mem::MaybeUninit;
use std::ptr;
use std::sync::{Mutex, PoisonError};

use metis::Idx;
use schurflow_runtime::holding_sigterm;

use crate::{Error, Result};

/// A symmetric graph without loops, in compressed rows.
pub(crate) struct Graph {
    starts: Vec<Idx>,
    adjacent: Vec<Idx>,
}

impl Graph {
    /// From the neighbours of each vertex, each listed once.
    pub fn new<Row: IntoIterator<Item = u32>>(rows: impl IntoIterator<Item = Row>) -> Self {
        let mut graph = Self { starts: vec![0], adjacent: Vec::new() };
        for row in rows {
            graph.adjacent.extend(row.into_iter().map(|vertex| vertex as Idx));
            graph.starts.push(Idx::try_from(graph.adjacent.len()).expect("meshes are limited to fit"));
        }
        graph
    }

    fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// What a function gives for the two ends of each edge, in the order of the rows.
    pub fn map_edges(&self, of_ends: impl Fn(usize, usize) -> Idx) -> Vec<Idx> {
        let row =
            |vertex: usize| &self.adjacent[self.starts[vertex] as usize..self.starts[vertex + 1] as usize];
        let edges = (0..self.len()).flat_map(|vertex| row(vertex).iter().map(move |&other| (vertex, other)));
        edges.map(|(vertex, other)| of_ends(vertex, other as usize)).collect()
    }

    /// The part of each vertex. A part may be empty. `costs` are those of cutting each edge, if they differ.
    pub fn partition(&self, weights: &[Idx], costs: &[Idx], parts: usize) -> Result<Vec<u32>> {
        let mut graph = metis::Graph::new(1, parts as Idx, &self.starts, &self.adjacent)
            .map_err(|cause| failure("divide the mesh", cause))?;
        if weights.iter().any(|&weight| weight != weights[0]) {
            graph = graph.set_vwgt(weights);
        }
        if costs.iter().any(|&cost| cost != costs[0]) {
            graph = graph.set_adjwgt(costs);
        }
        let mut owners = vec![0; self.len()];
        let outcome = guarded(|| {
            // Recursive bisection balances best; the k-way method is faster for many large parts.
            if parts > 16 && self.len() > 1000 * parts {
                graph.set_option(metis::option::UFactor(10)).part_kway(&mut owners)
            } else {
                let trials = if self.len() < 50_000 { 4 } else { 1 };
                graph.set_option(metis::option::NCuts(trials)).part_recursive(&mut owners)
            }
        });
        outcome.map_err(|cause| failure("divide the mesh", cause))?;
        Ok(owners.into_iter().map(|owner| owner as u32).collect())
    }

    /// The vertices in an order of elimination that makes little fill.
    pub fn nested_dissection(mut self) -> Result<Vec<u32>> {
        if self.adjacent.is_empty() {
            return Ok((0..self.len() as u32).collect());
        }
        let mut count = self.len() as Idx;
        let mut order = vec![0; self.len()];
        let mut places = vec![0; self.len()];
        // SAFETY: the rows are those of a graph of `count` vertices; both results have `count` entries; and
        // METIS takes null for no weights and for default options.
        let status = guarded(|| unsafe {
            metis_sys::METIS_NodeND(
                &mut count,
                self.starts.as_mut_ptr(),
                self.adjacent.as_mut_ptr(),
                ptr::null_mut(),
                ptr::null_mut(),
                order.as_mut_ptr(),
                places.as_mut_ptr(),
            )
        });
        if status != metis_sys::rstatus_et_METIS_OK {
            return Err(failure("order the matrix", format_args!("status {status}")));
        }
        Ok(order.into_iter().map(|vertex| vertex as u32).collect())
    }
}

fn failure(task: &str, cause: impl std::fmt::Display) -> Error {
    Error::failure(format!("METIS could not {task}: {cause}")).with_help("it may have run out of memory")
}

/// METIS takes `SIGTERM` and `SIGABRT` for its own errors. It traps them while it runs, and then puts their
/// handlers back as ones that work only once.
fn guarded<R>(call: impl FnOnce() -> R) -> R {
    /// METIS draws on the C library's one random sequence, so calls that overlap would not be repeatable.
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    holding_sigterm(|| {
        let _handlers = [libc::SIGTERM, libc::SIGABRT].map(SavedHandler::of);
        call()
    })
}

/// Puts a signal's handler back, with its flags, when it is dropped.
struct SavedHandler {
    signal: libc::c_int,
    action: libc::sigaction,
}

impl SavedHandler {
    fn of(signal: libc::c_int) -> Self {
        let mut action = MaybeUninit::zeroed();
        // SAFETY: with no new action the call only writes the present one, and all zeros is a valid action.
        let action = unsafe {
            libc::sigaction(signal, ptr::null(), action.as_mut_ptr());
            action.assume_init()
        };
        Self { signal, action }
    }
}

impl Drop for SavedHandler {
    fn drop(&mut self) {
        // SAFETY: the action is the one that this signal had.
        unsafe { libc::sigaction(self.signal, &self.action, ptr::null_mut()) };
    }
}
