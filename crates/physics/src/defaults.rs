//! The defaults that closures, forcings and schemes apply. The case's table of keys draws on them.

/// `turbulence.prandtl`: viscosity over heat diffusivity.
pub const PRANDTL: f64 = 1.0;
/// `turbulence.ck`: C_k in the eddy viscosity ν = C_k δ √k.
pub const CK: f64 = 0.094;
/// `turbulence.ce`: C_ε in the dissipation C_ε k^(3/2) / δ.
pub const CE: f64 = 1.048;
/// `turbulence.initial_k` (m²/s²).
pub const INITIAL_K: f64 = 1e-3;
/// `turbulence.stratification`: whether buoyancy acts on the subgrid eddies.
pub const STRATIFICATION: bool = false;
/// `turbulence.filter_width`.
pub const FILTER_WIDTH: &str = "max";
/// `forcing.sponge.timescale` (s).
pub const SPONGE_TIMESCALE: f64 = 100.0;
/// `moisture.autoconversion_threshold`: the cloud above which rain forms (kg/kg).
pub const AUTOCONVERSION_THRESHOLD: f64 = 1e-3;
/// `moisture.autoconversion_rate` (1/s).
pub const AUTOCONVERSION_RATE: f64 = 1e-3;
/// A rough wall's β in φ = 1 + β z/L in stable air, for the wind and for heat (Dyer 1974).
pub const STABLE_SLOPES: [f64; 2] = [5.0, 5.0];
/// `numerics.scalar_advection`.
pub const SCALAR_ADVECTION: &str = "bounded";
/// `numerics.advection` over terrain, under either scheme. `cubic` has no dissipation, and lets noise grow there.
pub const TERRAIN_ADVECTION: &str = "upwind5";
/// `numerics.advection` on an unstructured mesh, where no scheme is above third order.
pub const UNSTRUCTURED_ADVECTION: &str = "upwind3";

/// The defaults that depend on the time scheme.
#[derive(Clone, Copy, Debug)]
pub struct SchemeDefaults {
    /// `time.cfl`: the Courant number of an adaptive step.
    pub courant: f64,
    /// `numerics.advection` on a flat box.
    pub advection: &'static str,
    /// `numerics.pressure_tolerance`: the relative residual of a solve. The next step corrects what it leaves.
    pub pressure_tolerance: f64,
}

/// Fifth-order advection with three stages is stable up to a Courant number of 1.43.
pub const RK3: SchemeDefaults = SchemeDefaults { courant: 1.2, advection: "upwind5", pressure_tolerance: 1e-2 };
/// The scheme is first order in time, so its steps are shorter.
pub const PISO: SchemeDefaults = SchemeDefaults { courant: 0.5, advection: "cubic", pressure_tolerance: 1e-4 };
