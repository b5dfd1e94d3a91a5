//! Partial LU factorisation of dense matrices: the condensation of an element, and a front of the direct solver.
//!
//! A *front* `[A B; C D]` is reduced to its Schur complement `D − CA⁻¹B`, a *panel* of unknowns at a time. Each
//! panel's own block is inverted, so that a solve is nothing but products, which stream through memory.

use std::ops::Range;

use bumpalo::Bump;

use super::precision::with_numbers;
use super::short::{clear, convert};
use super::store::product;
use super::{Eliminator, Entry, Extent, MatrixOf, Precision, Store};

/// Wide panels make faster products, and narrow ones waste less work on inverses.
const NARROW_PANEL: usize = 16;
const WIDE_PANEL: usize = 64;

/// The size of a front.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Front {
    /// The unknowns that are eliminated, which come first.
    pub pivots: usize,
    /// Those of the Schur complement.
    pub border: usize,
}

/// The factors of a sequence of fronts. Forward substitution reads them fastest in order, and back substitution
/// in reverse order.
#[derive(Debug)]
pub struct FrontStore {
    store: Store,
    fronts: Vec<StoredFront>,
    /// By pivot, the row that it came from, counted from the start of its panel.
    swaps: Vec<u32>,
}

/// Where one front's factors lie.
#[derive(Clone, Copy, Debug)]
struct StoredFront {
    front: Front,
    lower_start: usize,
    upper_end: usize,
    first_swap: usize,
}

impl Front {
    /// All its unknowns.
    #[inline(always)]
    pub fn size(self) -> usize {
        self.pivots + self.border
    }

    /// The numbers in its factors.
    pub fn entries(self) -> usize {
        self.pivots * (self.pivots + 2 * self.border)
    }

    /// The floating-point operations of its factorisation.
    pub fn operations(self) -> usize {
        let panel = |number| self.panel(number);
        (0..self.panels()).map(panel).map(|panel| 2 * panel.len() * (self.size() - panel.start).pow(2)).sum()
    }

    /// Scratch for fronts with no more pivots and no more unknowns than this one.
    pub fn eliminator<'a>(self, arena: &'a Bump, weights: &'a [f64]) -> Eliminator<'a> {
        Eliminator::for_panels(arena, self.pivots, self.panel_width(), self.size(), weights)
    }

    #[inline(always)]
    fn panel_width(self) -> usize {
        match self.size() {
            ..192 => NARROW_PANEL,
            192..512 => 2 * NARROW_PANEL,
            _ => WIDE_PANEL,
        }
    }

    #[inline(always)]
    fn panels(self) -> usize {
        self.pivots.div_ceil(self.panel_width())
    }

    #[inline(always)]
    fn panel(self, number: usize) -> Range<usize> {
        number * self.panel_width()..self.pivots.min((number + 1) * self.panel_width())
    }

    /// The numbers in the columns of the panels before an unknown, from each panel's top down.
    #[inline(always)]
    fn lower_entries(self, unknown: usize) -> usize {
        let width = self.panel_width();
        let whole = unknown / width;
        unknown * self.size()
            - width * width * (whole * whole - whole) / 2
            - (unknown % width) * whole * width
    }

    /// The numbers in the rows of those panels, to the right of each.
    #[inline(always)]
    fn upper_entries(self, unknown: usize) -> usize {
        let width = self.panel_width();
        self.lower_entries(unknown) - unknown / width * width * width - (unknown % width).pow(2)
    }
}

impl StoredFront {
    /// A panel's `[A⁻¹; −CA⁻¹]`.
    #[inline(always)]
    fn lower(self, panel: &Range<usize>) -> Extent {
        let offset = self.lower_start + self.front.lower_entries(panel.start);
        Extent { offset, rows: self.front.size() - panel.start, columns: panel.len() }
    }

    /// A panel's `A⁻¹B`.
    #[inline(always)]
    fn upper(self, panel: &Range<usize>) -> Extent {
        let offset = self.upper_end - self.front.upper_entries(panel.end);
        Extent { offset, rows: panel.len(), columns: self.front.size() - panel.end }
    }
}

impl FrontStore {
    /// Room for some fronts. The calling thread touches it first, which places it near that thread.
    pub fn new(precision: Precision, fronts: impl Iterator<Item = Front> + Clone) -> Self {
        let entries = fronts.clone().map(Front::entries).sum();
        let mut next =
            StoredFront { front: Front::default(), lower_start: 0, upper_end: entries, first_swap: 0 };
        let locate = |front: Front| {
            let stored = StoredFront { front, ..next };
            next.lower_start += front.lower_entries(front.pivots);
            next.upper_end -= front.upper_entries(front.pivots);
            next.first_swap += front.pivots;
            stored
        };
        let fronts = fronts.map(locate).collect();
        Self { store: Store::new(precision, entries), fronts, swaps: vec![0; next.first_swap] }
    }

    /// The memory of the factors.
    pub fn bytes(&self) -> usize {
        self.store.bytes()
    }

    /// Keeps the factors of one of its fronts, and leaves the Schur complement in the place of `D`.
    pub fn factorise<E: Entry>(
        &mut self,
        index: usize,
        matrix: &mut MatrixOf<E>,
        eliminator: &mut Eliminator,
    ) {
        let stored = self.fronts[index];
        let front = stored.front;
        assert!(matrix.rows() == front.size() && matrix.columns() == front.size());
        eliminator.begin::<E>(front.pivots);
        for panel in (0..front.panels()).map(|number| front.panel(number)) {
            let mut trailing = matrix.trailing(panel.start);
            let swaps = eliminator.eliminate_panel(&mut trailing, panel.clone(), front.pivots);
            self.swaps[stored.first_swap..][panel.clone()].copy_from_slice(swaps);
            let upper = stored.upper(&panel);
            self.store.write(stored.lower(&panel), 0..panel.len(), &trailing, 0);
            self.store.write(upper, 0..upper.columns, &trailing, panel.len());
        }
    }

    /// Turns a front's right side `[f; g]` into `[y; g − CA⁻¹f]`, where `y` is for [`Self::substitute_back`].
    pub fn substitute_forward(&self, index: usize, values: &mut [f64]) {
        let stored = self.fronts[index];
        let front = stored.front;
        let swaps = &self.swaps[stored.first_swap..][..front.pivots];
        with_numbers!(&self.store.0, entries => dispatch!(|simd| for number in 0..front.panels() {
            let panel = front.panel(number);
            let values = &mut values[panel.start..front.size()];
            for (row, &other) in swaps[panel.clone()].iter().enumerate() {
                if other as usize != row {
                    values.swap(row, other as usize);
                }
            }
            let own = &mut [Default::default(); WIDE_PANEL][..panel.len()];
            convert(own, values);
            clear(&mut values[..panel.len()]);
            product(simd, entries, stored.lower(&panel), own, 1.0, values);
        }));
    }

    /// Turns `[y; x]` into `[A⁻¹(f − Bx); x]`. `scratch` is as long as the front.
    pub fn substitute_back(&self, index: usize, values: &mut [f64], scratch: &mut [f64]) {
        let stored = self.fronts[index];
        let front = stored.front;
        with_numbers!(&self.store.0, entries => dispatch!(|simd| {
            let known = &mut bytemuck::cast_slice_mut(scratch)[..front.size()];
            convert(&mut known[front.pivots..], &values[front.pivots..]);
            for number in (0..front.panels()).rev() {
                let panel = front.panel(number);
                let own = &mut values[panel.clone()];
                product(simd, entries, stored.upper(&panel), &known[panel.end..], -1.0, own);
                convert(&mut known[panel], own);
            }
        }));
    }
}
