//! The exponential, the logarithm and the arc tangent in plain arithmetic, so that loops over them are vectorised.
//!
//! Each is good to a few units in the last place, and gives the same bits on every processor.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

const MANTISSA_BITS: u32 = 52;
const EXPONENT_BIAS: u64 = 1023;
/// Adding it rounds a number to a whole one, which is then in the lowest bits.
const ROUNDER: f64 = (3u64 << (MANTISSA_BITS - 1)) as f64;
/// ln 2, as a part whose multiples are exact and the rest.
const LN_2_PARTS: [f64; 2] = [0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10];

/// eˣ, for x taken between -700 and 700.
#[inline(always)]
pub fn exp(x: f64) -> f64 {
    const SERIES: [f64; 14] = {
        let (mut terms, mut n) = ([1.0; 14], 1);
        while n < terms.len() {
            (terms[n], n) = (terms[n - 1] / n as f64, n + 1);
        }
        terms
    };
    let x = x.clamp(-700.0, 700.0);
    let shifted = x * LOG2_E + ROUNDER;
    let twos = shifted - ROUNDER;
    let scale = f64::from_bits(shifted.to_bits().wrapping_add(EXPONENT_BIAS) << MANTISSA_BITS);
    polynomial(&SERIES, x - twos * LN_2_PARTS[0] - twos * LN_2_PARTS[1]) * scale
}

/// ln x, for a positive x. It is about -709 at zero.
#[inline(always)]
pub fn ln(x: f64) -> f64 {
    // x is a power of two times a number between √½ and √2.
    let bits = x.to_bits().wrapping_add(1f64.to_bits() - FRAC_1_SQRT_2.to_bits());
    let twos = f64::from_bits(ROUNDER.to_bits() | (bits >> MANTISSA_BITS)) - (ROUNDER + EXPONENT_BIAS as f64);
    let rest = f64::from_bits((bits & ((1 << MANTISSA_BITS) - 1)) + FRAC_1_SQRT_2.to_bits());
    let s = (rest - 1.0) / (rest + 1.0);
    twos * LN_2 + 2.0 * s * polynomial(&const { odd_reciprocals::<10>() }, s * s)
}

/// The arc tangent of `rise / run`, which must be between 0 and 0.53.
#[inline(always)]
pub fn small_atan(rise: f64, run: f64) -> f64 {
    const ATAN_OF_A_QUARTER: f64 = 0.244_978_663_126_864_14;
    let s = (rise - 0.25 * run) / (run + 0.25 * rise);
    ATAN_OF_A_QUARTER + s * polynomial(&const { odd_reciprocals::<12>() }, -s * s)
}

/// 1, 1/3, 1/5 and so on.
const fn odd_reciprocals<const N: usize>() -> [f64; N] {
    let (mut terms, mut n) = ([1.0; N], 1);
    while n < N {
        (terms[n], n) = (1.0 / (2 * n + 1) as f64, n + 1);
    }
    terms
}

/// With an even number of terms, whose even and odd ones are summed side by side.
#[inline(always)]
fn polynomial<const N: usize>(terms: &[f64; N], x: f64) -> f64 {
    let (square, mut even, mut odd) = (x * x, terms[N - 2], terms[N - 1]);
    for pair in (0..N / 2 - 1).rev() {
        (even, odd) = (even * square + terms[2 * pair], odd * square + terms[2 * pair + 1]);
    }
    even + odd * x
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn they_agree_with_the_standard_library() {
        for share in (0..=2000).map(|index| f64::from(index) / 2000.0) {
            let x = 1300.0 * (share - 0.5).powi(3);
            assert!((exp(x) / x.exp() - 1.0).abs() < 1e-15, "{x}");
            assert!((ln(x.exp()) - x).abs() < 1e-15 * x.abs().max(1.0), "{x}");
            assert!((small_atan(1.06 * share, 2.0) - (0.53 * share).atan()).abs() < 1e-15, "{share}");
        }
    }
}
