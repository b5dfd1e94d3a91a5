//! Advection and diffusion across a line, which the modes of sound do not make diagonal.
//!
//! Let `T` be these terms with the mass, and `A` all the others with a mass of the raised shift `s`. The inverse
//! of the whole is taken to be `A⁻¹ (1 − W A⁻¹)`, with `W = s (1 − s T⁻¹)`. That is exact for a vortex across
//! the line, on which `A` is only the mass, and for the waves that are much faster than `T`. The error in
//! between is least if `s` is the geometric mean of the slowest and the fastest rate in `T`.
//!
//! What the neighbours of a line carry into it, `N`, joins that correction as `s T⁻¹ N`. It acts on what their own
//! corrections will leave, `(1 − W/s) A⁻¹`: the first solution is too large in the fast modes, and would turn
//! the sign of some.

use bumpalo::Bump;

use super::geometry::LineGeometry;
use super::physics::{self, ByQuantity, Layer};
use super::rows::{Chunk, RowUpdate, SectionMatrix};
use super::section::SectionFactor;
use super::tables::Tables;
use crate::dense::{Eliminator, Matrix};
use crate::physics::Gas;

/// Where the shift is raised more than this, `T⁻¹ N` is so near 1 that the errors of the mean coefficients can take
/// it beyond, which would stall GMRES. So `N` is faded out there.
const TRUSTED_RAISE: f64 = 6.0;

/// The matrices of one element.
#[derive(Debug)]
pub(super) struct Transport {
    /// `W`.
    own: QuantityMatrices,
    /// `s T⁻¹ N`, from the points on the edges.
    arriving: QuantityMatrices,
}

#[derive(Debug)]
struct QuantityMatrices {
    velocity: SectionMatrix,
    /// Of density and of temperature. Without viscosity the velocity's serves.
    thermal: Option<[SectionMatrix; 2]>,
}

/// Room to build [`Transport`] in.
pub(super) struct Workspace<'a> {
    /// By point and axis of the section, the velocity over the element's size.
    pub rates: &'a mut [[f64; 2]],
    advection: Matrix<'a>,
    diffusion: Matrix<'a>,
    sum: Matrix<'a>,
    eliminator: Eliminator<'a>,
    upwinding: &'a mut [f64],
    /// The two parts of `N`, their sum, and the result.
    inflow: Matrix<'a>,
    conduction: Matrix<'a>,
    arriving: Matrix<'a>,
    response: Matrix<'a>,
}

impl<'a> Workspace<'a> {
    pub fn new(tables: &Tables, arena: &'a Bump) -> Self {
        let points = tables.points();
        let [inflow, conduction, arriving, response] =
            [(); 4].map(|()| Matrix::new(arena, points, tables.surface.functions.len()));
        Self {
            inflow,
            conduction,
            arriving,
            response,
            rates: arena.alloc_slice_fill_copy(points, [0.0; 2]),
            advection: Matrix::new(arena, points, points),
            diffusion: Matrix::new(arena, points, points),
            sum: Matrix::new(arena, points, points),
            eliminator: Eliminator::new(arena, points, points, &[1.0]),
            upwinding: arena.alloc_slice_fill_copy(points, 0.0),
        }
    }

