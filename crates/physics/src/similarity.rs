//! Monin-Obukhov similarity in the surface layer.
//!
//! U = (u*/κ) F_m and θ - θ_wall = (θ*/κ) F_h, where each F is ln(z/z₀) - ψ(z/L) + ψ(z₀/L). In unstable air ψ is
//! Paulson's (1970) integral of the Businger-Dyer functions, and in stable air it is -β z/L. Nothing here branches, so
//! a loop over faces is vectorised.

use gea_simd::Real;

use crate::elementary::{ln, small_atan};

/// κ.
pub const VON_KARMAN: f64 = 0.4;
/// The range of z/L over which the similarity functions are trusted.
const STABILITY: [f64; 2] = [-5.0, 1.0];
/// Stands for a calm (m/s).
const CALM: f64 = 1e-30;

/// The profile of the wind or of θ between a wall and the first cell's centre.
#[derive(Clone, Copy, Debug, Default)]
pub struct Profile {
    /// z₀/z.
    pub roughness: f64,
    /// ln(z/z₀).
    pub logarithm: f64,
    /// β.
    pub slope: f64,
}

impl Profile {
    pub fn new(height: f64, roughness: f64, slope: f64) -> Self {
        Self { roughness: roughness / height, logarithm: (height / roughness).ln(), slope }
    }

    /// (u*/U)² in neutral air.
    pub fn neutral_drag(&self) -> f64 {
        (VON_KARMAN / self.logarithm).powi(2)
    }

    /// dF/d(z/L) in stable air.
    #[inline(always)]
    fn growth(&self) -> f64 {
        self.slope * (1.0 - self.roughness)
    }

    /// √(1 - 16 z/L) in unstable air, at the cell and at the roughness length.
    #[inline(always)]
    fn roots(&self, stability: f64) -> [f64; 2] {
        let scaled = -16.0 * Real::min(stability, 0.0);
        [(1.0 + scaled).sqrt(), (1.0 + scaled * self.roughness).sqrt()]
    }

    /// F_m at the given z/L.
    #[inline(always)]
    fn of_wind(&self, stability: f64) -> f64 {
        let [square, low_square] = self.roots(stability);
        let (x, low) = (square.sqrt(), low_square.sqrt());
        let ratio = (1.0 + square) * (1.0 + x).powi(2) / ((1.0 + low_square) * (1.0 + low).powi(2));
        self.logarithm - ln(ratio)
            + 2.0 * small_atan(x - low, 1.0 + x * low)
            + self.growth() * Real::max(stability, 0.0)
    }

    /// F_h.
    #[inline(always)]
    fn of_theta(&self, stability: f64) -> f64 {
        let [root, low] = self.roots(stability);
        self.logarithm - 2.0 * ln((1.0 + root) / (1.0 + low)) + self.growth() * Real::max(stability, 0.0)
    }
}

/// Takes `update` through six iterations, written out so that the loop around them is the innermost.
#[inline(always)]
fn iterate(first: f64, update: impl Fn(f64) -> f64) -> f64 {
    update(update(update(update(update(update(first))))))
}

/// (u*/U)², with L = -u*³ / (κ B). `forcing` is z times the buoyancy flux B.
#[inline(always)]
pub fn drag_under_flux(speed: f64, forcing: f64, wind: Profile) -> f64 {
    let scale = -VON_KARMAN * forcing / Real::max(speed, CALM).powi(3);
    // In unstable air the iterates swing about the answer, and averaging settles them.
    let share = if forcing > 0.0 { 0.75 } else { 1.0 };
    let ratio = iterate(
        VON_KARMAN / wind.logarithm,
        #[inline(always)]
        |ratio| {
            ratio
                + (VON_KARMAN / wind.of_wind((scale / ratio.powi(3)).clamp(STABILITY[0], STABILITY[1])) - ratio) * share
        },
    );
    ratio * ratio
}

