//! The order, the fill and the tasks of a sparse direct factorisation.

/// The elimination tree is cut into about this many tasks.
const GROUPS: usize = 64;

/// Adds to each row's `couplings` the fill of a nested-dissection order, and cuts that order into groups that
/// follow the elimination tree, so that separate branches run side by side.
pub(super) fn fill_and_group(couplings: &mut [Vec<u32>]) -> Vec<Vec<u32>> {
    let order = nested_dissection(couplings);
    let mut ranks = vec![0; order.len()];
    (0..).zip(&order).for_each(|(rank, &row)| ranks[row as usize] = rank);
    let later = later_neighbours(couplings, &order, &ranks);
    couplings.iter_mut().for_each(Vec::clear);
    for (&row, later) in order.iter().zip(&later) {
        for other in later.iter().map(|&rank| order[rank as usize]) {
            couplings[row as usize].push(other);
            couplings[other as usize].push(row);
        }
    }

    let share = couplings.iter().map(Vec::len).sum::<usize>() / GROUPS;
    let mut groups = Vec::new();
    // By rank, the rows below it that are in no group yet, and their blocks.
    let mut pending = vec![(Vec::new(), 0); order.len()];
    for (rank, &row) in order.iter().enumerate() {
        let (mut members, mut blocks) = std::mem::take(&mut pending[rank]);
        members.push(row);
        blocks += couplings[row as usize].len();
        match later[rank].first() {
            Some(&parent) if blocks < share => {
                let (siblings, total) = &mut pending[parent as usize];
                if siblings.len() < members.len() {
                    std::mem::swap(siblings, &mut members);
                }
                siblings.append(&mut members);
                *total += blocks;
            }
            _ => {
                members.sort_unstable_by_key(|&member| ranks[member as usize]);
                groups.push(members);
            }
        }
    }
    groups
}

/// Symbolic factorisation: by rank, the ascending ranks of a row's later neighbours in the factors. The first
/// of them is its parent in the elimination tree, and inherits the rest.
fn later_neighbours(couplings: &[Vec<u32>], order: &[u32], ranks: &[u32]) -> Vec<Vec<u32>> {
    let mut later = vec![Vec::new(); order.len()];
    for (rank, &row) in order.iter().enumerate() {
        let mut own = std::mem::take(&mut later[rank]);
        own.extend(
            couplings[row as usize]
                .iter()
                .map(|&other| ranks[other as usize])
                .filter(|&other| other as usize > rank),
        );
        own.sort_unstable();
        own.dedup();
        own.shrink_to_fit();
        if let Some((&parent, rest)) = own.split_first() {
            later[parent as usize].extend(rest);
        }
        later[rank] = own;
    }
    later
}

/// The rows in the order that METIS finds, or as they are if it finds none.
fn nested_dissection(couplings: &[Vec<u32>]) -> Vec<u32> {
    let mut adjacent: Vec<metis::Idx> =
        couplings.iter().flatten().map(|&other| other as metis::Idx).collect();
    let mut starts = vec![0];
    couplings.iter().for_each(|row| starts.push(starts[starts.len() - 1] + row.len() as metis::Idx));
    let (mut count, mut order, mut ranks) =
        (couplings.len() as metis::Idx, vec![0; couplings.len()], vec![0; couplings.len()]);
    let _turn = crate::mesh::METIS.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
    let none = std::ptr::null_mut();
    // SAFETY: `starts` and `adjacent` are a graph of `count` vertices in compressed rows, symmetric and without
    // loops; both results have `count` entries; and METIS takes null for no weights and default options.
    let found = !adjacent.is_empty()
        && unsafe {
            metis_sys::METIS_NodeND(
                &mut count,
                starts.as_mut_ptr(),
                adjacent.as_mut_ptr(),
                none,
                none,
                order.as_mut_ptr(),
                ranks.as_mut_ptr(),
            ) == metis_sys::rstatus_et_METIS_OK
        };
    if found { order.iter().map(|&row| row as u32).collect() } else { (0..count as u32).collect() }
}
