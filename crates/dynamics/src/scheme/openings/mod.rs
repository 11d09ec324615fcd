//! Boundaries that air crosses: what comes in, and the flux where the pressure does not decide it.
//!
//! Wherever air comes in, it is the background's, but for the waves that leave through an open boundary. That bounds
//! the energy which backflow brings through an outflow.

mod radiation;
mod upwind;

use std::cell::Cell as Slot;

use gea_mesh::part::Run;
use gea_mesh::{FaceField, FaceTable, Field, Halo, Mesh};
use gea_physics::settings::BoundaryKind;
use gea_simd::{Real, Vector};

use self::radiation::Radiation;
use self::upwind::UpwindWaves;
use super::fluid::{Fluid, Income};
use super::{Measures, Model};
use crate::fv::{Boundaries, BoundaryFace, Cell, Cursor, Grid, Side, each_side};
use crate::physics::{Air, Carrier, Constants, Level, Reference, State};

pub struct Openings<const D: usize> {
    /// Whether any rank has an inflow or an open boundary. Otherwise the two arrays are empty.
    is_driven: bool,
    /// The flux through those, at the background's pressure.
    flux: FaceField,
    /// What each pascal adds to the outflow through an open boundary, as it does in a wave of sound.
    admittance: FaceTable,
    faces: Vec<BoundaryFace>,
    /// For each ghost beyond them: the background, and the air that comes in.
    background: Vec<(Level, Vector<f64, D>)>,
    entering: Vec<Slot<Entering<D>>>,
    /// c times the open area over the volume: the rate at which an excess of pressure leaks out (1/s).
    pub leak_rate: f64,
    /// Of the background's fastest gravity wave (m/s).
    wave_speed: f64,
    radiation: Option<Radiation<D>>,
    upwind_waves: Option<UpwindWaves<D>>,
}

#[derive(Clone, Copy)]
struct Entering<const D: usize> {
    velocity: Vector<f64, D>,
    /// ρ′ and H′.
    density: f64,
    total_enthalpy: f64,
    inverse_theta: f64,
}

impl<const D: usize> Entering<D> {
    /// The background at `level`, with θ′/θ = `warmth` and p′ = `pressure`.
    fn new(gas: Constants, level: Level, velocity: Vector<f64, D>, warmth: f64, pressure: f64) -> Self {
        let density = level.density * (gas.compression(pressure / level.pressure) - warmth) / (1.0 + warmth);
        let air = Air {
            gas,
            height: 0.0,
            background_density: level.density,
            background_temperature: level.temperature,
            density_perturbation: density,
            enthalpy_perturbation: 0.0,
            kinetic: 0.0,
        };
        let total_enthalpy = air.heated_to(pressure).enthalpy_perturbation + velocity.kinetic();
        Self { velocity, density, total_enthalpy, inverse_theta: (level.theta * (1.0 + warmth)).recip() }
    }
}

impl<const D: usize> Openings<D> {
    /// Collective.
    pub fn new<V: Real>(grid: &Grid<V, D>, boundaries: &Boundaries, reference: &Reference, model: &Model) -> Self {
        let (background, has) = (&model.background, |kind| model.boundary_kinds().contains(&kind));
        let is_driven = has(BoundaryKind::Inflow) || has(BoundaryKind::Open);
        let (flux, admittance) = match is_driven {
            true => (grid.face_field(), grid.face.height.map(|_| 0.0)),
            false => (FaceField::empty(), FaceTable::empty()),
        };
        let wind = |point: [f64; 3]| Vector::<f64, D>::from_xyz(background.wind(point[2]));
        let carried =
            |z| background.at(z).density * if model.carrier() == Carrier::Mass { 1.0 } else { background.theta(z) };
        let mut leak = 0.0;
        for face in boundaries.faces(|_, kind| matches!(kind, BoundaryKind::Inflow | BoundaryKind::Open)) {
            let (side, z) = (face.on::<D>(grid), face.centre[2]);
            side.set_outward(&flux, carried(z) * side.normal(wind(face.centre)));
            if face.kind == BoundaryKind::Open {
                side.set(&admittance, carried(z) * side.area().length() / background.impedance(z));
                leak += side.area().length() * background.impedance(z) / background.at(z).density;
            }
        }
        let volume = Cell::<f64, D>::all(grid).map(|cell| cell.volume()).sum();
        let ([leak, volume], []) = grid.world().sum_and_max([leak, volume], []);
        let outside: Vec<_> =
            boundaries.outside().iter().map(|ghost| (background.at(ghost.point[2]), wind(ghost.point))).collect();
        let undisturbed = |&(level, wind)| Slot::new(Entering::new(background.gas, level, wind, 0.0, 0.0));
        Self {
            is_driven,
            flux,
            admittance,
            faces: boundaries.faces(|_, kind| !kind.is_wall()),
            entering: outside.iter().map(undisturbed).collect(),
            background: outside,
            leak_rate: leak / volume,
            wave_speed: background.mean_stratification().max(0.0).sqrt() * model.limits.depth / std::f64::consts::PI,
            upwind_waves: (has(BoundaryKind::Open) && grid.structured)
                .then(|| UpwindWaves::new(grid, boundaries, background)),
            radiation: has(BoundaryKind::Open).then(|| Radiation::new(grid, boundaries, reference, model, &carried)),
        }
    }

