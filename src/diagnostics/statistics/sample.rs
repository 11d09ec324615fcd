//! What is measured of one state: the moments of each layer, the ground's fluxes, and the clouds.

use gea_dynamics::Solver;
use gea_io::Field;
use gea_parallel::Sum;

use super::footprint::Footprint;
use crate::diagnostics::layers::{Layers, totals};

/// A cell with more cloud water than this (kg/kg) is cloudy. Less is left by rounding.
const CLOUDY: f64 = 1e-8;

/// One number of a sample, or one for each layer.
#[derive(Clone)]
pub struct Entry {
    pub field: Field,
    pub is_profile: bool,
}

/// The values of the entries, end to end.
pub struct Sample {
    pub entries: Vec<Entry>,
    pub values: Vec<f64>,
}

pub fn field(name: &str, units: &str, description: &str) -> Field {
    Field { name: name.into(), units: units.into(), description: description.into() }
}

/// One rank's part of a sample.
#[derive(Default)]
struct Shares {
    entries: Vec<Entry>,
    values: Vec<Sum>,
}

impl Shares {
    fn profile(&mut self, field: Field, values: Vec<Sum>) {
        self.entries.push(Entry { field, is_profile: true });
        self.values.extend(values);
    }

    fn number(&mut self, field: Field, value: Sum) {
        self.entries.push(Entry { field, is_profile: false });
        self.values.push(value);
    }
}

pub struct Gauge {
    pub layers: Layers,
    pub footprint: Footprint,
    pub tracers: Vec<String>,
    pub is_moist: bool,
}

/// A field whose variance and vertical flux are taken.
struct Carried {
    name: String,
    /// Those of its variance and of its flux.
    units: [&'static str; 2],
    values: Vec<f64>,
    /// The fields whose subgrid fluxes add up to its own.
    parts: Vec<String>,
}

const WIND: [&str; 2] = ["m2 s-2", "m2 s-2"];
const HEAT: [&str; 2] = ["K2", "K m s-1"];
const WATER: [&str; 2] = ["kg2 kg-2", "kg kg-1 m s-1"];
const TRACER: [&str; 2] = ["1", "m s-1"];

impl Carried {
    fn new(name: &str, units: [&'static str; 2], values: Vec<f64>) -> Self {
        Self { name: name.into(), units, values, parts: vec![name.into()] }
    }
}

impl Gauge {
    /// Collective. Each rank adds up its own shares, and then all are summed at once.
    pub fn measure(&self, solver: &dyn Solver) -> Sample {
        let mut sample = Shares::default();
        let mut carried = self.means(solver, &mut sample);
        if self.is_moist {
            carried.extend(self.water(solver, &mut sample));
        }
        self.moments(solver, carried, &mut sample);
        self.ground(solver, &mut sample);
        Sample { values: totals(&sample.values, solver.mesh().world()), entries: sample.entries }
    }

    /// Takes the mean of every field, and hands on those whose moments are wanted.
    fn means(&self, solver: &dyn Solver, sample: &mut Shares) -> Vec<Carried> {
        let mut carried = Vec::new();
        for description in solver.descriptions() {
            let (name, values) = (description.name.as_str(), self.layers.values(solver, &description.name));
            sample.profile(field(name, &description.units, &description.long_name), self.layers.mean(&values));
            carried.extend(match name {
                "u" | "v" | "w" => Some(Carried::new(name, WIND, values)),
                // θ′ keeps the background's gradient across a sloping or thick layer out of the variance.
                "theta_perturbation" => Some(Carried::new("theta", HEAT, values)),
                _ => self.tracers.contains(&description.name).then(|| Carried::new(name, TRACER, values)),
            });
        }
        carried
    }

    fn moments(&self, solver: &dyn Solver, mut carried: Vec<Carried>, sample: &mut Shares) {
        let layers = &self.layers;
        layers.remove_means(carried.iter_mut().map(|it| &mut it.values).collect(), solver.mesh().world());
        let w = &carried.iter().find(|it| it.name == "w").expect("every flow has w").values;
        let third = layers.share(|cell| w[cell].powi(3));
        sample.profile(field("w_third_moment", "m3 s-3", "third moment of w"), third);
        for Carried { name, units: [squared, flux], values, parts } in &carried {
            let mut add = |ending: &str, units, what: &str, values| {
                sample.profile(field(&format!("{name}_{ending}"), units, &format!("{what} of {name}")), values);
            };
            add("variance", squared, "variance", layers.covariance(values, values));
            if name != "w" {
                add("flux_resolved", flux, "resolved upward flux", layers.covariance(values, w));
                let mut subgrid = vec![Sum::default(); layers.heights.len()];
                for part in parts.iter().filter_map(|part| solver.subgrid_flux(part)) {
                    subgrid.iter_mut().zip(layers.mean(&part)).for_each(|(sum, flux)| *sum += flux);
                }
                add("flux_subgrid", flux, "subgrid upward flux", subgrid);
            }
        }
    }

