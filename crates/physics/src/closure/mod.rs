//! Turbulence closures: how the viscosity follows from the flow in a cell.
//!
//! A closure is one file here and one line in [`Registry::default`](crate::Registry).

mod constant;
mod eddy;
mod inviscid;
mod k_equation;
mod smagorinsky;
#[cfg(test)]
mod tests;

pub(crate) use constant::Constant;
pub(crate) use inviscid::Inviscid;
pub(crate) use k_equation::KEquation;
pub(crate) use smagorinsky::Smagorinsky;

use gea_simd::{Scalar, vectorised, widen};

/// A turbulence closure. Register it with [`Registry::closure`](crate::Registry::closure).
///
/// Mark the methods that take a [`LocalFlow`] `#[inline(always)]`, and the loops around them are vectorised.
pub trait Closure: 'static {
    /// The dynamic viscosity μ (kg/(m s)). It must be finite and not negative, at rest too.
    fn viscosity(&self, flow: &LocalFlow) -> f64;

    /// How the solver is to use the closure. Asked once.
    fn properties(&self) -> Properties {
        Properties::default()
    }

    /// The value of [`LocalFlow::k`] after its sources have acted for `step` seconds. The solver does
    /// the advection and diffusion. Called only if [`Properties::initial_k`] is set.
    #[inline(always)]
    fn evolve(&self, flow: &LocalFlow, step: f64) -> f64 {
        let _ = step;
        flow.k
    }
}

/// What a closure asks of the solver. Start from the default, and set fields.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Properties {
    /// Viscosity over the diffusivity of heat and tracers. By default 1.
    pub prandtl: f64,
    /// How [`LocalFlow::filter_width`] is measured. By default [`FilterWidth::Max`].
    pub filter_width: FilterWidth,
    /// Whether to compute [`LocalFlow::stratification`]. By default not.
    pub stratification: bool,
    /// Whether heat diffuses down the background's gradient too, as eddies make it. By default it does.
    pub mixes_background: bool,
    /// Whether the viscosity is ever above zero. If not, no stress is computed. By default it is.
    pub viscous: bool,
    /// If set, the solver carries a subgrid kinetic energy `k`, which starts at this value.
    pub initial_k: Option<f64>,
}

impl Default for Properties {
    fn default() -> Self {
        Self {
            prandtl: 1.0,
            filter_width: FilterWidth::Max,
            stratification: false,
            mixes_background: true,
            viscous: true,
            initial_k: None,
        }
    }
}

/// The size of a cell, as a closure sees it. In 2D the missing direction does not count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FilterWidth {
    /// Twice the greatest distance from the cell's centre to that of a face.
    Max,
    /// The cube root of the volume; in 2D, the square root of the area.
    CubeRoot,
}

/// The resolved flow in one cell. In 2D, everything along y is zero.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct LocalFlow {
    /// ρ (kg/m³).
    pub density: f64,
    /// `gradient[i][j]` is ∂u_i/∂x_j (1/s).
    pub gradient: [[f64; 3]; 3],
    /// δ (m).
    pub filter_width: f64,
    /// z (m).
    pub height: f64,
    /// N² = (g/θ) ∂θ/∂z (1/s²), or zero unless [`Properties::stratification`] asks for it.
    pub stratification: f64,
    /// Subgrid kinetic energy (m²/s²), or zero unless [`Properties::initial_k`] asks for it.
    pub k: f64,
}

impl LocalFlow {
    /// ∇·u (1/s).
    #[inline(always)]
    pub fn divergence(&self) -> f64 {
        self.gradient[0][0] + self.gradient[1][1] + self.gradient[2][2]
    }

    /// 2 ε:ε, where ε = (∇u + ∇uᵀ)/2 is the rate of strain (1/s²).
    #[inline(always)]
    pub fn strain_squared(&self) -> f64 {
        let [[xx, xy, xz], [yx, yy, yz], [zx, zy, zz]] = self.gradient;
        2.0 * (xx * xx + yy * yy + zz * zz) + (xy + yx).powi(2) + (xz + zx).powi(2) + (yz + zy).powi(2)
    }
}

/// The fields of [`LocalFlow`], for consecutive cells.
#[derive(Clone, Copy)]
#[allow(missing_docs)]
pub struct LocalFlows<'a> {
    pub base_density: &'a [Scalar],
    pub density_perturbation: &'a [Scalar],
    pub gradient: [[&'a [Scalar]; 3]; 3],
    pub filter_width: &'a [Scalar],
    pub height: &'a [Scalar],
    pub stratification: &'a [Scalar],
}

impl LocalFlows<'_> {
    /// Sets each of `results` to a `function` of its cell, whose k is the result's old value unless `k` is given.
    #[inline(always)]
    fn map(&self, k: Option<&[Scalar]>, results: &mut [Scalar], function: impl Fn(&LocalFlow) -> f64) {
        vectorised(
            [results],
            #[inline(always)]
            |[results]| {
                let len = results.len();
                let (base, density, k) =
                    (&self.base_density[..len], &self.density_perturbation[..len], k.map(|k| &k[..len]));
                let (width, height) = (&self.filter_width[..len], &self.height[..len]);
                let (stratification, [x, y, z]) = (&self.stratification[..len], &self.gradient);
                let (x, y, z) = (crate::first(x, len), crate::first(y, len), crate::first(z, len));
                for i in 0..len {
                    results[i] = function(&LocalFlow {
                        density: widen(base[i]) + widen(density[i]),
                        gradient: [crate::nth(x, i), crate::nth(y, i), crate::nth(z, i)],
                        filter_width: widen(width[i]),
                        height: widen(height[i]),
                        stratification: widen(stratification[i]),
                        k: widen(k.map_or(results[i], |k| k[i])),
                    }) as Scalar;
                }
            },
        );
    }
}

/// A closure with its loops, so that choosing it at run time costs one call for many cells.
pub trait ClosureLoop {
    /// See [`Closure::properties`].
    fn properties(&self) -> Properties;
    /// See [`Closure::viscosity`].
    fn viscosity(&self, flows: &LocalFlows, k: &[Scalar], viscosity: &mut [Scalar]);
    /// See [`Closure::evolve`].
    fn evolve(&self, flows: &LocalFlows, step: f64, k: &mut [Scalar]);
}

impl<C: Closure> ClosureLoop for C {
    fn properties(&self) -> Properties {
        Closure::properties(self)
    }

    fn viscosity(&self, flows: &LocalFlows, k: &[Scalar], viscosity: &mut [Scalar]) {
        flows.map(
            Some(k),
            viscosity,
            #[inline(always)]
            |flow| Closure::viscosity(self, flow),
        );
    }

    fn evolve(&self, flows: &LocalFlows, step: f64, k: &mut [Scalar]) {
        flows.map(
            None,
            k,
            #[inline(always)]
            |flow| Closure::evolve(self, flow, step),
        );
    }
}
