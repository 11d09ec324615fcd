//! Walls that heat or moisten the air, or drag on it.
#![allow(clippy::needless_range_loop, reason = "indices into slices of one length are what the compiler vectorises")]

use gea_input::{Expression, Point, Result};
use gea_parallel::Phase;
use gea_physics::defaults;
use gea_physics::settings::{Boundary, BoundaryKind};
use gea_physics::similarity::{Profile, drag_under_flux, exchange_with_wall};
use gea_simd::{Scalar, Vector, vectorised, widen};

use super::mixing::Mixing;
use super::moisture::{Supply, add_vapour};
use super::sources::Held;
use crate::environment::Environment;
use crate::fv::{BoundaryFace, Grid, Position, prefetch_all};
use crate::model::Model;
use crate::state::{AirFields, Prognostic};

/// So many faces have their similarity solved side by side.
const BATCH: usize = 32;

pub struct Surface {
    /// In the order of their runs.
    walls: Vec<Wall>,
    /// Where each run's walls start, and where the last one's end.
    starts: Vec<u32>,
    patches: Vec<Patch>,
    /// Whether any wall of any rank depends on time.
    is_unsteady: bool,
    /// Of the latest evaluation in time.
    outcome: Result<()>,
    drag_rate: f64,
    stratification: f64,
}

/// A boundary, with this rank's walls on it.
struct Patch {
    settings: Boundary,
    walls: Vec<u32>,
}

/// One face.
pub struct Wall {
    pub face: BoundaryFace,
    point: Point,
    area: f64,
    area_per_volume: f64,
    /// From the cell's centre.
    distance: f64,
    /// Of the wind and of θ, if it is rough.
    profiles: Option<[Profile; 2]>,
    /// The background's ρ, and ρ c_p Π.
    density: f64,
    capacity: f64,
    /// The buoyancy of a kelvin, and of each kg/kg of vapour (m/s²).
    buoyancy: [f64; 2],
    /// Into the air (K m/s), held through a step.
    pub heat_flux: f64,
    /// (m/s).
    pub moisture_flux: f64,
    /// Its own θ and u*, if they are given.
    theta: f64,
    friction_velocity: f64,
    /// With its own θ, the heat flux for each kelvin (m/s).
    transfer: f64,
    /// Whether it is a no-slip wall with its own θ.
    conducts: bool,
    /// If so, the heat that it gives less (W) for each J/kg by which the cell's h′ has risen above `enthalpy`.
    conductance: f64,
    enthalpy: f64,
    /// The background's θ on it.
    background: f64,
    /// Stress over ρU², held through a step.
    drag: f64,
}

/// What one face of a wall gives to its cell.
pub struct Gain<const D: usize> {
    pub face: BoundaryFace,
    /// (N).
    pub force: Vector<f64, D>,
    /// (W).
    pub heat: f64,
    /// The heat that the drag makes of the motion (W).
    pub friction: f64,
}

impl Surface {
    pub fn new<const D: usize>(env: &Environment<D>, model: &Model) -> Result<Self> {
        let (mesh, acts) = (&env.grid, |patch: usize| model.patches[patch].as_ref().filter(|it| Self::acts_on(it)));
        let faces = env.boundaries.faces(|patch, _| acts(patch).is_some());
        let mut walls = faces.into_iter().map(|face| Wall::new(mesh, model, face)).collect::<Result<Vec<_>>>()?;
        walls.sort_by_key(|wall| wall.face.run);
        let starts =
            (0..=mesh.runs.len()).map(|run| walls.partition_point(|wall| wall.face.run < run) as u32).collect();
        let patch = |index| {
            let own = (0..walls.len() as u32).filter(|&wall| walls[wall as usize].face.patch == index);
            Some(Patch { settings: acts(index)?.clone(), walls: own.collect() })
        };
        let patches = Vec::from_iter((0..model.patches.len()).filter_map(patch));
        let is_unsteady =
            patches.iter().flat_map(|patch| expressions(&patch.settings)).flatten().any(Expression::uses_time);
        let mut surface =
            Self { walls, starts, patches, is_unsteady, outcome: Ok(()), drag_rate: 0.0, stratification: 0.0 };
        surface.evaluate(0.0, |_| true).map(|()| surface)
    }

    pub fn is_empty(&self) -> bool {
        self.walls.is_empty()
    }

    pub fn walls(&self) -> &[Wall] {
        &self.walls
    }

