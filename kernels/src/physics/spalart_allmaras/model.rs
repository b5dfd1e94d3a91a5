//! The closure functions of the negative Spalart–Allmaras model, under their names in Allmaras, Johnson and Spalart,
//! ICCFD7-1902 (2012). The trip term is left out, and `ft2` is kept.

use crate::real::Real;

const CB1: f64 = 0.1355;
pub(super) const CB2: f64 = 0.622;
pub(super) const SIGMA: f64 = 2.0 / 3.0;
const KAPPA: f64 = 0.41;
const CW1: f64 = CB1 / (KAPPA * KAPPA) + (1.0 + CB2) / SIGMA;
const CW2: f64 = 0.3;
const CW3: f64 = 2.0;
const CV1: f64 = 7.1;
const CV2: f64 = 0.7;
const CV3: f64 = 0.9;
const CT3: f64 = 1.2;
const CT4: f64 = 0.5;
const CN1: f64 = 16.0;

/// `fw` is flat beyond this `r`.
const R_LIMIT: f64 = 10.0;

/// The model's variable at a point, beside the gas's own viscosity. All viscosities are over the density.
#[derive(Clone, Copy, Debug)]
pub struct Closure<T> {
    /// `ν̃`, which may be negative at the edge of a layer.
    pub nu_tilde: T,
    /// `ν`.
    pub viscosity: T,
}

/// The rates of change of `ν̃` at a point.
#[derive(Clone, Copy, Debug)]
pub struct Budget<T> {
    /// `P`.
    pub production: T,
    /// `D`.
    pub destruction: T,
}

impl<T: Real> Closure<T> {
    /// `νt`.
    #[inline(always)]
    pub fn eddy_viscosity(self) -> T {
        self.nu_tilde.select(self.nu_tilde * self.fv1(), self.nu_tilde.constant(0.0))
    }

    /// `(ν + ν̃ fn) / σ`, with which `ν̃` spreads. It stays positive however negative `ν̃` is.
    #[inline(always)]
    pub fn diffusivity(self) -> T {
        let cube = cubed(self.chi());
        let damped = self.nu_tilde * (cube + CN1) * (-cube + CN1).recip();
        (self.viscosity + self.nu_tilde.select(self.nu_tilde, damped)) * SIGMA.recip()
    }

    /// The vorticity's size must be positive. The inverse distance is zero where there is no wall.
    #[inline(always)]
    pub fn budget(self, vorticity: T, inverse_distance: T::Plain) -> Budget<T> {
        let nu_tilde = self.nu_tilde;
        let chi = self.chi();
        let wall_rate = nu_tilde.scaled(inverse_distance * inverse_distance);
        let mixing_rate = wall_rate * KAPPA.powi(-2);

        // The modified vorticity S̃ = S + S̄, which stays above a tenth of the vorticity.
        let fv2 = -(chi * (chi * self.fv1() + 1.0).recip()) + 1.0;
        let s_bar = mixing_rate * fv2;
        let limited_s_bar = vorticity
            * (vorticity * (CV2 * CV2) + s_bar * CV3)
            * (vorticity * (CV3 - 2.0 * CV2) - s_bar).recip();
        let s_tilde = vorticity + (s_bar + vorticity * CV2).select(s_bar, limited_s_bar);

        let r =
            (s_tilde * R_LIMIT - mixing_rate).select(mixing_rate * s_tilde.recip(), chi.constant(R_LIMIT));
        let g = r + (cubed(r * r) - r) * CW2;
        let fw = g * ((cubed(g * g) + CW3.powi(6)) * (1.0 + CW3.powi(6)).recip()).powf(-1.0 / 6.0);
        let ft2 = (chi * chi * -CT4).exp() * CT3;

        // Both terms drive a negative ν̃ back to zero.
        let growth_rate = nu_tilde.select((-ft2 + 1.0) * s_tilde, vorticity * (1.0 - CT3));
        let wall_factor = nu_tilde.select(fw * CW1 - ft2 * (CB1 / (KAPPA * KAPPA)), chi.constant(-CW1));
        Budget { production: growth_rate * nu_tilde * CB1, destruction: wall_factor * wall_rate * nu_tilde }
    }

    #[inline(always)]
    fn chi(self) -> T {
        self.nu_tilde * self.viscosity.recip()
    }

    #[inline(always)]
    fn fv1(self) -> T {
        let cube = cubed(self.chi());
        cube * (cube + CV1.powi(3)).recip()
    }
}

#[inline(always)]
fn cubed<T: Real>(base: T) -> T {
    base * base * base
}

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn assert_digits(found: f64, expected: f64) {
        assert!((found - expected).abs() <= 1e-7 * expected.abs(), "{found} is not {expected}");
    }

    #[test]
    fn the_terms_have_their_tabulated_values() {
        for [nu_tilde, vorticity, distance, eddy_viscosity, damping, production, destruction] in [
            [41.0, 1.0 / 41.0, 100.0, 40.788184, 1.0, 0.13805572, 0.52042852],
            [3.0, 0.01, 10.0, 0.21043826, 1.0, 0.00040727892, 0.58357363],
            [1.0, 1.0, 5.0, 0.0027862061, 1.0, 0.036902497, -0.0018379056],
            [-2.0, 1.0, 5.0, 0.0, 1.0 / 3.0, 0.0542, -0.51825085],
        ] {
            let closure = Closure { nu_tilde, viscosity: 1.0 };
            let budget = closure.budget(vorticity, distance.recip());
            assert_digits(closure.eddy_viscosity(), eddy_viscosity);
            assert_digits(closure.diffusivity(), (1.0 + nu_tilde * damping) / SIGMA);
            assert_digits(budget.production, production);
            assert_digits(budget.destruction, destruction);
        }
    }

    #[test]
    fn the_wall_layer_is_an_exact_solution() {
        for distance in (-8..20).map(|power| 1.7_f64.powi(power)) {
            let closure = Closure { nu_tilde: KAPPA * distance, viscosity: 1.0 };
            let budget = closure.budget((1.0 + closure.eddy_viscosity()).recip(), distance.recip());
            assert_digits(budget.destruction - budget.production, (1.0 + CB2) * KAPPA * KAPPA / SIGMA);
        }
    }

    #[test]
    fn a_negative_value_is_driven_back_and_still_spreads() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut magnitude = || 10_f64.powf(8.0 * random.f64() - 4.0);
        for _ in 0..1000 {
            let closure = Closure { nu_tilde: -magnitude(), viscosity: magnitude() };
            let budget = closure.budget(magnitude(), magnitude());
            assert!(budget.production > 0.0 && budget.destruction < 0.0, "{closure:?} has {budget:?}");
            assert!(closure.diffusivity() > 0.0 && closure.eddy_viscosity() == 0.0, "{closure:?}");
        }
    }
}
