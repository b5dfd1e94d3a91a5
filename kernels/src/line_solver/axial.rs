//! DG along a line, for a few variables with coefficients that vary from layer to layer.

use std::array::from_fn;

use bumpalo::Bump;

use super::physics::{End, Layer};
use super::tables::Tables;
use super::tridiagonal::Blocks;

/// A coefficient by equation and variable.
pub(super) type Coefficient<const V: usize> = [[f64; V]; V];

/// The symmetric system `mass q + (advection + gradient) q′ + (flux q)′ − (diffusion q′)′`, per unit of volume.
pub(super) trait System<const V: usize> {
    fn mass(&self, layer: &Layer) -> Coefficient<V>;
    fn advection(&self, layer: &Layer) -> Coefficient<V>;
    /// The divergence of the velocity, in conservation form so that a whole line keeps its mass.
    fn flux(&self) -> Coefficient<V> {
        [[0.0; V]; V]
    }
    /// The gradient of the pressure, which a uniform one does not feel.
    fn gradient(&self) -> Coefficient<V> {
        [[0.0; V]; V]
    }
    /// The magnitude of the waves' speeds, as the upwind flux has it.
    fn upwinding(&self, layer: &Layer) -> Coefficient<V>;
    /// Of the variables that an end holds fixed.
    fn diffusion(&self, layer: &Layer, end: End) -> Coefficient<V>;
    /// The state beyond an end, as a multiple of the one inside.
    fn mirror(&self, end: End) -> [f64; V];
}

/// The matrix of a system on a line with these layers and ends.
pub(super) fn assemble<'a, const V: usize>(
    tables: &Tables,
    system: &impl System<V>,
    layers: &[Layer],
    ends: [End; 2],
    arena: &'a Bump,
) -> Blocks<'a> {
    let count = tables.layers;
    let elements = layers.len() / count;
    let block_size = (V * count).pow(2);
    let [diagonal, lower, upper] = [elements, elements - 1, elements - 1]
        .map(|blocks| arena.alloc_slice_fill_copy(blocks * block_size, 0.0));
    let face = |element: usize, side: usize| {
        Layer::extrapolate(&layers[element * count..][..count], &tables.end_weights[side])
    };
    for (element, block) in diagonal.chunks_exact_mut(block_size).enumerate() {
        let mut block = Block { entries: block, layers: count };
        add_volume(tables, system, &layers[element * count..][..count], &mut block);
        for side in 0..2 {
            let inside = face(element, side);
            let is_end = if side == 0 { element == 0 } else { element + 1 == elements };
            if is_end {
                add_face(tables, system, [inside; 2], side, ends[side], &mut block, None);
                continue;
            }
            let neighbour = if side == 0 { element - 1 } else { element + 1 };
            let coupling = if side == 0 {
                &mut lower[neighbour * block_size..]
            } else {
                &mut upper[element * block_size..]
            };
            let coupling = Some(Block { entries: coupling, layers: count });
            add_face(
                tables,
                system,
                [inside, face(neighbour, 1 - side)],
                side,
                End::CUT,
                &mut block,
                coupling,
            );
        }
    }
    Blocks { diagonal, lower, upper }
}

/// The entries of one block, row by row, for unknowns `[variable][layer]`.
struct Block<'a> {
    entries: &'a mut [f64],
    layers: usize,
}

impl Block<'_> {
    /// Adds a coefficient times a matrix between the layers.
    #[inline]
    fn add<const V: usize>(&mut self, coefficient: Coefficient<V>, [i, j]: [usize; 2], factor: f64) {
        for equation in 0..V {
            let row = (equation * self.layers + i) * V * self.layers;
            for variable in 0..V {
                self.entries[row + variable * self.layers + j] += factor * coefficient[equation][variable];
            }
        }
    }
}

fn add_volume<const V: usize>(tables: &Tables, system: &impl System<V>, layers: &[Layer], block: &mut Block) {
    let derivative = &tables.axial.derivatives[0];
    for (at, layer) in layers.iter().enumerate() {
        let volume = layer.sizes.volume;
        let area = layer.sizes.axial_area();
        let advection = system.advection(layer);
        let diffusion = system.diffusion(layer, End::CUT);
        block.add(system.mass(layer), [at, at], volume);
        for i in 0..layers.len() {
            block.add(advection, [at, i], area * derivative[[at, i]]);
            block.add(system.gradient(), [at, i], area * derivative[[at, i]]);
            block.add(system.flux(), [i, at], -area * derivative[[at, i]]);
            for j in 0..layers.len() {
                block.add(
                    diffusion,
                    [i, j],
                    area * area / volume * derivative[[at, i]] * derivative[[at, j]],
                );
            }
        }
    }
}

/// The terms of an element's entry or exit, given what is inside and outside there.
fn add_face<const V: usize>(
    tables: &Tables,
    system: &impl System<V>,
    sides: [Layer; 2],
    side: usize,
    end: End,
    own: &mut Block,
    mut coupling: Option<Block>,
) {
    let normal = if side == 0 { -1.0 } else { 1.0 };
    let mean = Layer::extrapolate(&sides, &[0.5; 2]);
    let area = mean.sizes.axial_area();
    let advection = system.advection(&mean);
    let flux = system.flux();
    let upwinding = system.upwinding(&mean);
    let speeds = |a: usize, b: usize| advection[a][b] + flux[a][b] + system.gradient()[a][b];
    let incoming: Coefficient<V> =
        from_fn(|a| from_fn(|b| area * (upwinding[a][b] - normal * speeds(a, b)) / 2.0));
    let mirror = system.mirror(end);
    let inviscid: Coefficient<V> =
        from_fn(|a| from_fn(|b| area * normal * flux[a][b] + incoming[a][b] * (1.0 - mirror[b])));
    let [inner, outer] = sides.map(|layer| {
        let conductance = layer.sizes.axial_area().powi(2) / layer.sizes.volume;
        system.diffusion(&layer, end).map(|row| row.map(|entry| end.share * conductance * entry))
    });
    let penalty: Coefficient<V> =
        from_fn(|a| from_fn(|b| tables.axial.penalty * (inner[a][b] + outer[a][b]) / 2.0));
    for (i, test) in tables.end_functions[side].iter().enumerate() {
        let test_slope = normal * test.gradient[0];
        for (j, trial) in tables.end_functions[side].iter().enumerate() {
            own.add(inviscid, [i, j], test.value * trial.value);
            own.add(penalty, [i, j], test.value * trial.value);
            own.add(inner, [i, j], -test.value * normal * trial.gradient[0] - test_slope * trial.value);
        }
        let Some(coupling) = &mut coupling else { continue };
        for (j, trial) in tables.end_functions[1 - side].iter().enumerate() {
            coupling.add(incoming, [i, j], -test.value * trial.value);
            coupling.add(penalty, [i, j], -test.value * trial.value);
            coupling.add(outer, [i, j], -test.value * normal * trial.gradient[0]);
            coupling.add(inner, [i, j], test_slope * trial.value);
        }
    }
}