    fn acts_on(boundary: &Boundary) -> bool {
        boundary.heat_flux.is_some()
            || boundary.theta.is_some()
            || boundary.moisture_flux.is_some()
            || matches!(boundary.kind, BoundaryKind::Rough { .. })
    }

    /// Brings the expressions that are `wanted` to `time`.
    fn evaluate(&mut self, time: f64, wanted: fn(&Expression) -> bool) -> Result<()> {
        for patch in &self.patches {
            for (index, expression) in expressions(&patch.settings).into_iter().enumerate() {
                let Some(expression) = expression.filter(|it| wanted(it)) else { continue };
                for &wall in &patch.walls {
                    let wall = &mut self.walls[wall as usize];
                    let value = expression.finite(Point { time, ..wall.point })?;
                    *[&mut wall.heat_flux, &mut wall.moisture_flux, &mut wall.theta, &mut wall.friction_velocity]
                        [index] = value;
                }
            }
        }
        Ok(())
    }

    /// Finds each rough face's exchange with the air above it.
    pub fn adjust<const D: usize>(&mut self, env: &Environment<D>, state: &Prognostic<D>, held: &Held<D>) {
        let _phase = env.grid.phase(Phase::Sources);
        self.outcome = self.evaluate(state.ledger.time, Expression::uses_time);
        self.drag_rate = 0.0;
        for patch in self.patches.iter().filter(|patch| matches!(patch.settings.kind, BoundaryKind::Rough { .. })) {
            for batch in patch.walls.chunks(BATCH) {
                let rate = solve(&patch.settings, (&mut self.walls, batch), env, &state.air, held);
                self.drag_rate = self.drag_rate.max(rate);
            }
        }
        let cubes = self
            .walls
            .iter()
            .filter(|wall| !wall.conducts)
            .map(|wall| wall.buoyancy_flux().abs() / (2.0 * wall.distance).powi(2));
        self.stratification = cubes.fold(0.0, f64::max).cbrt().powi(2);
    }

    /// Finds the heat that no-slip walls with a θ conduct, by the viscosity of the `air`.
    pub fn conduct<const D: usize>(
        &mut self,
        env: &Environment<D>,
        air: &AirFields<D>,
        held: &Held<D>,
        mixing: &Mixing<D>,
    ) {
        for patch in self.patches.iter().filter(|it| conducts(&it.settings)) {
            for &wall in &patch.walls {
                let wall = &mut self.walls[wall as usize];
                let side = wall.face.on::<D>(&env.grid);
                let unmixed = if mixing.properties.mixes_background {
                    0.0
                } else {
                    env.background_theta(side.cell) - wall.background
                };
                wall.conductance = 2.0 * mixing.conductance(side) * mixing.inverse_prandtl();
                wall.enthalpy = air.at(side.cell, &env.base).enthalpy_perturbation;
                let excess = held.theta(side.cell, env, air) - unmixed - wall.theta;
                wall.heat_flux = -excess * wall.conductance / (wall.density * wall.area);
            }
        }
    }

    /// Each such wall at the end of a column, with its conductance (kg/s).
    pub fn conductors<const D: usize>(&self, env: &Environment<D>) -> impl Iterator<Item = (BoundaryFace, f64)> {
        let walls = self.patches.iter().filter(|it| conducts(&it.settings)).flat_map(|it| &it.walls);
        let walls =
            walls.map(|&wall| &self.walls[wall as usize]).filter(|wall| wall.face.on::<D>(&env.grid).is_in_column());
        walls.map(|wall| (wall.face, wall.conductance))
    }

    /// Takes the given fluxes at `time`, the middle of a step. Collective, and so is its failure.
    pub fn begin_step<const D: usize>(&mut self, env: &Environment<D>, [time, length]: [f64; 2]) -> Result<()> {
        // No step may take a cell beyond the θ of its wall.
        for wall in self.walls.iter_mut().filter(|wall| wall.transfer * length > 2.0 * wall.distance) {
            wall.heat_flux *= 2.0 * wall.distance / (wall.transfer * length);
        }
        if !self.is_unsteady {
            return Ok(());
        }
        let outcome = std::mem::replace(&mut self.outcome, Ok(())).and(self.evaluate(time, Expression::uses_time));
        env.grid.world().agree(outcome)
    }

