//! The operators across a line, and the modes in which sound across it is diagonal.
//!
//! The upwind flux penalises the jumps of pressure and of normal velocity. The velocity's modes are the
//! eigenvectors of its penalty. The pressure's are those of its Schur complement, once the velocity across the
//! line has been eliminated. A quadrilateral's modes are products of a line's (fast diagonalisation).

use bumpalo::Bump;

use super::rows::{Chunk, RowUpdate, SectionMatrix};
use super::square::{ArenaSquare, Square};
use super::tables::Tables;

/// One element's share of DG's operators on a factor of the section, along the section's own axes.
pub(super) struct SectionFactor<'a> {
    pub size: usize,
    pub axes: usize,
    /// By axis, the derivative with the central flux, which is skew-symmetric.
    pub derivatives: &'a [ArenaSquare<'a>],
    /// By face, as long as the face is large.
    pub normals: &'a [[f64; 2]],
    /// Minus the Laplacian, with BR2's terms.
    pub diffusion: ArenaSquare<'a>,
}

impl<'a> SectionFactor<'a> {
    pub fn new(tables: &Tables, section_axes: [[f64; 2]; 2], arena: &'a Bump) -> Self {
        let reference = &tables.factor;
        let size = reference.size();
        let axes = reference.shape.dimension();
        let faces = reference.face_masses.len();
        let along = |b: usize, by_axis: &dyn Fn(usize) -> f64| {
            (0..axes).map(|a| section_axes[a][b] * by_axis(a)).sum::<f64>()
        };
        let normals = arena.alloc_slice_fill_with(faces, |face| {
            [0, 1].map(|b| along(b, &|a| reference.shape.face_normal(face)[a]))
        });
        let derivative = |b: usize| {
            ArenaSquare::within(arena, size, |i, j| {
                along(b, &|a| (reference.derivatives[a][[i, j]] - reference.derivatives[a][[j, i]]) / 2.0)
            })
        };
        let diffusion = |b: usize, i: usize, j: usize| {
            let on_face = |face: usize| {
                let normal = normals[face][b];
                let derivatives = &reference.face_derivatives[face];
                let flux = along(b, &|a| derivatives[a][[i, j]] + derivatives[a][[j, i]]);
                normal * (normal * reference.penalty * reference.face_masses[face][[i, j]] - flux) / 2.0
            };
            along(b, &|a| along(b, &|c| reference.stiffnesses[a][c][[i, j]]))
                + (0..faces).map(on_face).sum::<f64>()
        };
        Self {
            size,
            axes,
            derivatives: arena.alloc_slice_fill_with(axes, derivative),
            diffusion: ArenaSquare::within(arena, size, |i, j| (0..axes).map(|b| diffusion(b, i, j)).sum()),
            normals,
        }
    }

    /// Half the faces' masses, each weighted by a function of its unit normal.
    fn penalty(&self, tables: &Tables, entry: [usize; 2], weight: impl Fn([f64; 2]) -> f64) -> f64 {
        let on_face = |(&[x, y], mass): (&[f64; 2], &Square)| {
            let area = (x * x + y * y).sqrt();
            area * weight([x / area, y / area]) * mass[entry] / 2.0
        };
        self.normals.iter().zip(&tables.factor.face_masses).map(on_face).sum()
    }

    /// The part of a point's or a mode's number that belongs to one of the section's factors.
    #[inline]
    pub fn digit(&self, number: usize, factor: usize) -> usize {
        if factor == 0 { number % self.size } else { number / self.size }
    }
}

/// Which way a [`Transform`] is applied.
#[derive(Clone, Copy)]
pub(super) enum Direction {
    ToModes,
    ToPoints,
}

/// A matrix and its transpose.
#[derive(Clone, Debug)]
pub(super) struct Transform {
    pub forward: SectionMatrix,
    pub back: SectionMatrix,
}

impl Transform {
    fn fill(&mut self, size: usize, entry: impl Fn(usize, usize) -> f64) {
        self.forward.fill(size, entry);
        self.back.fill(size, |row, column| self.forward.entry(column, row));
    }
}

/// The modes that all layers of a line share.
#[derive(Debug)]
pub(super) struct Modes {
    /// From points to the pressure's modes.
    pub pressure: Transform,
    /// From a component of the velocity at the points to a row of its modes, by row and then by component of the
    /// same factor.
    velocity: Vec<Transform>,
    /// From each row of the velocity's modes to the pressure's.
    pub divergence: Vec<Transform>,
    /// The squares of its entries.
    pub squared_divergence: Vec<SectionMatrix>,
    /// By factor and mode, the diagonal of the pressure's penalty.
    pub pressure_penalties: Vec<f64>,
    /// By row and mode.
    pub velocity_penalties: Vec<f64>,
}

