//! Turbulent inflow: a frozen field of random Fourier modes (Kraichnan 1970), which the wind carries in.
//!
//! u′ = σ Σ aₙ cos(kₙ·(x − Ut) + φₙ), with aₙ ⊥ kₙ and von Kármán's spectrum. It depends on place and time alone, so it
//! has no state, and is the same on any ranks.

use std::collections::HashMap;
use std::f64::consts::TAU;

use gea_input::{Point, Result};
use gea_mesh::FaceField;
use gea_physics::initial::uniform;
use gea_physics::settings::{BoundaryKind, InflowTurbulence};
use gea_simd::Vector;

use crate::environment::Environment;
use crate::fv::BoundaryFace;
use crate::model::Model;

const MODES: usize = 128;
/// The wavenumber of the spectrum's knee, times the integral length.
const KNEE: f64 = 0.747;
/// The cells in the shortest wave, which advection still carries well.
const CELLS_A_WAVE: f64 = 5.0;
/// Sums over ranks are of integers, in which the largest term is this, so that their order does not matter.
const FIXED_POINT: f64 = (1u64 << 32) as f64;

/// The cosine of each mode's phase, then the sine.
type Phases<T> = [T; 2 * MODES];

pub struct Eddies<const D: usize> {
    inlets: Vec<Inlet<D>>,
    /// For which the gusts were found.
    time: f64,
}

/// A boundary with turbulent inflow.
struct Inlet<const D: usize> {
    modes: Vec<Mode<D>>,
    sites: Vec<Site<D>>,
    /// Each as its index among the openings' ghosts, and its site.
    ghosts: Vec<(usize, usize)>,
    faces: Vec<InletFace>,
    /// The outflow of each mode through the whole boundary, over the sum of the faces' `share`.
    net: Phases<f64>,
    excess: f64,
}

struct Mode<const D: usize> {
    wavenumber: Vector<f64, D>,
    phase: f64,
    /// k·U.
    frequency: f64,
    amplitude: Vector<f64, D>,
}

struct Site<const D: usize> {
    phases: Phases<f32>,
    /// σ of each component.
    strength: Vector<f64, D>,
    gust: Vector<f64, D>,
}

struct InletFace {
    face: BoundaryFace,
    site: usize,
    /// The outward flux for each m/s, and the background's own.
    conveyance: f64,
    steady: f64,
    /// Its weight in taking back the net flow, which would only make sound.
    share: f64,
}

impl<const D: usize> Eddies<D> {
    /// `carried` is the density of what the flux carries, at a height. Collective, and so is its failure.
    pub fn new(env: &Environment<D>, model: &Model, carried: &dyn Fn(f64) -> f64) -> Result<Self> {
        let mut inlets = Vec::new();
        for (patch, boundary) in model.patches.iter().enumerate() {
            if let Some(settings) = boundary.as_ref().and_then(|boundary| boundary.turbulence.as_ref()) {
                let mut inlet = env.grid.world().agree(Inlet::new(env, model, (patch, settings), carried))?;
                inlet.find_net(env);
                inlets.push(inlet);
            }
        }
        Ok(Self { inlets, time: f64::NAN })
    }

    /// Gives `take` each turbulent ghost's index and its gust at `time`.
    pub fn at_ghosts(&mut self, time: f64, mut take: impl FnMut(usize, Vector<f64, D>)) {
        self.advance(time);
        for inlet in &self.inlets {
            inlet.ghosts.iter().for_each(|&(ghost, site)| take(ghost, inlet.sites[site].gust));
        }
    }

    /// Adds the gusts at `time` to `flux`, which is fresh on open faces.
    pub fn add_flux(&mut self, env: &Environment<D>, time: f64, flux: &mut FaceField) {
        self.advance(time);
        for inlet in &self.inlets {
            for InletFace { face, site, conveyance, steady, share } in &inlet.faces {
                let side = face.on::<D>(&env.grid);
                let calm = if face.kind == BoundaryKind::Open { side.outward(&*flux) } else { *steady };
                let gust = inlet.sites[*site].gust.dot(Vector::from_xyz(face.normal));
                side.set_outward(flux, calm + gust * conveyance - inlet.excess * share);
            }
        }
    }

