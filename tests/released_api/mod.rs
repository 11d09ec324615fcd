//! A program written against the whole public API of release 0.1.0: every type, field, method and derived trait.
//! It must compile and run as it stands, so add to it, but change nothing.

use std::fmt::Debug;
use std::process::ExitCode;

use gea_mpi::{
    Advection, Closure, Error, Extent, FilterWidth, Forcing, LocalFlow, Parameters, Parcel, Properties, Registry,
    Result, Stencil, Tendency,
};

/// Keeps the default methods.
struct Still;

impl Closure for Still {
    fn viscosity(&self, _: &LocalFlow) -> f64 {
        0.0
    }
}

impl Forcing for Still {
    fn tendency(&self, _: &Parcel) -> Tendency {
        Tendency::default()
    }
}

impl Advection for Still {
    fn face_value(&self, cells: Stencil) -> f64 {
        let Stencil { farthest_upwind, far_upwind, upwind, downwind, far_downwind } = cells;
        (2.0 * farthest_upwind - 13.0 * far_upwind + 47.0 * upwind + 27.0 * downwind - 3.0 * far_downwind) / 60.0
    }
}

struct Donor;

impl Advection for Donor {
    fn face_value(&self, cells: Stencil) -> f64 {
        cells.upwind
    }

    fn is_bounded(&self) -> bool {
        true
    }
}

/// μ = ρ δ √k, with a k that grows at a constant rate.
struct Growing {
    rate: f64,
    properties: Properties,
}

impl Growing {
    fn new(keys: &Parameters) -> Result<Self> {
        let mut properties = Properties::default();
        properties.prandtl = keys.positive("prandtl")?.unwrap_or(properties.prandtl);
        properties.filter_width = match keys.word("width", &["max", "cube-root"])? {
            Some("cube-root") => FilterWidth::CubeRoot,
            _ => FilterWidth::Max,
        };
        properties.stratification = keys.flag("stratified")?.unwrap_or(false);
        (properties.mixes_background, properties.viscous) = (false, true);
        properties.initial_k = keys.non_negative("start")?;
        let rate = keys.number("rate")?.ok_or_else(|| keys.error("rate", "the rate is missing"))?;
        Ok(Self { rate, properties })
    }
}

impl Closure for Growing {
    fn viscosity(&self, flow: &LocalFlow) -> f64 {
        flow.density * flow.filter_width * flow.k.sqrt()
    }

    fn properties(&self) -> Properties {
        self.properties
    }

    fn evolve(&self, flow: &LocalFlow, step: f64) -> f64 {
        flow.k + self.rate * step
    }
}

/// A uniform acceleration along a periodic x.
struct Push([f64; 3]);

impl Push {
    fn new(keys: &Parameters, extent: &Extent) -> Result<Self> {
        let &Extent { dimensions, low, high, periodic, .. } = extent;
        let seen: (usize, [f64; 3], [f64; 3], [bool; 3]) = (dimensions, low, high, periodic);
        if !periodic[0] {
            return Err(Error::Input(format!("no push in {}D from x = {} to {}", seen.0, low[0], high[0])));
        }
        let given: Vec<f64> = keys.numbers("acceleration")?.unwrap_or_default();
        given.try_into().map(Self).map_err(|_| Error::Run("three numbers are needed".to_owned()))
    }
}

impl Forcing for Push {
    fn tendency(&self, parcel: &Parcel) -> Tendency {
        let &Parcel { time, position, velocity, wind, theta_perturbation, density, .. } = parcel;
        let vectors: [[f64; 3]; 3] = [position, velocity, wind];
        assert!(vectors.as_flattened().iter().chain(&[time, theta_perturbation, density]).all(|it| it.is_finite()));
        Tendency { acceleration: self.0, heating: 0.0 }
    }

    fn fastest_rate(&self) -> f64 {
        2.0
    }
}

/// What a user's own unit tests could count on.
fn check_types() {
    fn is_plain<T: Clone + Copy + Debug + PartialEq + Send + Sync>() {}
    fn is_eq<T: Clone + Eq>() {}
    fn is_shareable<T: Clone + Debug + Send + Sync>() {}
    fn is_error<T: std::error::Error + serde::Serialize + serde::de::DeserializeOwned>() {}
    is_plain::<(Extent, FilterWidth, LocalFlow, Parcel, Properties, Stencil, Tendency)>();
    is_eq::<(Error, FilterWidth)>();
    is_shareable::<(Error, Parameters)>();
    is_error::<Error>();

    let mut flow = LocalFlow::default();
    flow.gradient = [[1.0, 0.0, 2.0], [0.0; 3], [0.0, 0.0, 3.0]];
    (flow.density, flow.filter_width, flow.height, flow.stratification, flow.k) = (1.0, 2.0, 3.0, 4.0, 5.0);
    assert_eq!((flow.divergence(), flow.strain_squared()), (4.0, 24.0));

    let (closure, forcing, advection): (&dyn Closure, &dyn Forcing, &dyn Advection) = (&Still, &Still, &Still);
    let Properties { prandtl, filter_width, stratification, mixes_background, viscous, initial_k, .. } =
        closure.properties();
    assert_eq!((prandtl, filter_width, initial_k), (1.0, FilterWidth::Max, None));
    assert_eq!((stratification, mixes_background, viscous), (false, true, true));
    assert_eq!((closure.evolve(&flow, 1.0), forcing.fastest_rate(), advection.is_bounded()), (5.0, 0.0, false));
    assert_eq!(forcing.tendency(&Parcel::default()), Tendency { acceleration: [0.0; 3], heating: 0.0 });
    let line = Stencil { farthest_upwind: 1.0, far_upwind: 2.0, upwind: 3.0, downwind: 4.0, far_downwind: 5.0 };
    assert_eq!(advection.face_value(line), 3.5);
}

pub fn main() -> ExitCode {
    check_types();
    let registry: Registry = Registry::default()
        .closure("still", |_| Ok(Still))
        .closure("growing", Growing::new)
        .advection("fifth", Still)
        .advection("donor", Donor)
        .forcing("still", |_, _| Ok(Still))
        .forcing("push", Push::new);
    gea_mpi::main(registry)
}
