//! A tree of boxes, which finds those near a point in logarithmic time.

use schurflow_kernels::shape::Point;

use super::vector::Bounds;

const LEAF: usize = 8;

/// A balanced binary tree, in which branch `n` has the children `2n + 1` and `2n + 2`.
#[derive(Debug)]
pub(super) struct Tree {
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

    /// Visits every box within `radius` of a point. Each visit returns the radius to go on with.
    pub fn search(&self, point: Point, mut radius: f64, mut visit: impl FnMut(usize) -> f64) {
        let mut pending = vec![(0, &self.items[..])];
        while let Some((branch, items)) = pending.pop() {
            if self.branches[branch].distance(point) > radius {
                continue;
            }
            if items.len() <= LEAF {
                for (bounds, index) in items {
                    if bounds.distance(point) <= radius {
                        radius = visit(*index);
                    }
                }
                continue;
            }
            let (left, right) = items.split_at(items.len() / 2);
            let mut children = [(2 * branch + 1, left), (2 * branch + 2, right)];
            // The nearer child goes first, since it shrinks the radius most.
            let [to_left, to_right] = children.map(|child| self.branches[child.0].distance(point));
            if to_left < to_right {
                children.reverse();
            }
            pending.extend(children);
        }
    }
}

fn grow(branches: &mut [Bounds], branch: usize, items: &mut [(Bounds, usize)]) {
    branches[branch] = Bounds::of(items.iter().flat_map(|(bounds, _)| [bounds.lower, bounds.upper]));
    if items.len() > LEAF {
        let (axis, half) = (branches[branch].axes()[0], items.len() / 2);
        let middle = |bounds: &Bounds| bounds.lower[axis] + bounds.upper[axis];
        items.select_nth_unstable_by(half, |a, b| middle(&a.0).total_cmp(&middle(&b.0)));
        let (left, right) = items.split_at_mut(half);
        grow(branches, 2 * branch + 1, left);
        grow(branches, 2 * branch + 2, right);
    }
}