    fn advance(&mut self, time: f64) {
        if std::mem::replace(&mut self.time, time) != time {
            self.inlets.iter_mut().for_each(|inlet| inlet.advance(time));
        }
    }
}

impl<const D: usize> Inlet<D> {
    fn new(
        env: &Environment<D>,
        model: &Model,
        (patch, settings): (usize, &InflowTurbulence),
        carried: &dyn Fn(f64) -> f64,
    ) -> Result<Self> {
        let (modes, mut sites, mut known) = (modes::<D>(model, settings.eddy_size), Vec::new(), HashMap::new());
        let inflow = |point, normal| -Vector::<f64, D>::from_xyz(model.wind(point)).dot(Vector::from_xyz(normal));
        let mut site = |position: [f64; 3]| -> Result<usize> {
            let index = *known.entry(position.map(f64::to_bits)).or_insert(sites.len());
            if index == sites.len() {
                let point = Point { position, height: model.relief.height(position), time: 0.0 };
                sites.push(Site::new(&modes, settings, point)?);
            }
            Ok(index)
        };
        let mirrors = env.grid.mirrors.iter().filter(|mirror| mirror.patch as usize == patch);
        let places = std::collections::HashSet::<u32>::from_iter(mirrors.flat_map(|it| it.ghost..it.ghost + it.len));
        let (mut ghosts, mut faces) = (Vec::new(), Vec::new());
        for (index, ghost) in env.boundaries.outside().iter().enumerate() {
            if places.contains(&(ghost.place as u32)) && inflow(ghost.point, ghost.normal) > 0.0 {
                ghosts.push((index, site(ghost.point)?));
            }
        }
        for face in env.boundaries.faces(|other, _| other == patch) {
            let (speed, area) = (inflow(face.centre, face.normal), face.on::<D>(&env.grid).area().length());
            if speed > 0.0 {
                let conveyance = carried(face.centre[2]) * area;
                faces.push(InletFace {
                    site: site(face.centre)?,
                    face,
                    conveyance,
                    steady: -speed * conveyance,
                    share: 0.0,
                });
            }
        }
        faces.iter_mut().for_each(|face| face.share = face.conveyance * sites[face.site].strength[0]);
        Ok(Self { modes, sites, ghosts, faces, net: [0.0; 2 * MODES], excess: 0.0 })
    }

    /// Collective.
    fn find_net(&mut self, env: &Environment<D>) {
        let world = env.grid.world();
        let [largest] = world.max([self.faces.iter().map(|face| face.share).fold(f64::MIN_POSITIVE, f64::max)]);
        let (fixed, mut sums) = (|term: f64| (term / largest * FIXED_POINT).round() as i64, [0; 2 * MODES + 1]);
        for face in &self.faces {
            let (site, normal) = (&self.sites[face.site], Vector::<f64, D>::from_xyz(face.face.normal));
            for (index, &phase) in site.phases.iter().enumerate() {
                let amplitude = self.modes[index % MODES].amplitude;
                let outward: f64 = (0..D).map(|i| amplitude[i] * site.strength[i] * normal[i]).sum();
                sums[index] += fixed(outward * f64::from(phase) * face.conveyance);
            }
            sums[2 * MODES] += fixed(face.share);
        }
        let sums = world.sum(&sums);
        self.net = std::array::from_fn(|index| sums[index] as f64 / sums[2 * MODES].max(1) as f64);
    }

    /// cos(α − ωt) = cos α cos ωt + sin α sin ωt.
    fn advance(&mut self, time: f64) {
        let mut turns: Phases<f64> = [0.0; 2 * MODES];
        for (index, mode) in self.modes.iter().enumerate() {
            (turns[MODES + index], turns[index]) = (mode.frequency * time).sin_cos();
        }
        self.excess = self.net.iter().zip(turns).map(|(net, turn)| net * turn).sum();
        let weights: [Phases<f32>; D] = std::array::from_fn(|axis| {
            std::array::from_fn(|index| (turns[index] * self.modes[index % MODES].amplitude[axis]) as f32)
        });
        for site in &mut self.sites {
            site.gust = Vector(std::array::from_fn(|axis| dot(&site.phases, &weights[axis]) * site.strength[axis]));
        }
    }
}