    fn ground(&self, solver: &dyn Solver, sample: &mut Shares) {
        let mean = |name: &str, power: i32| {
            solver.ground(name).map(|values| self.footprint.share(|cell| values[cell].powi(power))).unwrap_or_default()
        };
        sample.number(field("friction_velocity", "m s-1", "friction velocity"), mean("friction_velocity", 1));
        sample
            .number(field("surface_stress", "m2 s-2", "kinematic stress on the ground"), mean("friction_velocity", 2));
        sample.number(field("surface_heat_flux", "K m s-1", "heat flux from the ground"), mean("heat_flux", 1));
        let buoyancy = field("surface_buoyancy_flux", "m2 s-3", "buoyancy flux from the ground");
        sample.number(buoyancy, mean("buoyancy_flux", 1));
        if self.is_moist {
            let moisture = field("surface_moisture_flux", WATER[1], "flux of vapour from the ground");
            sample.number(moisture, mean("moisture_flux", 1));
            sample.number(field("rain", "mm", "rain fallen by the end of the window"), mean("rain", 1));
        }
    }

    /// Measures the clouds, and hands on the two fields that condensation leaves as they are.
    fn water(&self, solver: &dyn Solver, sample: &mut Shares) -> [Carried; 2] {
        let (layers, mesh, world) = (&self.layers, solver.mesh(), solver.mesh().world());
        let [mut total, cloud, rain, density] = ["qv", "qc", "qr", "rho"].map(|name| layers.values(solver, name));
        total.iter_mut().zip(&cloud).for_each(|(total, cloud)| *total += cloud);
        let (mut paths, mut cloudy, mut reach) = ([Sum::default(); 2], Vec::new(), [f64::NEG_INFINITY; 2]);
        for (cell, info) in mesh.cells().enumerate().filter(|&(cell, _)| cloud[cell] != 0.0 || rain[cell] != 0.0) {
            let dry_air = density[cell] / (1.0 + total[cell] + rain[cell]) * info.volume / self.footprint.area;
            paths[0] += dry_air * cloud[cell];
            paths[1] += dry_air * rain[cell];
            if cloud[cell] > CLOUDY {
                cloudy.push(cell);
                reach = [reach[0].max(-info.centre[2]), reach[1].max(info.centre[2])];
            }
        }
        let once = |value: f64| Sum::from_iter(world.is_root().then_some(value));
        let fraction = layers.share(|cell| f64::from(cloud[cell] > CLOUDY));
        sample.profile(field("cloud_fraction", "1", "cloud fraction"), fraction);
        sample.number(field("cloud_cover", "1", "cloud cover"), once(self.footprint.cover(&cloudy, world)));
        sample.number(field("liquid_water_path", "kg m-2", "liquid water path of the cloud"), paths[0]);
        sample.number(field("rain_water_path", "kg m-2", "rain water path"), paths[1]);
        // Zero under a clear sky, so that a mean over the cloudy time follows from two means over all of it.
        let [depth, top] = world.max(reach);
        let [is_cloudy, base, top] = if top.is_finite() { [1.0, -depth, top] } else { [0.0; 3] }.map(once);
        sample.number(field("cloudy_time", "1", "share of the window with any cloud"), is_cloudy);
        sample.number(field("cloud_base", "m", "z of the lowest cloud"), base);
        sample.number(field("cloud_top", "m", "z of the highest cloud"), top);

        let [mut liquid, theta, departure] =
            ["theta_l", "theta", "theta_perturbation"].map(|name| layers.values(solver, name));
        sample.profile(field("theta_l", "K", "liquid-water potential temperature"), layers.mean(&liquid));
        sample.profile(field("qt", "kg kg-1", "mixing ratio of vapour and cloud"), layers.mean(&total));
        (0..liquid.len()).for_each(|cell| liquid[cell] += departure[cell] - theta[cell]);
        let parts = vec!["qv".into(), "qc".into()];
        [Carried::new("theta_l", HEAT, liquid), Carried { parts, ..Carried::new("qt", WATER, total) }]
    }
}
