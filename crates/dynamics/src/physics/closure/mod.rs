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

pub(super) use constant::Constant;
pub(super) use inviscid::Inviscid;
pub(super) use k_equation::KEquation;
pub(super) use smagorinsky::Smagorinsky;

use crate::fv::{Values, pointwise};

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

/// The gradient by rows, then the background's density, ρ′, δ, z, N² and k.
pub(crate) type Inputs<'a> = [Values<'a>; 15];

/// A closure with its loops, so that choosing it at run time costs one call for many cells.
pub(crate) trait ClosureLoop {
    fn properties(&self) -> Properties;
    fn viscosity(&self, inputs: &Inputs, viscosity: Values);
    fn evolve(&self, inputs: &Inputs, step: f64, k: Values);
}

impl<C: Closure> ClosureLoop for C {
    fn properties(&self) -> Properties {
        Closure::properties(self)
    }

    fn viscosity(&self, inputs: &Inputs, viscosity: Values) {
        pointwise(
            viscosity.len(),
            inputs,
            [viscosity],
            #[inline(always)]
            |cell| [Closure::viscosity(self, &unpack(cell))],
        );
    }

    fn evolve(&self, inputs: &Inputs, step: f64, k: Values) {
        pointwise(
            k.len(),
            inputs,
            [k],
            #[inline(always)]
            |cell| [Closure::evolve(self, &unpack(cell), step)],
        );
    }
}

#[inline(always)]
fn unpack(cell: [f64; 15]) -> LocalFlow {
    let [xx, xy, xz, yx, yy, yz, zx, zy, zz, background, density, filter_width, height, stratification, k] = cell;
    let gradient = [[xx, xy, xz], [yx, yy, yz], [zx, zy, zz]];
    LocalFlow { density: background + density, gradient, filter_width, height, stratification, k }
}