    /// Gives the air the vapour of a `step`.
    pub fn evaporate<const D: usize>(
        &self,
        env: &Environment<D>,
        state: &mut Prognostic<D>,
        step: f64,
        supply: &mut Supply,
    ) {
        let Some(base) = &env.water else { return };
        for wall in self.walls.iter().filter(|wall| wall.moisture_flux != 0.0) {
            let cell = wall.face.on::<D>(&env.grid).cell;
            let mass = wall.density * wall.moisture_flux * wall.area * step / cell.volume();
            supply.add_vapour(cell, add_vapour(cell, (env, base), state, mass));
        }
    }

    /// What the walls give to the cells of one run.
    pub fn gains<const D: usize>(
        &self,
        run: usize,
        env: &Environment<D>,
        air: &AirFields<D>,
    ) -> impl Iterator<Item = Gain<D>> {
        self.walls.get(self.starts[run + 1] as usize).map(prefetch_all);
        self.walls[self.starts[run] as usize..self.starts[run + 1] as usize].iter().map(|wall| {
            let (slip, resistance) = wall.resistance(env, air);
            let (force, mut heat) = (slip * -resistance, wall.capacity * wall.heat_flux * wall.area);
            if wall.conducts {
                heat -= wall.conductance
                    * (air.at(wall.face.on::<D>(&env.grid).cell, &env.base).enthalpy_perturbation - wall.enthalpy);
            }
            Gain { face: wall.face, force, heat, friction: -force.dot(slip) }
        })
    }

    /// Each rough face, with its drag for each m/s (kg/s).
    pub fn resistances<const D: usize>(
        &self,
        env: &Environment<D>,
        air: &AirFields<D>,
    ) -> impl Iterator<Item = (BoundaryFace, f64)> {
        self.walls.iter().filter(|wall| wall.profiles.is_some()).map(|wall| (wall.face, wall.resistance(env, air).1))
    }

    /// The N² that the strongest heating or cooling of a cell of this rank makes in the time 1/N (1/s²).
    pub fn stratification(&self) -> f64 {
        self.stratification
    }

    /// The greatest rate at which drag slows a cell of this rank, as of the last [`Self::adjust`] (1/s).
    pub fn drag_rate(&self) -> f64 {
        self.drag_rate
    }
}

fn conducts(boundary: &Boundary) -> bool {
    boundary.kind == BoundaryKind::NoSlip && boundary.theta.is_some()
}

fn expressions(boundary: &Boundary) -> [Option<&Expression>; 4] {
    [&boundary.heat_flux, &boundary.moisture_flux, &boundary.theta, &boundary.friction_velocity].map(Option::as_ref)
}

/// Sets the drag of a `batch` of rough walls, and their heat flux if they have a θ. Returns their greatest drag rate.
fn solve<const D: usize>(
    settings: &Boundary,
    (walls, batch): (&mut [Wall], &[u32]),
    env: &Environment<D>,
    air: &AirFields<D>,
    held: &Held<D>,
) -> f64 {
    let ([mut speed, mut forcing, mut excess], mut profiles) = ([[0.0; BATCH]; 3], [[Profile::default(); BATCH]; 2]);
    for (i, wall) in batch.iter().map(|&wall| &walls[wall as usize]).enumerate() {
        let cell = wall.face.on::<D>(&env.grid).cell;
        [profiles[0][i], profiles[1][i]] = wall.profiles.unwrap_or_default();
        (speed[i], forcing[i]) =
            (wall.slip(env, cell.get(&air.velocity)).length(), wall.distance * wall.buoyancy_flux());
        if settings.theta.is_some() {
            excess[i] = held.theta(cell, env, air) - wall.theta;
            forcing[i] = wall.distance * wall.buoyancy[0] * excess[i];
        }
    }
    let ([mut drag, mut transfer], [wind, theta]) = ([[0.0 as Scalar; BATCH]; 2], &profiles);
    if settings.theta.is_some() {
        vectorised(
            [&mut drag, &mut transfer],
            #[inline(always)]
            |[drag, transfer]| {
                let (drag, transfer) = (&mut drag[..BATCH], &mut transfer[..BATCH]);
                for i in 0..BATCH {
                    let found = exchange_with_wall(speed[i], forcing[i], wind[i], theta[i]);
                    (drag[i], transfer[i]) = (found.0 as Scalar, found.1 as Scalar);
                }
            },
        );
    } else if settings.friction_velocity.is_some() || forcing == [0.0; BATCH] {
        drag = wind.map(|wind| wind.neutral_drag() as Scalar);
    } else {
        vectorised(
            [&mut drag],
            #[inline(always)]
            |[drag]| {
                let drag = &mut drag[..BATCH];
                for i in 0..BATCH {
                    drag[i] = drag_under_flux(speed[i], forcing[i], wind[i]) as Scalar;
                }
            },
        );
    }
    let mut fastest: f64 = 0.0;
    for (i, &wall) in batch.iter().enumerate() {
        let wall = &mut walls[wall as usize];
        // A given u* is cut to the wind, so that a calm has no stress.
        let given =
            (wall.friction_velocity / speed[i].max(wall.friction_velocity.abs()).max(f64::MIN_POSITIVE)).powi(2);
        wall.drag = if settings.friction_velocity.is_some() { given } else { widen(drag[i]) };
        if settings.theta.is_some() {
            (wall.transfer, wall.heat_flux) = (widen(transfer[i]), -widen(transfer[i]) * excess[i]);
        }
        fastest = fastest.max(wall.drag * speed[i] * wall.area_per_volume);
    }
    fastest
}