/// (u*/U)², and the flux of θ for each kelvin by which the wall is warmer (m/s). `buoyancy` is g z (θ - θ_wall)/θ.
///
/// Over a warm wall, a wind so weak that z/L is out of range carries as much heat as one for which it is just within.
/// The flux then grows as the power 3/2 of the difference, as in free convection.
#[inline(always)]
pub fn exchange_with_wall(speed: f64, buoyancy: f64, wind: Profile, theta: Profile) -> (f64, f64) {
    // The Richardson number is (z/L) F_h / F_m², which in stable air is a quadratic equation.
    let richardson = buoyancy / Real::max(speed, CALM).powi(2);
    let linear = theta.logarithm - 2.0 * richardson * wind.logarithm * wind.growth();
    let (square, constant) = (theta.growth() - richardson * wind.growth().powi(2), richardson * wind.logarithm.powi(2));
    let discriminant = linear * linear + 4.0 * square * constant;
    let divisor = linear + Real::max(discriminant, 0.0).sqrt();
    let stable = if (discriminant > 0.0) & (divisor > 0.0) { 2.0 * constant / divisor } else { STABILITY[1] };
    let unstable = iterate(
        Real::max(constant / theta.logarithm, STABILITY[0]),
        #[inline(always)]
        |stability| (richardson * wind.of_wind(stability).powi(2) / theta.of_theta(stability)).clamp(STABILITY[0], 0.0),
    );
    let stability = if buoyancy > 0.0 { Real::min(stable, STABILITY[1]) } else { unstable };
    let (of_wind, of_theta) = (wind.of_wind(stability), theta.of_theta(stability));
    let free = Real::max(buoyancy / (STABILITY[0] * of_theta), 0.0).sqrt() * of_wind;
    ((VON_KARMAN / of_wind).powi(2), VON_KARMAN.powi(2) * Real::max(speed, free) / (of_wind * of_theta))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// ∫ φ dz/z from 0.1 m to 10 m, where φ is (1 - 16 z/L)^`power` or 1 + `slope` z/L.
    fn integral(length: f64, power: f64, slope: f64) -> f64 {
        let phi = |z: f64| if length < 0.0 { (1.0 - 16.0 * z / length).powf(power) } else { 1.0 + slope * z / length };
        (0..1000).map(|i| phi(0.1 * 100f64.powf((f64::from(i) + 0.5) / 1000.0))).sum::<f64>() * 100f64.ln() / 1000.0
    }

    #[test]
    fn a_neutral_wall_follows_the_log_law() {
        assert!((drag_under_flux(5.0, 0.0, Profile::new(10.0, 0.1, 5.0)) - (0.4 / 100f64.ln()).powi(2)).abs() < 1e-15);
    }

    #[test]
    fn the_fluxes_of_similarity_profiles_are_recovered() {
        let [wind, theta] = [4.8, 7.8].map(|slope| Profile::new(10.0, 0.1, slope));
        for (friction, length) in [(0.3, -20.0), (0.15, -3.0), (0.4, 100.0)] {
            let (speed, flux) =
                (friction / 0.4 * integral(length, -0.25, 4.8), -f64::powi(friction, 3) / (0.4 * length));
            let buoyancy = -flux / (0.4 * friction) * integral(length, -0.5, 7.8);
            let (drag, transfer) = exchange_with_wall(speed, 10.0 * buoyancy, wind, theta);
            for drag in [drag, drag_under_flux(speed, 10.0 * flux, wind)] {
                assert!((drag.sqrt() * speed / friction - 1.0).abs() < 1e-3, "{friction} {length}");
            }
            assert!((transfer * buoyancy / flux + 1.0).abs() < 1e-3, "{friction} {length}");
        }
    }

    #[test]
    fn a_cold_wall_gives_the_fluxes_of_a_very_stable_profile() {
        let [wind, theta] = [4.8, 7.8].map(|slope| Profile::new(10.0, 0.1, slope));
        let (of_wind, of_theta) = (integral(12.0, 0.0, 4.8), integral(12.0, 0.0, 7.8));
        let (drag, transfer) = exchange_with_wall(2.0, 4.0 * 10.0 / 12.0 * of_theta / of_wind.powi(2), wind, theta);
        assert!((drag.sqrt() * of_wind - 0.4).abs() < 1e-5 && (transfer * of_wind * of_theta - 0.32).abs() < 1e-5);
    }

    #[test]
    fn calm_air_has_a_finite_drag_and_takes_heat_from_a_warm_wall() {
        let profile = Profile::new(10.0, 0.1, 5.0);
        for forcing in [0.1, 0.0, -0.1] {
            let (drag, transfer) = exchange_with_wall(0.0, forcing, profile, profile);
            assert!((drag + transfer + drag_under_flux(0.0, forcing, profile)).is_finite());
            assert_eq!(transfer > 0.0, forcing < 0.0);
        }
    }
}