    /// Advection is in skew-symmetric form, so that no velocity field makes it singular.
    pub fn assemble(
        &mut self,
        tables: &Tables,
        factor: &SectionFactor,
        geometry: &LineGeometry,
        layers: &[Layer],
    ) {
        let points = tables.points();
        let mean = |value: &dyn Fn(&Layer) -> f64| {
            layers.iter().zip(&tables.layer_weights).map(|(layer, w)| w * value(layer)).sum::<f64>()
        };
        for column in 0..points {
            self.advection.column_mut(column).fill(0.0);
            self.diffusion.column_mut(column).fill(0.0);
        }
        for number in 0..tables.factors {
            let first_axis = number * factor.axes;
            let inverse_length = |layer: &Layer| layer.sizes.side_area(first_axis) / layer.sizes.volume;
            let diffusion_rate =
                mean(&|layer| layer.viscosity / layer.density * inverse_length(layer).powi(2));
            let least_rate = mean(&|layer| layer.floored_speed(0.0) * inverse_length(layer));
            self.assemble_edges(tables, geometry, number, least_rate, diffusion_rate);
            let stride = factor.size.pow(number as u32);
            // The points that differ from one in this factor alone, with their places and its own in the factor.
            let coupled = |column: usize| {
                let j = factor.digit(column, number);
                (0..factor.size).map(move |i| (column + i * stride - j * stride, [i, j]))
            };
            for column in 0..points {
                let advection = self.advection.column_mut(column);
                let diffusion = self.diffusion.column_mut(column);
                for (row, entry) in coupled(column) {
                    diffusion[row] += diffusion_rate * factor.diffusion[entry];
                    for (axis, derivative) in (first_axis..).zip(factor.derivatives) {
                        advection[row] +=
                            (self.rates[row][axis] + self.rates[column][axis]) / 2.0 * derivative[entry];
                    }
                }
            }
            for (normal, mass) in factor.normals.iter().zip(&tables.factor.face_masses) {
                let least_squared = least_rate.powi(2) * (normal[0] * normal[0] + normal[1] * normal[1]);
                for (root, rates) in self.upwinding.iter_mut().zip(&*self.rates) {
                    let rate: f64 = (0..factor.axes).map(|a| normal[a] * rates[first_axis + a]).sum();
                    *root = (rate * rate + least_squared).sqrt().sqrt();
                }
                for column in 0..points {
                    let advection = self.advection.column_mut(column);
                    for (row, entry) in coupled(column) {
                        advection[row] += self.upwinding[row] * self.upwinding[column] * mass[entry] / 2.0;
                    }
                }
            }
        }
    }

    /// The columns of `N` that belong to the edges of one factor.
    fn assemble_edges(
        &mut self,
        tables: &Tables,
        geometry: &LineGeometry,
        factor: usize,
        least_rate: f64,
        diffusion_rate: f64,
    ) {
        let surface = &tables.surface;
        let count = surface.functions.len() / tables.factors;
        for (lane, functions) in surface.functions.iter().enumerate().skip(factor * count).take(count) {
            let normal = geometry.along_section_axes(tables.section.face_normal(lane / surface.edge_points));
            let along_normal = |[x, y]: [f64; 2]| normal[0] * x + normal[1] * y;
            let weights =
                functions.iter().zip(&tables.constant).map(|(function, constant)| function.value * constant);
            let rates =
                weights.clone().zip(&*self.rates).map(|(weight, &rates)| weight * along_normal(rates));
            let rate = rates.sum::<f64>() / weights.sum::<f64>();
            let inflow = ((rate * rate + least_rate * least_rate * along_normal(normal)).sqrt() - rate) / 2.0;
            let penalty = tables.factor.penalty * along_normal(normal);
            let columns = self.inflow.column_mut(lane).iter_mut().zip(self.conduction.column_mut(lane));
            for ((carried, conducted), function) in columns.zip(functions) {
                let slope = along_normal(geometry.along_section_axes(function.gradient));
                *carried = inflow * function.value;
                *conducted = diffusion_rate * (penalty * function.value - slope) / 2.0;
            }
        }
    }