impl Wall {
    fn new<const D: usize>(mesh: &Grid<D>, model: &Model, face: BoundaryFace) -> Result<Self> {
        let (boundary, side) = (model.patches[face.patch].as_ref().expect("it acts on the air"), face.on::<D>(mesh));
        let (area, distance) = (side.area().length(), side.delta().length() / 2.0);
        let profiles = match boundary.kind {
            BoundaryKind::Rough { roughness } => {
                let roughness = boundary.roughness_map.as_ref().map_or(Ok(roughness), |map| map.at(face.centre))?;
                let (lengths, slopes) = (
                    [roughness, boundary.heat_roughness.unwrap_or(roughness)],
                    boundary.stable_slopes.unwrap_or(defaults::STABLE_SLOPES),
                );
                if let Some(roughness) = lengths.into_iter().find(|&length| length >= distance) {
                    return Err(boundary.name.error(format!(
                        "the roughness length of {roughness} m reaches the first cell centre, {distance:.3} m from the wall; lower it, or use thicker cells"
                    )));
                }
                Some([0, 1].map(|i| Profile::new(distance, lengths[i], slopes[i])))
            }
            _ => None,
        };
        let (background, z) = (&model.background, face.centre[2]);
        let (level, gravity) = (background.at(z), background.gas.gravity);
        let (cp, factor, lightness) = match background.moist.zip(background.moist_state(z)) {
            Some((air, state)) => (air.heat_capacity(state.water), 1.0 + air.buoyancy(state.water), air.lightness),
            None => (background.gas.cp, 1.0, 1.0),
        };
        Ok(Self {
            face,
            point: model.relief.point(expressions(boundary).into_iter().flatten(), face.centre),
            area,
            area_per_volume: area * side.cell.inverse_volume(),
            distance,
            profiles,
            density: level.density,
            capacity: level.density * cp * level.exner,
            buoyancy: [gravity / level.theta * factor, gravity * (lightness - 1.0) / factor],
            heat_flux: 0.0,
            moisture_flux: 0.0,
            theta: 0.0,
            friction_velocity: 0.0,
            transfer: 0.0,
            conducts: conducts(boundary),
            conductance: 0.0,
            enthalpy: 0.0,
            background: level.theta / factor,
            drag: 0.0,
        })
    }

    /// (m²/s³).
    pub fn buoyancy_flux(&self) -> f64 {
        self.buoyancy[0] * self.heat_flux + self.buoyancy[1] * self.moisture_flux
    }

    /// u*, if it is rough.
    pub fn friction<const D: usize>(&self, env: &Environment<D>, air: &AirFields<D>) -> f64 {
        self.drag.sqrt() * self.resistance(env, air).0.length()
    }

    /// The velocity along the wall in the first cell, and the drag for each m/s of it (kg/s).
    #[inline]
    fn resistance<const D: usize>(&self, env: &Environment<D>, air: &AirFields<D>) -> (Vector<f64, D>, f64) {
        let cell = self.face.on::<D>(&env.grid).cell;
        let (slip, density) =
            (self.slip(env, cell.get(&air.velocity)), cell.get(&env.base.density) + cell.get(&air.density));
        (slip, density * self.drag * slip.length() * self.area)
    }

    /// The part of `velocity` that is along the wall, as the wall sees it.
    #[inline]
    fn slip<const D: usize>(&self, env: &Environment<D>, velocity: Vector<f64, D>) -> Vector<f64, D> {
        let (normal, velocity) = (Vector::from_xyz(self.face.normal), velocity + Vector::from_xyz(env.frame));
        velocity - normal * velocity.dot(normal)
    }
}
