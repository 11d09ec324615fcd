//! Boundaries that air crosses: what comes in, and the flux where the pressure does not decide it.
//!
//! Wherever air comes in, it is the background's, with any eddies, but for the waves that leave through an open boundary. That bounds
//! the energy which backflow brings through an outflow. Walls that move are here too, since they also set the
//! velocity beyond a boundary, and work crosses them.

mod eddies;
mod moving;
mod radiation;
mod upwind;

use gea_input::Result;
use gea_mesh::{FaceField, FaceTable, Field, Halo};
use gea_parallel::Sum;
use gea_physics::Variable;
use gea_physics::background::Level;
use gea_physics::settings::BoundaryKind;
use gea_physics::thermodynamics::{Air, IdealGas};
use gea_simd::{Real, Vector};

use self::eddies::Eddies;
use self::moving::MovingWalls;
use self::radiation::Radiation;
use self::upwind::UpwindWaves;
use crate::budget::{Income, Totals};
use crate::environment::Environment;
use crate::fv::{BoundaryFace, Cell, Position, RunView, Side, each_side};
use crate::model::Model;
use crate::scheme::Interval;
use crate::state::{AirFields, FluxKind, Prognostic, Stateful};

pub struct Openings<const D: usize> {
    /// Whether any rank has an inflow or an open boundary. Otherwise the two arrays are empty.
    is_driven: bool,
    /// The flux through those, at the background's pressure.
    flux: FaceField,
    /// What each pascal adds to the outflow through an open boundary, as it does in a wave of sound.
    admittance: FaceTable,
    faces: Vec<BoundaryFace>,
    ghosts: Vec<Ghost<D>>,
    /// c times the open area over the volume: the rate at which an excess of pressure leaks out (1/s).
    pub leak_rate: f64,
    /// Of the background's fastest gravity wave (m/s).
    wave_speed: f64,
    eddies: Eddies<D>,
    radiation: Option<Radiation<D>>,
    upwind_waves: Option<UpwindWaves<D>>,
    pub moving_walls: MovingWalls<D>,
}

/// A ghost beyond an opening.
struct Ghost<const D: usize> {
    place: usize,
    /// The cell of which it is the image.
    source: usize,
    /// The background there.
    level: Level,
    wind: Vector<f64, D>,
    /// What turbulent inflow adds to that.
    gust: Vector<f64, D>,
    /// The air that comes in, if any does.
    entering: Option<Entering<D>>,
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
    fn new(gas: IdealGas, level: Level, velocity: Vector<f64, D>, warmth: f64, pressure: f64) -> Self {
        let density = level.density * (gas.compression(pressure / level.pressure) - warmth) / (1.0 + warmth);
        let air = Air { density_perturbation: density, ..level.air(gas, 0.0) };
        let total_enthalpy = air.heated_to(pressure).enthalpy_perturbation + velocity.kinetic();
        Self { velocity, density, total_enthalpy, inverse_theta: (level.theta * (1.0 + warmth)).recip() }
    }
}

impl<const D: usize> Openings<D> {
    /// Collective, and so is its failure.
    pub fn new(env: &Environment<D>, model: &Model) -> Result<Self> {
        let (grid, boundaries) = (&env.grid, &env.boundaries);
        let (background, has) = (&model.background, |kind| model.boundary_kinds().contains(&kind));
        let is_driven = has(BoundaryKind::Inflow) || has(BoundaryKind::Open);
        let (mut flux, mut admittance) = match is_driven {
            true => (grid.face_field(), grid.face.height.map(|_| 0.0)),
            false => (FaceField::empty(), FaceTable::empty()),
        };
        let wind = |point: [f64; 3]| Vector::<f64, D>::from_xyz(model.wind(point));
        let carried =
            |z| background.at(z).density * if model.flux_kind() == FluxKind::Mass { 1.0 } else { background.theta(z) };
        let mut leak = Sum::default();
        for face in boundaries.faces(|_, kind| matches!(kind, BoundaryKind::Inflow | BoundaryKind::Open)) {
            let (side, z) = (face.on::<D>(grid), face.centre[2]);
            side.set_outward(&mut flux, carried(z) * side.normal(wind(face.centre)));
            if face.kind == BoundaryKind::Open {
                side.set(&mut admittance, carried(z) * side.area().length() / background.impedance(z));
                leak += side.area().length() * background.impedance(z) / background.at(z).density;
            }
        }
        let volume = grid.all().map(|cell| cell.volume()).collect();
        let ([leak, volume], []) = grid.world().totals([leak, volume], []);
        let ghosts = boundaries.outside().iter().map(|ghost| Ghost {
            place: ghost.place,
            source: ghost.source,
            level: background.at(ghost.point[2]),
            wind: wind(ghost.point),
            gust: Vector::zero(),
            entering: None,
        });
        let moving_walls = MovingWalls::new(env, model);
        Ok(Self {
            eddies: Eddies::new(env, model, &carried)?,
            is_driven,
            flux,
            admittance,
            faces: boundaries.faces(|patch, kind| !kind.is_wall() || moving_walls.moves(patch)),
            moving_walls,
            ghosts: ghosts.collect(),
            leak_rate: leak / volume,
            wave_speed: background.mean_stratification().max(0.0).sqrt() * model.limits.depth / std::f64::consts::PI,
            upwind_waves: (has(BoundaryKind::Open) && grid.structured).then(|| UpwindWaves::new(env, background)),
            radiation: has(BoundaryKind::Open).then(|| Radiation::new(env, model, &carried)),
        })
    }