    /// Finds where air comes in, and what air. The ghosts of the flow's velocity must be mirrored. Collective.
    pub fn find_entries<V: Real>(&self, fluid: &Fluid<V, D>) {
        let (flow, boundaries) = (&fluid.flow, &fluid.boundaries);
        boundaries.find_entries(flow.state.motion.velocity());
        self.upwind_waves
            .iter()
            .for_each(|waves| waves.update(&fluid.grid, &flow.state, &fluid.reference, self.wave_speed));
        for ((ghost, &(level, wind)), entering) in boundaries.outside().iter().zip(&self.background).zip(&self.entering)
        {
            let inside = |field: &Field| field[ghost.source].get();
            let pressure = if ghost.kind == BoundaryKind::Outflow { 0.0 } else { inside(&flow.pressure) };
            let (mut velocity, mut warmth) = (wind, 0.0);
            if ghost.kind == BoundaryKind::Open {
                let normal = Vector::from_xyz(ghost.normal);
                let share = radiation::upwind_share(-wind.dot(normal), self.wave_speed);
                let departure = Vector(flow.state.motion.velocity().each_ref().map(inside)) - wind;
                velocity += normal * (departure.dot(normal) * share);
                if let Some(waves) = self.upwind_waves.as_ref().filter(|_| ghost.normal[2] == 0.0) {
                    warmth = inside(&waves.fields[0]) * share;
                    velocity[D - 1] += inside(&waves.fields[1]) * share;
                }
            }
            entering.set(Entering::new(fluid.reference.gas, level, velocity, warmth, pressure));
        }
    }

    /// How far p′ must be current in other ranks' cells. Air that comes in takes the p′ of each ghost's image,
    /// which lies as deep inside as the ghost lies outside.
    pub fn pressure_halo(&self) -> Halo {
        if self.is_driven { Halo::Wide } else { Halo::Near }
    }

    /// Gives the ghosts where air comes in its velocity.
    pub fn admit_velocity(&self, boundaries: &Boundaries, velocity: &[Field; D]) {
        (0..D).for_each(|i| boundaries.impose(&velocity[i], self.entering.iter().map(|air| air.get().velocity[i])));
    }

    /// Gives the ghosts of `field` where air comes in the values that their images have in `undisturbed`.
    pub fn admit_image(&self, boundaries: &Boundaries, field: &Field, undisturbed: &Field) {
        boundaries.impose(field, boundaries.outside().iter().map(|ghost| undisturbed[ghost.source].get()));
    }

    /// Likewise its density and temperature.
    pub fn admit_air(&self, boundaries: &Boundaries, state: &State<D>) {
        boundaries.impose(state.motion.enthalpy(), self.entering.iter().map(|air| air.get().total_enthalpy));
        boundaries.impose(&state.density, self.entering.iter().map(|air| air.get().density));
    }

    pub fn admit_inverse_theta(&self, boundaries: &Boundaries, field: &Field) {
        boundaries.impose(field, self.entering.iter().map(|air| air.get().inverse_theta));
    }

    /// Fills the ghosts that [`Side::flux`] reads at an outflow.
    pub fn extend(&self, boundaries: &Boundaries, fields: &[Field]) {
        if !self.faces.is_empty() {
            boundaries.mirror(Halo::Near, |ghost| fields.iter().for_each(|field| ghost.scalar(field)));
        }
    }

    /// The flux out through an inflow or an open boundary, from a cell whose p′ is `pressure`; zero on other faces.
    #[inline(always)]
    pub fn outflow<V: Real>(&self, side: Side<V, D>, pressure: V) -> V {
        if self.is_driven { side.outward(&self.flux) + side.get(&self.admittance) * pressure } else { V::zero() }
    }

    /// The derivative of that by the pressure.
    #[inline(always)]
    pub fn admittance<V: Real>(&self, side: Side<V, D>) -> V {
        if self.is_driven { side.get(&self.admittance) } else { V::zero() }
    }

    /// Its sum over a cell's sides, for each cubic metre.
    #[inline(always)]
    pub fn admittance_of<V: Real>(&self, cell: Cell<V, D>) -> V {
        let mut sum = V::zero();
        if self.is_driven {
            each_side!(cell, |side| sum += side.get(&self.admittance) * cell.inverse_volume());
        }
        sum
    }

    /// Finds the flux through the open boundaries at the end of a step, when ρ′ will be about `density`. Collective.
    pub fn radiate<V: Real>(&self, fluid: &Fluid<V, D>, density: &Field, survey: &Measures, step: f64) {
        if let Some(radiation) = &self.radiation {
            radiation.advance(fluid, density, survey, step, &self.flux);
        }
    }

    /// Gives the cells at open boundaries the normal velocity of their faces, and returns the work, if there are any.
    /// They know no pressure beyond the boundary, and so would lag behind. Collective.
    pub fn follow_faces<V: Real>(&self, fluid: &Fluid<V, D>) -> Option<Income> {
        self.radiation.as_ref().map(|radiation| radiation.follow_faces(fluid))
    }

    /// The fields that are kept from one step to the next, with their names in a checkpoint.
    pub fn memory(&self) -> impl Iterator<Item = (&'static str, &Field)> {
        self.radiation.iter().flat_map(Radiation::memory)
    }

    /// What comes in during a `step`, given the `outflow` through a face in a second, which may need `before` for its run.
    pub fn income(
        &self,
        mesh: &Mesh,
        step: f64,
        before: &dyn Fn(&Run),
        outflow: impl Fn(Side<f64, D>) -> Income,
    ) -> Income {
        let mut total = Income::default();
        for faces in self.faces.chunk_by(|a, b| a.run == b.run) {
            before(&mesh.runs[faces[0].run]);
            total = faces.iter().fold(total, |total, face| total + outflow(face.on(mesh)));
        }
        Income { mass: -total.mass * step, energy: -total.energy * step }
    }
}
