//! Ways for the ranks to act as one. Every function is collective.

use schurflow_runtime::{Reduction, World};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::warnings::{Warning, Warnings};
use crate::{Error, Result};

/// Gives every rank the same verdict: the error of the lowest rank that has one. No rank is then left waiting
/// for one that has failed, and the first rank alone can tell the user.
pub(crate) fn agree<T>(world: &World, outcome: Result<T>) -> Result<T> {
    let own = if outcome.is_err() { world.rank() } else { world.size() };
    let failed = least(world, own as f64) as usize;
    if failed == world.size() {
        return outcome;
    }
    Err(announce::<Option<Error>>(world, failed, outcome.err()).expect("that rank failed"))
}

/// Does some work on the first rank only, and gives its outcome to all.
pub(crate) fn on_root<T: Serialize + DeserializeOwned + Default>(
    world: &World,
    work: impl FnOnce() -> Result<T>,
) -> Result<T> {
    let value = agree(world, if world.rank() == 0 { work() } else { Ok(T::default()) })?;
    Ok(if size_of::<T>() == 0 { value } else { announce(world, 0, value) })
}

/// One rank's value, which must hold no NaN or infinity.
fn announce<T: Serialize + DeserializeOwned>(world: &World, rank: usize, value: T) -> T {
    let mut bytes = serde_json::to_vec(&value).expect("shared values are plain data");
    world.broadcast(rank, &mut bytes);
    serde_json::from_slice(&bytes).expect("all ranks run the same program")
}

/// One number, or several that are each reduced on their own.
pub(crate) trait Numbers {
    fn as_slice_mut(&mut self) -> &mut [f64];
}

impl Numbers for f64 {
    fn as_slice_mut(&mut self) -> &mut [f64] {
        std::slice::from_mut(self)
    }
}

impl Numbers for Vec<f64> {
    fn as_slice_mut(&mut self) -> &mut [f64] {
        self
    }
}

pub(crate) fn sum<T: Numbers>(world: &World, values: T) -> T {
    reduce(world, values, Reduction::Sum)
}

pub(crate) fn least<T: Numbers>(world: &World, values: T) -> T {
    reduce(world, values, Reduction::Min)
}

pub(crate) fn greatest<T: Numbers>(world: &World, values: T) -> T {
    reduce(world, values, Reduction::Max)
}

fn reduce<T: Numbers>(world: &World, mut values: T, reduction: Reduction) -> T {
    world.all_reduce(values.as_slice_mut(), reduction);
    values
}

/// The warnings that any rank has raised since the last call, each kind once, in the words of the lowest rank.
pub(crate) fn new_warnings(world: &World, warnings: &Warnings) -> Vec<Warning> {
    warnings.share(|own| {
        if greatest(world, own.len() as f64) == 0.0 {
            return own;
        }
        let bytes = serde_json::to_vec(&own).expect("warnings are plain data");
        let decode = |bytes: &Vec<u8>| -> Vec<Warning> {
            serde_json::from_slice(bytes).expect("all ranks run the same program")
        };
        world.all_gather(&bytes).iter().flat_map(decode).collect()
    })
}

/// The lines of all ranks, sorted, each once.
pub(crate) fn union<'a>(world: &World, lines: impl IntoIterator<Item = &'a str>) -> Vec<String> {
    let own: Vec<u8> = lines.into_iter().flat_map(|line| line.bytes().chain([0])).collect();
    let all = world.all_gather(&own).concat();
    let mut lines: Vec<String> =
        String::from_utf8_lossy(&all).split_terminator('\0').map(String::from).collect();
    lines.sort();
    lines.dedup();
    lines
}