    /// Sets `W` and `s T⁻¹ N` for one diffusivity, and returns the raised shift.
    fn invert(
        &mut self,
        tables: &Tables,
        shift: f64,
        diffusivity: f64,
        [own, arriving]: [&mut SectionMatrix; 2],
    ) -> f64 {
        let points = tables.points();
        self.sum.copy_corner(&self.advection, 0);
        self.sum.add_multiple(diffusivity, &self.diffusion);
        let mut squares = 0.0;
        for column in 0..points {
            self.sum.column_mut(column)[column] += shift;
            squares += self.sum.column(column).iter().map(|entry| entry * entry).sum::<f64>();
        }
        self.eliminator.eliminate(&mut self.sum, points);
        let constant = &tables.constant;
        // `sum` now holds `T⁻¹`. The slowest rate is that of a constant, and the fastest the root mean square.
        let response = |column: usize| {
            self.sum.column(column).iter().zip(constant).map(|(entry, c)| entry * c).sum::<f64>()
        };
        let slowest = (0..points).map(|column| constant[column] * response(column)).sum::<f64>().recip();
        let fastest = (squares / points as f64).sqrt();
        let raised = (slowest * fastest).sqrt();

        self.arriving.copy_corner(&self.inflow, 0);
        self.arriving.add_multiple(diffusivity, &self.conduction);
        self.response.set_product(&self.sum, &self.arriving);
        let trust = 1.0 / (1.0 + (raised / (TRUSTED_RAISE * shift)).powi(4));
        arriving.set(trust * raised, &self.response);
        (0..points).for_each(|point| self.sum.column_mut(point)[point] -= raised.recip());
        own.set(-raised * raised, &self.sum);
        raised
    }
}

impl QuantityMatrices {
    /// Multiplies the rows of an element: those of density, of temperature, and then all others.
    fn apply(&self, length: usize, input: &[Chunk], output: &mut [Chunk]) {
        for (quantity, matrix) in self.thermal.iter().flatten().enumerate() {
            matrix.apply(
                &input[quantity * length..][..length],
                RowUpdate::Set,
                &mut output[quantity * length..],
            );
        }
        let done = if self.thermal.is_some() { 2 * length } else { 0 };
        self.velocity.apply(&input[done..], RowUpdate::Set, &mut output[done..]);
    }
}

impl Transport {
    pub fn new(tables: &Tables, viscous: bool) -> Self {
        let operator = |columns: usize| {
            let matrix = || SectionMatrix::new(tables.chunks, columns);
            QuantityMatrices { velocity: matrix(), thermal: viscous.then(|| [matrix(), matrix()]) }
        };
        Self { own: operator(tables.points()), arriving: operator(tables.surface.functions.len()) }
    }

    /// From what the workspace has assembled. Returns the raised shifts.
    pub fn update(
        &mut self,
        tables: &Tables,
        gas: &Gas,
        shift: f64,
        workspace: &mut Workspace,
    ) -> ByQuantity<f64> {
        let diffusivities = physics::diffusivities(gas);
        let targets = [&mut self.own.velocity, &mut self.arriving.velocity];
        let velocity = workspace.invert(tables, shift, diffusivities.velocity, targets);
        let (Some([density, temperature]), Some([arriving_density, arriving_temperature])) =
            (&mut self.own.thermal, &mut self.arriving.thermal)
        else {
            return ByQuantity { density: velocity, velocity, temperature: velocity };
        };
        ByQuantity {
            density: workspace.invert(tables, shift, diffusivities.density, [density, arriving_density]),
            velocity,
            temperature: workspace.invert(
                tables,
                shift,
                diffusivities.temperature,
                [temperature, arriving_temperature],
            ),
        }
    }

    /// `W` times an element's rows of density, temperature and all other variables, each `length` chunks.
    pub fn apply_own(&self, length: usize, input: &[Chunk], output: &mut [Chunk]) {
        self.own.apply(length, input, output);
    }

    /// The same for `s T⁻¹ N`.
    pub fn apply_arriving(&self, length: usize, input: &[Chunk], output: &mut [Chunk]) {
        self.arriving.apply(length, input, output);
    }
}

/// Sets the matrix that gives a line's neighbours their share of its solution: the values on the edges, less what
/// the outward slope takes from the penalty's flux.
pub(super) fn set_export(
    tables: &Tables,
    geometry: &LineGeometry,
    viscous: bool,
    export: &mut SectionMatrix,
) {
    let surface = &tables.surface;
    export.fill(surface.functions.len(), |lane, point| {
        let [x, y] = geometry.along_section_axes(tables.section.face_normal(lane / surface.edge_points));
        let function = surface.functions[lane][point];
        let slopes = geometry.along_section_axes(function.gradient);
        function.value
            - f64::from(viscous) * (x * slopes[0] + y * slopes[1]) / (tables.factor.penalty * (x * x + y * y))
    });
}
