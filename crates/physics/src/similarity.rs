//! Monin-Obukhov similarity in the surface layer.

use std::f64::consts::FRAC_PI_2;

const VON_KARMAN: f64 = 0.4;
/// The range of z/L over which the similarity functions are trusted.
const STABILITY: [f64; 2] = [-5.0, 1.0];
const STABILITY_ITERATIONS: usize = 6;

/// (u*/U)², from U = (u*/κ) (ln(z/z₀) - ψ(z/L) + ψ(z₀/L)) and L = -u*³ / (κ × buoyancy flux).
pub fn drag_coefficient(speed: f64, height: f64, roughness: f64, buoyancy_flux: f64) -> f64 {
    let logarithm = (height / roughness).ln();
    let mut ratio = VON_KARMAN / logarithm;
    for _ in 0..if buoyancy_flux == 0.0 { 0 } else { STABILITY_ITERATIONS } {
        let stability =
            (-height * VON_KARMAN * buoyancy_flux / (ratio * speed).powi(3)).clamp(STABILITY[0], STABILITY[1]);
        let found = VON_KARMAN / (logarithm - psi(stability) + psi(stability * roughness / height));
        // In unstable air the iterates swing about the answer, and averaging settles them.
        ratio += (found - ratio) * if buoyancy_flux > 0.0 { 0.75 } else { 1.0 };
    }
    ratio * ratio
}

/// The integrated Businger-Dyer function for momentum (Paulson 1970).
fn psi(stability: f64) -> f64 {
    if stability >= 0.0 {
        return -5.0 * stability;
    }
    let x = (1.0 - 16.0 * stability).sqrt().sqrt();
    ((1.0 + x * x) * (1.0 + x).powi(2) / 8.0).ln() - 2.0 * x.atan() + FRAC_PI_2
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_neutral_wall_follows_the_log_law() {
        assert!((drag_coefficient(5.0, 10.0, 0.1, 0.0) - (0.4 / 100f64.ln()).powi(2)).abs() < 1e-15);
    }

    #[test]
    fn the_friction_velocity_of_a_similarity_profile_is_recovered() {
        for (friction, length) in [(0.3, -20.0), (0.15, -3.0), (0.4, 100.0)] {
            let speed = friction / 0.4 * (100f64.ln() - psi(10.0 / length) + psi(0.1 / length));
            let drag = drag_coefficient(speed, 10.0, 0.1, -f64::powi(friction, 3) / (0.4 * length));
            assert!((drag.sqrt() * speed / friction - 1.0).abs() < 1e-3, "{friction} {length}");
        }
    }

    #[test]
    fn calm_air_has_a_finite_drag() {
        assert!([0.01, 0.0, -0.01].iter().all(|&flux| drag_coefficient(0.0, 10.0, 0.1, flux).is_finite()));
    }
}
