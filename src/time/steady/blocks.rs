//! Changes to the state that are too rare to deserve a graph.

use crate::linear::Vector;
use crate::space::Space;

/// Calls `trial`, and then puts the elements' state back as it was.
pub(super) fn with_state_restored<T>(space: &Space, trial: impl FnOnce() -> T) -> T {
    let patches = space.vectors.state.elements.patches();
    let saved: Vec<Vec<f64>> = patches.iter().map(|values| values.read().clone()).collect();
    let result = trial();
    patches.iter().zip(&saved).for_each(|(values, saved)| values.write().copy_from_slice(saved));
    result
}

/// Calls `work` with each owned block's number, the block, and the first coefficient of the function 1.
pub(super) fn for_each_block(vector: &Vector, mut work: impl FnMut(usize, &mut [f64], f64)) {
    let mut number = 0;
    for (patch, values) in vector.patches().iter().enumerate() {
        let one = vector.layout().parts[patch].shape.measure().sqrt();
        for block in values.write().chunks_exact_mut(vector.size(patch)) {
            work(number, block, one);
            number += 1;
        }
    }
}