    /// Finds where air comes in, and what air. The ghosts of the state must be mirrored. Collective.
    pub fn find_entries(&mut self, env: &Environment<D>, state: &Prognostic<D>) {
        let waves = self.upwind_waves.as_ref().map(|waves| waves.find(env, &state.air, self.wave_speed));
        self.eddies.at_ghosts(state.ledger.time, |ghost, gust| self.ghosts[ghost].gust = gust);
        for (outside, ghost) in env.boundaries.outside().iter().zip(&mut self.ghosts) {
            let (inside, normal) = (|field: &Field| field.at(outside.source), Vector::from_xyz(outside.normal));
            let inner_velocity = Vector(state.air.velocity.each_ref().map(inside));
            let pressure = if outside.kind == BoundaryKind::Outflow { 0.0 } else { inside(&state.pressure) };
            let (mut velocity, mut warmth) = (ghost.wind + ghost.gust, 0.0);
            if outside.kind == BoundaryKind::Open {
                let share = radiation::upwind_share(-ghost.wind.dot(normal), self.wave_speed);
                velocity += normal * ((inner_velocity - velocity).dot(normal) * share);
                if let Some(waves) = waves.as_ref().filter(|_| outside.normal[2] == 0.0) {
                    warmth = inside(&waves.warmth) * share;
                    velocity[D - 1] += inside(&waves.w) * share;
                }
            }
            let is_entering = outside.kind == BoundaryKind::Inflow || inner_velocity.dot(normal) < 0.0;
            ghost.entering = is_entering.then(|| Entering::new(env.gas, ghost.level, velocity, warmth, pressure));
        }
    }

    /// How far p′ must be shared for [`Self::find_entries`], which reads it in the images of the ghosts.
    pub fn pressure_halo(&self) -> Halo {
        if self.is_driven { Halo::Wide } else { Halo::Near }
    }

    /// Gives the ghosts where air comes in their `values`, which are in the order of `Boundaries::outside`.
    pub fn impose(&self, field: &mut Field, values: impl IntoIterator<Item = f64>) {
        let entries = self.ghosts.iter().zip(values).filter(|(ghost, _)| ghost.entering.is_some());
        entries.for_each(|(ghost, value)| field.put(ghost.place, value));
    }

    /// Gives them a `value` of that air.
    fn admit(&self, field: &mut Field, value: impl Fn(&Entering<D>) -> f64) {
        for ghost in &self.ghosts {
            ghost.entering.iter().for_each(|air| field.put(ghost.place, value(air)));
        }
    }

    pub fn admit_velocity(&self, velocity: &mut [Field; D]) {
        (0..D).for_each(|i| self.admit(&mut velocity[i], |air| air.velocity[i]));
        self.moving_walls.impose(velocity);
    }

    /// Its density and temperature.
    pub fn admit_air(&self, air: &mut AirFields<D>) {
        self.admit(&mut air.enthalpy, |air| air.total_enthalpy);
        self.admit(&mut air.density, |air| air.density);
        self.moving_walls.insulate(air);
    }

    pub fn admit_inverse_theta(&self, env: &Environment<D>, field: &mut Field) {
        self.admit(field, |air| air.inverse_theta - env.base.reference_inverse_theta);
    }

    /// Gives the ghosts of `field` where air comes in the values that their images have in `undisturbed`.
    pub fn admit_image(&self, field: &mut Field, undisturbed: &Field) {
        self.impose(field, self.ghosts.iter().map(|ghost| undisturbed.at(ghost.source)));
    }

    /// Fills the ghosts that [`Side::flux`] reads at an outflow.
    pub fn extend(&self, env: &Environment<D>, fields: &mut [Field]) {
        for field in fields.iter_mut().filter(|_| !self.faces.is_empty()) {
            env.boundaries.zero_gradient(Halo::Near, field);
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

    /// Finds the flux through open and turbulent boundaries at the end of a step, when ρ′ will be about `density`. Collective.
    pub fn radiate(&mut self, step: Interval<D>, state: &Prognostic<D>, density: &Field) {
        if let Some(radiation) = &mut self.radiation {
            radiation.advance(step, state, density, &mut self.flux);
        }
        self.eddies.add_flux(step.env, step.time + step.length, &mut self.flux);
    }

    /// Gives the cells at open boundaries the normal velocity of their faces, and returns the work, if there are any.
    /// They know no pressure beyond the boundary, and so would lag behind. Collective.
    pub fn follow_faces(&self, env: &Environment<D>, state: &mut Prognostic<D>) -> Option<Income> {
        self.radiation.as_ref().map(|radiation| radiation.follow_faces(env, state))
    }

    /// This rank's faces on the openings, run by run.
    pub fn by_run<'a>(
        &'a self,
        env: &'a Environment<D>,
    ) -> impl Iterator<Item = (RunView<'a, f64, D>, impl Iterator<Item = Side<'a, f64, D>>)> {
        let runs = self.faces.chunk_by(|a, b| a.run == b.run);
        runs.map(|faces| (RunView::single(&env.grid, faces[0].run), faces.iter().map(|face| face.on(&env.grid))))
    }

    /// What comes in during a `step`, given the `outflow` through a face in a second.
    pub fn supply(&self, env: &Environment<D>, step: f64, outflow: impl Fn(Side<f64, D>) -> Totals) -> Income {
        let mut supply = Income::default();
        self.faces.iter().for_each(|face| supply += outflow(face.on(&env.grid)) * -step);
        supply
    }
}

impl<const D: usize> Stateful for Openings<D> {
    fn visit(&self, visit: &mut dyn FnMut(&[Variable], &[Field])) {
        self.radiation.iter().for_each(|radiation| radiation.visit(visit));
    }

    fn visit_mut(&mut self, visit: &mut dyn FnMut(&[Variable], &mut [Field])) {
        self.radiation.iter_mut().for_each(|radiation| radiation.visit_mut(visit));
    }
}
