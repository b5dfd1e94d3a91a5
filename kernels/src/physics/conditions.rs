//! The kinds of boundary, and what they prescribe.

use crate::real::array;

/// A kind of boundary. Each names the [`BoundaryData`] that it reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Condition {
    /// Takes the incoming characteristics from a density, a velocity and a pressure.
    FarField,
    /// Prescribes a density, a velocity and a pressure, for the viscous terms too.
    State,
    /// Inflow from a reservoir, at the total temperature and pressure. The velocity gives only the direction; if it
    /// is zero, that is the normal.
    Inflow,
    /// Subsonic inflow at the velocity and the temperature.
    VelocityInflow,
    /// Subsonic inflow at the mass flux and the temperature, with a direction as for [`Self::Inflow`].
    MassFluxInflow,
    /// Prescribes the pressure where the flow is subsonic, and the temperature where it comes back in.
    Outflow,
    /// No slip, with the heat flux. The wall slides at the velocity, and blows the mass flux at the temperature.
    HeatFluxWall,
    /// No slip, at the temperature. The wall slides at the velocity, and blows the mass flux.
    IsothermalWall,
    /// An inviscid wall or a plane of symmetry.
    Slip,
}

impl Condition {
    /// Whether the gas sticks to it.
    #[inline(always)]
    pub fn is_no_slip(self) -> bool {
        matches!(self, Self::HeatFluxWall | Self::IsothermalWall)
    }

    /// Whether only what is blown passes through it.
    #[inline(always)]
    pub(crate) fn is_wall(self) -> bool {
        self.is_no_slip() || self == Self::Slip
    }

    /// Whether the viscous terms are given no values to hold.
    #[inline(always)]
    pub(crate) fn is_open(self) -> bool {
        matches!(self, Self::FarField | Self::Inflow | Self::Outflow)
    }
}

/// What is prescribed at one point of a boundary.
#[derive(Clone, Copy, Debug, Default)]
pub struct BoundaryData<T> {
    /// The density.
    pub density: T,
    /// The velocity.
    pub velocity: [T; 3],
    /// The pressure.
    pub pressure: T,
    /// The temperature.
    pub temperature: T,
    /// Mass per area and time into the fluid.
    pub mass_flux: T,
    /// Heat per area and time into the fluid.
    pub heat_flux: T,
    /// The turbulence model's `ν̃` of what flows in.
    pub nu_tilde: T,
}

impl<T> BoundaryData<T> {
    /// Converts each number, together with its counterpart in `other`.
    #[inline(always)]
    pub(crate) fn zip_with<U, R: Copy>(
        &self,
        other: &BoundaryData<U>,
        join: impl Fn(&T, &U) -> R,
    ) -> BoundaryData<R> {
        BoundaryData {
            density: join(&self.density, &other.density),
            velocity: array!(axis in 3 => join(&self.velocity[axis], &other.velocity[axis])),
            pressure: join(&self.pressure, &other.pressure),
            temperature: join(&self.temperature, &other.temperature),
            mass_flux: join(&self.mass_flux, &other.mass_flux),
            heat_flux: join(&self.heat_flux, &other.heat_flux),
            nu_tilde: join(&self.nu_tilde, &other.nu_tilde),
        }
    }
}
