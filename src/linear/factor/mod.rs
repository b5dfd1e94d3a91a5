//! Block LU factorisation of one rank's rows: ILU(0) and the sparse direct solve.
//!
//! The two differ only in their *structure*: which blocks are kept, and how the rows are sorted into groups.
//! Each group is a task of the elimination and of both sweeps, and waits only for the groups it touches, so
//! threads do not weaken the factorisation. Couplings to other ranks are left to the outer iteration.

mod discarded_fill;
mod dissection;
mod elimination;
mod structure;
mod sweeps;

use std::sync::Arc;

use schurflow_kernels::dense::{Extent, Precision, Store};
use schurflow_runtime::{Data, GraphBuilder, Home, Runtime, TaskBuilder};

use self::structure::{Group, Structure};
use super::matrix::BlockMatrix;
use super::vector::touched_zeros;
use super::{Buffer, Phase, SET_UP};

/// Which blocks of the factors are kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fill {
    /// Those of the matrix, within each subdomain.
    Zero,
    Complete,
}

#[derive(Clone)]
pub(super) struct Factorisation(Arc<Shared>);

struct Shared {
    matrix: BlockMatrix,
    fill: Fill,
    structure: Structure,
    factors: Vec<Data<Factors>>,
    /// By group, its rows of the vector being solved for.
    work: Vec<Buffer>,
}

/// One group's rows of `A ≈ (D + L)(I + U)`, where `D` is block diagonal.
struct Factors {
    /// The group's rows in the order of their elimination, and each row's place in it.
    order: Vec<u32>,
    ranks: Vec<u32>,
    /// Like the group's neighbours, but each row's sorted into earlier ones, itself, and later ones.
    sorted: Vec<u32>,
    rows: Vec<FactorRow>,
    store: Store,
}

#[derive(Clone, Copy, Default)]
struct FactorRow {
    /// The number of earlier neighbours.
    earlier: usize,
    /// `[−D⁻¹L, D⁻¹]`, so that the forward sweep is one product.
    lower: Extent,
    upper: Extent,
}

impl Factorisation {
    pub fn new(runtime: &Runtime, matrix: BlockMatrix, fill: Fill, precision: Precision) -> Self {
        let structure = Structure::new(&matrix, fill);
        let mut by_home: Vec<Vec<&Group>> = vec![Vec::new(); matrix.pattern.layout.patches];
        structure.groups.iter().for_each(|group| by_home[group.home].push(group));
        let allocate = |group: &&Group| {
            let order: Vec<u32> = (0..group.rows.len() as u32).collect();
            let factors = Factors {
                ranks: order.clone(),
                sorted: vec![0; group.neighbours.len()],
                rows: vec![FactorRow::default(); group.rows.len()],
                store: Store::new(precision, group.entries),
                order,
            };
            (group.number, Data::new(factors), Data::new(touched_zeros(group.unknowns)))
        };
        let mut memory = runtime
            .for_each(SET_UP, by_home.len(), |home| by_home[home].iter().map(allocate).collect::<Vec<_>>())
            .concat();
        memory.sort_by_key(|group| group.0);
        let (factors, work) = memory.into_iter().map(|(_, factors, work)| (factors, work)).unzip();
        Self(Arc::new(Shared { matrix, fill, structure, factors, work }))
    }

    pub fn bytes(&self) -> usize {
        self.0.factors.iter().map(|factors| factors.read().store.bytes()).sum()
    }

    fn task<'a>(&self, graph: &'a mut GraphBuilder, phase: Phase, group: &Group) -> TaskBuilder<'a> {
        graph.task(phase).home(Home::new(group.home, self.0.matrix.pattern.layout.patches))
    }
}