impl<const D: usize> Site<D> {
    /// The ground blocks w.
    fn new(modes: &[Mode<D>], settings: &InflowTurbulence, point: Point) -> Result<Self> {
        let mut strength = Vector([settings.strength.finite(point)?.max(0.0); D]);
        strength[D - 1] *= (point.height / settings.eddy_size).min(1.0).sqrt();
        let (place, mut phases) =
            (Vector::from_xyz([point.position[0], point.position[1], point.height]), [0.0; 2 * MODES]);
        for (index, mode) in modes.iter().enumerate() {
            let (sine, cosine) = (mode.wavenumber.dot(place) + mode.phase).sin_cos();
            (phases[index], phases[MODES + index]) = (cosine as f32, sine as f32);
        }
        Ok(Self { phases, strength, gust: Vector::zero() })
    }
}

/// In eight running sums, which the compiler can vectorise.
fn dot(a: &Phases<f32>, b: &Phases<f32>) -> f64 {
    let mut sums = [0.0; 8];
    for (a, b) in a.as_chunks::<8>().0.iter().zip(b.as_chunks::<8>().0) {
        (0..8).for_each(|lane| sums[lane] += a[lane] * b[lane]);
    }
    f64::from(sums.iter().sum::<f32>())
}

/// Modes that are evenly spaced in log k, and give each component a variance of one.
fn modes<const D: usize>(model: &Model, eddy_size: f64) -> Vec<Mode<D>> {
    let (extent, knee) = (&model.extent, KNEE / eddy_size);
    let (least, most) = (knee / 3.0, (TAU / (CELLS_A_WAVE * model.spacing)).max(knee));
    let height = eddy_size.min((extent.high[2] - extent.low[2]) / 2.0);
    let wind = Vector::<f64, D>::from_xyz(model.background.wind_above(extent.low[2] + height, height));
    let mode = |index: usize| {
        let random = |stream: usize| uniform(model.case.initial.seed, index as u64, 16 + stream);
        let direction = |stream: usize| {
            let (up, (sine, cosine)) = (random(stream), (TAU / 2.0 * random(stream + 1)).sin_cos());
            let level = (1.0 - up * up).sqrt();
            if D == 2 { [cosine, 0.0, sine] } else { [level * cosine, level * sine, up] }
        };
        let size = least * (most / least).powf((index as f64 + 0.5) / MODES as f64);
        let mut wavenumber = direction(0).map(|part| part * size);
        for axis in (0..2).filter(|&axis| extent.periodic[axis]) {
            let unit = TAU / (extent.high[axis] - extent.low[axis]);
            wavenumber[axis] = (wavenumber[axis] / unit).round() * unit;
        }
        let (wavenumber, any) = (Vector::<f64, D>::from_xyz(wavenumber), Vector::<f64, D>::from_xyz(direction(2)));
        let across = any - wavenumber * (any.dot(wavenumber) / wavenumber.dot(wavenumber).max(f64::MIN_POSITIVE));
        let energy = (size / knee).powi(5) / (1.0 + (size / knee).powi(2)).powf(17.0 / 6.0);
        let amplitude = across * (energy.sqrt() / across.length().max(f64::MIN_POSITIVE));
        Mode { wavenumber, phase: TAU * random(4), frequency: wavenumber.dot(wind), amplitude }
    };
    let mut modes = Vec::from_iter((0..MODES).map(mode));
    for axis in 0..D {
        let variance: f64 = modes.iter().map(|mode| mode.amplitude[axis].powi(2) / 2.0).sum();
        modes.iter_mut().for_each(|mode| mode.amplitude[axis] /= variance.sqrt());
    }
    modes
}
