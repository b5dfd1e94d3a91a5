//! A tree of boxes, which finds those near a point in logarithmic time.

use schurflow_kernels::shape::Point;

use super::vector::Bounds;

const LEAF: usize = 8;

/// A balanced binary tree, in which branch `n` has the children `2n + 1` and `2n + 2`.
#[derive(Debug)]
pub(crate) struct Tree {
    items: Vec<(Bounds, usize)>,
    branches: Vec<Bounds>,
}

impl Tree {
    pub fn new(boxes: impl IntoIterator<Item = Bounds>) -> Self {
        let mut items: Vec<_> = boxes.into_iter().zip(0..).collect();
        let mut branches = vec![Bounds::EMPTY; 2 * items.len().div_ceil(LEAF).next_power_of_two()];
        grow(&mut branches, 0, &mut items);
        Self { items, branches }
    }

    /// Visits every box within `radius` of a point. Each visit returns the radius to go on with. It does not allocate.
    pub fn search(&self, point: Point, mut radius: f64, mut visit: impl FnMut(usize) -> f64) {
        if self.branches[0].distance(point) <= radius {
            self.search_branch(0, &self.items, point, &mut radius, &mut visit);
        }
    }

    fn search_branch(
        &self,
        branch: usize,
        items: &[(Bounds, usize)],
        point: Point,
        radius: &mut f64,
        visit: &mut impl FnMut(usize) -> f64,
    ) {
        if items.len() <= LEAF {
            for (bounds, index) in items {
                if bounds.distance(point) <= *radius {
                    *radius = visit(*index);
                }
            }
            return;
        }
        let (left, right) = items.split_at(items.len() / 2);
        let mut children = [(2 * branch + 1, left), (2 * branch + 2, right)]
            .map(|(child, items)| (self.branches[child].distance(point), child, items));
        // The nearer child goes first, since it shrinks the radius most.
        if children[1].0 <= children[0].0 {
            children.reverse();
        }
        for (distance, child, items) in children {
            if distance <= *radius {
                self.search_branch(child, items, point, radius, visit);
            }
        }
    }

    /// Visits every box that meets another.
    pub fn meeting(&self, other: &Bounds, mut visit: impl FnMut(usize)) {
        self.meet_branch(0, &self.items, other, &mut visit);
    }

    fn meet_branch(
        &self,
        branch: usize,
        items: &[(Bounds, usize)],
        other: &Bounds,
        visit: &mut impl FnMut(usize),
    ) {
        if !self.branches[branch].meets(other) {
            return;
        }
        if items.len() <= LEAF {
            return items
                .iter()
                .filter(|(bounds, _)| bounds.meets(other))
                .for_each(|(_, index)| visit(*index));
        }
        let (left, right) = items.split_at(items.len() / 2);
        self.meet_branch(2 * branch + 1, left, other, visit);
        self.meet_branch(2 * branch + 2, right, other, visit);
    }
}

fn grow(branches: &mut [Bounds], branch: usize, items: &mut [(Bounds, usize)]) {
    branches[branch] = Bounds::of(items.iter().flat_map(|(bounds, _)| [bounds.lower, bounds.upper]));
    if items.len() > LEAF {
        let axis = branches[branch].axes()[0];
        let half = items.len() / 2;
        let middle = |bounds: &Bounds| bounds.lower[axis] + bounds.upper[axis];
        items.select_nth_unstable_by(half, |a, b| middle(&a.0).total_cmp(&middle(&b.0)));
        let (left, right) = items.split_at_mut(half);
        grow(branches, 2 * branch + 1, left);
        grow(branches, 2 * branch + 2, right);
    }
}
