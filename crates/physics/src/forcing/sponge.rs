//! `sponge`: layers at the top and sides that relax the wind and θ to the background, and so absorb waves.
//!
//! The rate grows smoothly, as s²(3 - 2s), from zero at a layer's inner edge (s = 0) to 1/timescale at
//! the boundary (s = 1).

use super::{Extent, Forcing, Tendency};
use crate::parcel::Parcel;
use gea_input::{Parameters, Result};
use gea_simd::Vector;

pub struct Sponge {
    rate: f64,
    low: [f64; 3],
    high: [f64; 3],
    /// For each axis, one over the thickness of its layers; zero if it has none.
    steepness: [f64; 3],
}

impl Sponge {
    pub fn new(parameters: &Parameters, extent: &Extent) -> Result<Self> {
        let (top, sides) = (parameters.positive("top")?, parameters.positive("sides")?);
        let rate = parameters.positive("timescale")?.unwrap_or(crate::defaults::SPONGE_TIMESCALE).recip();
        parameters.finish("the sponge forcing")?;
        if top.or(sides).is_none() {
            return Err(
                parameters.error("top", "a sponge needs the thickness of its `top` layer, of its `sides`, or both")
            );
        }
        // Periodic sides get a sponge only when there are no others, to absorb what would come round again.
        let horizontal = 0..extent.dimensions - 1;
        let all_periodic = horizontal.clone().all(|axis| extent.periodic[axis]);
        let side = |axis| sides.filter(|_| horizontal.contains(&axis) && (all_periodic || !extent.periodic[axis]));
        let mut steepness = [0.0; 3];
        for (axis, key, thickness, layers) in
            [(0, "sides", side(0), 2.0), (1, "sides", side(1), 2.0), (2, "top", top, 1.0)]
        {
            let size = extent.high[axis] - extent.low[axis];
            if thickness.is_some_and(|thickness| layers * thickness > size) {
                return Err(parameters.error(
                    key,
                    format!("the sponge is too thick for a domain of {size} m; give its thickness, not its position"),
                ));
            }
            steepness[axis] = thickness.map_or(0.0, f64::recip);
        }
        Ok(Self { rate, low: extent.low, high: extent.high, steepness })
    }

    /// s, at `distance` from a boundary of `axis`.
    #[inline(always)]
    fn depth(&self, axis: usize, distance: f64) -> f64 {
        // No branch, which would keep the loop from vectorising.
        f64::from(self.steepness[axis] > 0.0) - distance * self.steepness[axis]
    }

    /// The greater s of the layers at the sides.
    #[inline(always)]
    fn side_depth(&self, xy: [f64; 2]) -> f64 {
        let side = |axis: usize| self.depth(axis, (xy[axis] - self.low[axis]).min(self.high[axis] - xy[axis]));
        side(0).max(side(1))
    }
}

impl Forcing for Sponge {
    #[inline(always)]
    fn tendency(&self, parcel: &Parcel) -> Tendency {
        let [x, y, z] = parcel.position;
        let s = self.side_depth([x, y]).max(self.depth(2, self.high[2] - z)).max(0.0);
        let rate = self.rate * s * s * (3.0 - 2.0 * s);
        Tendency {
            acceleration: ((Vector(parcel.wind) - Vector(parcel.velocity)) * rate).0,
            heating: -rate * parcel.theta_perturbation,
        }
    }

    fn fastest_rate(&self) -> f64 {
        self.rate
    }

    fn reach(&self, xy: [f64; 2]) -> [f64; 2] {
        let low = if self.side_depth(xy) > 0.0 {
            f64::NEG_INFINITY
        } else if self.steepness[2] > 0.0 {
            self.high[2] - self.steepness[2].recip()
        } else {
            f64::INFINITY
        };
        [low, f64::INFINITY]
    }
}
