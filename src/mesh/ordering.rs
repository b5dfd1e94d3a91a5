//! Orders elements so that every run of them is compact, by recursive coordinate bisection.

use schurflow_kernels::shape::Point;

use super::adjacency::Adjacency;
use super::vector::Bounds;

#[derive(Clone, Copy)]
struct Item {
    centre: Point,
    element: u32,
}

struct Bisection<'a, M> {
    mesh: &'a M,
    run: usize,
    /// The centre of the element placed last, from which the order goes on.
    last: Point,
    /// The trial cut in which each element was last on the far side.
    beyond: Vec<u32>,
    trial: u32,
}

/// `elements`, ordered with cuts at multiples of `run`, so that the runs of that length are the most compact.
pub(super) fn in_spatial_order(mesh: &impl Adjacency, elements: &[u32], run: usize) -> Vec<u32> {
    let item = |&element: &u32| Item { centre: mesh.centre(element), element };
    let mut items: Vec<Item> = elements.iter().map(item).collect();
    let last = Bounds::of(items.iter().map(|item| item.centre)).lower;
    Bisection { mesh, run, last, beyond: vec![0; mesh.count()], trial: 0 }.order(&mut items);
    items.iter().map(|item| item.element).collect()
}

impl<M: Adjacency> Bisection<'_, M> {
    fn order(&mut self, items: &mut [Item]) {
        if items.len() < 2 {
            self.last = items.last().map_or(self.last, |item| item.centre);
            return;
        }
        let bounds = Bounds::of(items.iter().map(|item| item.centre));
        let axes = bounds.axes();
        let mut axis = axes[0];
        let mut first = items.len() / 2;
        if items.len() > self.run {
            first = items.len().div_ceil(self.run) / 2 * self.run;
            // Among stretched elements the longest axis is not the one that cuts the fewest faces.
            let trials = axes[..self.mesh.shape(items[0].element).dimension()].iter().copied();
            axis = trials.min_by_key(|&axis| self.faces_cut(items, first, axis, &bounds)).unwrap_or(axis);
        }
        self.split(items, first, axis, &bounds);
        let (near, far) = items.split_at_mut(first);
        self.order(near);
        self.order(far);
    }

    /// Brings to the front the `first` items along an axis, from the end that is nearer the last element.
    fn split(&self, items: &mut [Item], first: usize, axis: usize, bounds: &Bounds) {
        let ascending = 2.0 * self.last[axis] <= bounds.lower[axis] + bounds.upper[axis];
        items.select_nth_unstable_by(first, |a, b| {
            let order = a.centre[axis].total_cmp(&b.centre[axis]).then(a.element.cmp(&b.element));
            if ascending { order } else { order.reverse() }
        });
    }

    fn faces_cut(&mut self, items: &mut [Item], first: usize, axis: usize, bounds: &Bounds) -> usize {
        self.split(items, first, axis, bounds);
        self.trial += 1;
        items[first..].iter().for_each(|item| self.beyond[item.element as usize] = self.trial);
        let neighbours = items[..first].iter().flat_map(|item| self.mesh.neighbours(item.element));
        neighbours.filter(|&neighbour| self.beyond[neighbour as usize] == self.trial).count()
    }
}