impl Modes {
    pub fn new(tables: &Tables) -> Self {
        let matrix = SectionMatrix::new(tables.chunks, tables.points());
        let transform = Transform { forward: matrix.clone(), back: matrix.clone() };
        let components = tables.section.dimension();
        Self {
            velocity: vec![transform.clone(); components * components / tables.factors],
            divergence: vec![transform.clone(); components],
            squared_divergence: vec![matrix; components],
            pressure: transform,
            pressure_penalties: vec![0.0; tables.factors * tables.points()],
            velocity_penalties: vec![0.0; components * tables.points()],
        }
    }

    /// How many matrices the modes of a section have.
    pub fn matrices(components: usize, factors: usize) -> usize {
        2 * (1 + components + components * components / factors) + components
    }

    /// Finds the modes, given for each factor the velocity's shift over the rate at which sound crosses it.
    pub fn update(
        &mut self,
        tables: &Tables,
        factor: &SectionFactor,
        relative_shift: [f64; 2],
        arena: &Bump,
    ) {
        let size = factor.size;
        let axes = factor.axes;
        let points = tables.points();
        let mut velocity_penalty = ArenaSquare::within(arena, axes * size, |i, j| {
            factor.penalty(tables, [i % size, j % size], |normal| normal[i / size] * normal[j / size])
        });
        let velocity = velocity_penalty.diagonalise(arena);
        let penalty = |mode: usize| velocity_penalty[[mode, mode]].max(0.0);
        // By mode of the velocity, then by point.
        let divergence = &*arena.alloc_slice_fill_with(axes * size * size, |index| {
            let term = |j: usize| {
                factor.derivatives[j / size][[index % size, j % size]] * velocity[[index / size, j]]
            };
            (0..axes * size).map(term).sum::<f64>()
        });
        let pressure_penalty =
            ArenaSquare::within(arena, size, |i, j| factor.penalty(tables, [i, j], |_| 1.0));
        let pressure = &*arena.alloc_slice_fill_with(tables.factors, |number| {
            let schur = |i: usize, j: usize| {
                let through = |(mode, divergence): (usize, &[f64])| {
                    divergence[i] * divergence[j] / (relative_shift[number] + penalty(mode))
                };
                pressure_penalty[[i, j]] + divergence.chunks_exact(size).enumerate().map(through).sum::<f64>()
            };
            ArenaSquare::within(arena, size, schur).diagonalise(arena)
        });

        let digits =
            &*arena.alloc_slice_fill_with(points, |number| [0, 1].map(|which| factor.digit(number, which)));
        // Along the other factor, if there is one, everything has the pressure's modes.
        let other = |number: usize, mode: usize, point: usize| {
            pressure
                .get(1 - number)
                .map_or(1.0, |modes| modes[[mode, point].map(|index| digits[index][1 - number])])
        };
        self.pressure.fill(points, |mode, point| {
            pressure[0][[digits[mode][0], digits[point][0]]] * other(0, mode, point)
        });
        for (number, modes) in pressure.iter().enumerate() {
            let own = |index: usize| digits[index][number];
            let moment = |mode: usize, values: &dyn Fn(usize) -> f64| {
                (0..size).map(|i| modes[[mode, i]] * values(i)).sum::<f64>()
            };
            let diagonal = arena.alloc_slice_fill_with(size, |mode| {
                moment(mode, &|i| moment(mode, &|j| pressure_penalty[[i, j]]))
            });
            for mode in 0..points {
                self.pressure_penalties[number * points + mode] = diagonal[own(mode)];
            }
            for a in 0..axes {
                let row = number * axes + a;
                for b in 0..axes {
                    self.velocity[row * axes + b].fill(points, |mode, point| {
                        velocity[[a * size + own(mode), b * size + own(point)]] * other(number, mode, point)
                    });
                }
                let coupling = ArenaSquare::within(arena, size, |mode, j| {
                    moment(mode, &|i| divergence[(a * size + j) * size + i])
                });
                self.divergence[row].fill(points, |mode, j| {
                    let alike = digits[mode][1 - number] == digits[j][1 - number];
                    if alike { coupling[[own(mode), own(j)]] } else { 0.0 }
                });
                self.squared_divergence[row]
                    .fill(points, |mode, j| self.divergence[row].forward.entry(mode, j).powi(2));
                for mode in 0..points {
                    self.velocity_penalties[row * points + mode] = penalty(a * size + own(mode));
                }
            }
        }
    }

    /// From the components of the velocity across the line to its modes, or back.
    pub fn transform_velocity(&self, direction: Direction, input: &[Chunk], output: &mut [Chunk]) {
        let components = self.divergence.len();
        let axes = self.velocity.len() / components;
        let length = input.len() / components;
        for (target, output) in output.chunks_exact_mut(length).enumerate() {
            let first = target - target % axes;
            for source in first..first + axes {
                let matrix = match direction {
                    Direction::ToModes => &self.velocity[target * axes + source % axes].forward,
                    Direction::ToPoints => &self.velocity[source * axes + target % axes].back,
                };
                let update = if source == first { RowUpdate::Set } else { RowUpdate::Add };
                matrix.apply(&input[source * length..][..length], update, output);
            }
        }
    }
}
