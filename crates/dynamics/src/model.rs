//! A case whose names have been looked up and checked against its mesh.

use std::rc::Rc;

use gea_input::{Choice, Expression, Result, unknown_name};
use gea_mesh::{CellTable, Domain, MeshSource};
use gea_physics::advection::AdvectionLoop;
use gea_physics::background::Background;
use gea_physics::closure::ClosureLoop;
use gea_physics::forcing::{AnyForcing, ForcingLoop, LargeScale, Nudging, extent};
use gea_physics::initial::{InitialCell, InitialState};
use gea_physics::microphysics::MicrophysicsLoop;
use gea_physics::registry::Factory;
use gea_physics::settings::{Atmosphere, Boundary, BoundaryKind, Scheme, Settings};
use gea_physics::transported::TransportedLoop;
use gea_physics::{Extent, Registry, Variable, defaults, variable};

use crate::fv::{Grid, Position};
use crate::limits::Limits;
use crate::linear;
use crate::measures::{Measures, Range};
use crate::relief::Relief;
use crate::state::FluxKind;
use crate::terms::Target;
use crate::water;

/// The physics and numerics of a run.
pub struct Model {
    pub(crate) case: Settings,
    pub(crate) background: Rc<Background>,
    pub(crate) relief: Rc<Relief>,
    /// If the air is moist.
    pub(crate) microphysics: Option<Rc<dyn MicrophysicsLoop>>,
    pub(crate) closure: Rc<dyn ClosureLoop>,
    pub(crate) forcings: Vec<Rc<dyn ForcingLoop>>,
    pub(crate) large_scale: Vec<LargeScale>,
    pub(crate) advection: Rc<dyn AdvectionLoop>,
    /// The water and the closure's k, if there are any, then the tracers and the registered fields.
    pub(crate) scalars: Vec<Scalar>,
    /// The case's entry for each patch of the mesh.
    pub(crate) patches: Vec<Option<Boundary>>,
    pub(crate) limits: Limits,
    pub(crate) extent: Extent,
    /// The horizontal size of a cell.
    pub(crate) spacing: f64,
    bytes_per_cell: f64,
}

/// A field that the air carries.
pub(crate) struct Scalar {
    pub variable: Variable,
    pub advection: Rc<dyn AdvectionLoop>,
    pub kind: ScalarKind,
}

pub(crate) enum ScalarKind {
    /// With its initial value.
    SubgridEnergy(f64),
    Tracer(Expression, Rc<Relief>),
    Registered(Rc<dyn TransportedLoop>),
    /// With the background's value at each height.
    Water(Box<dyn Fn(f64) -> f64>),
}

impl Scalar {
    pub fn initial(&self, point: [f64; 3]) -> Result<f64> {
        match &self.kind {
            ScalarKind::SubgridEnergy(value) => Ok(*value),
            ScalarKind::Tracer(expression, relief) => expression.finite(relief.point([expression], point)),
            ScalarKind::Registered(field) => Ok(field.initial(point)),
            ScalarKind::Water(profile) => Ok(profile(point[2])),
        }
    }
}

/// What a run will need, judged without building its mesh.
#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    /// For the speeds that the initial buoyancy can reach.
    pub safe_step: f64,
    /// Of memory.
    pub bytes_per_cell: f64,
}

/// The most columns that [`Model::check`] evaluates, times their layers.
const MOST_CHECKED_CELLS: u64 = 4_000_000;

impl Model {
    /// For the `domain` that was made from `mesh`.
    pub fn new(case: &Settings, mesh: &MeshSource, domain: &Domain, registry: &Registry) -> Result<Self> {
        check_size(mesh, domain)?;
        check_vectors(case, domain.dimensions())?;
        let [low, high] = domain.bounds();
        let periodic = [0, 1, 2].map(|axis| domain.is_periodic(axis));
        let (extent, make) = (extent(domain.dimensions(), [low, high], periodic), Factory(registry));
        let size = match mesh {
            MeshSource::Box(spec) => &spec.size.origin,
            MeshSource::File(file) => &file.path.origin,
        };
        let background = Rc::new(Background::new(case, [low[2], high[2]], size)?);
        let relief = Rc::new(Relief::new(domain));
        let closure = make.closure(&case.turbulence)?;
        let (mut forcings, mut large_scale) = (Vec::new(), Vec::new());
        for choice in &case.forcings {
            match make.forcing(choice, &extent)? {
                AnyForcing::Local(forcing) => forcings.push(forcing),
                AnyForcing::LargeScale(forcing) => large_scale.push(forcing),
            }
        }
        let is_piso = matches!(case.numerics.scheme, Scheme::Piso(_));
        if let Some(choice) = case.moisture.as_ref().filter(|_| is_piso) {
            return Err(choice
                .name
                .error("the piso scheme is for dry air; set time.scheme = \"rk3\", or remove [moisture]"));
        }
        let microphysics = case.moisture.as_ref().map(|choice| make.microphysics(choice)).transpose()?;
        let courant = if is_piso { defaults::PISO.courant } else { defaults::RK3.courant };
        let advection = match domain {
            // The paper's scheme has no dissipation, and on sloping cells it lets noise grow.
            Domain::Lattice(lattice) if is_piso && lattice.is_flat() => defaults::PISO.advection,
            Domain::Lattice(lattice) if lattice.is_flat() => defaults::RK3.advection,
            Domain::Lattice(_) => defaults::TERRAIN_ADVECTION,
            Domain::Unstructured(_) => defaults::UNSTRUCTURED_ADVECTION,
        };
        let advection = make.advection(case.numerics.advection.as_ref(), advection)?;
        let properties = closure.properties();
        let fastest_wave = if is_piso { background.fastest_frequency() } else { 0.0 };
        let limits = Limits {
            courant,
            frequency: forcings.iter().map(|forcing| forcing.fastest_rate()).fold(fastest_wave, f64::max),
            least_frequency: 0.5 * background.gas.isothermal_frequency(background.at(0.0).temperature),
            gravity: background.gas.gravity,
            sound_speed: background.impedance(high[2]) / background.at(high[2]).density,
            depth: high[2] - low[2],
            wavenumber: horizontal_wavenumber(domain),
            slope: 0.0,
            filter_rate: 0.0,
            // An eddy viscosity grows with the strain. The normal stress of any has a third more.
            diffusivity: properties.prandtl.recip().max(if properties.mixes_background { 2.0 } else { 4.0 / 3.0 }),
            is_adaptive: case.is_step_adaptive,
        };
        let mut scalars =
            microphysics.as_ref().map_or(Vec::new(), |it| water_scalars(&advection, &background, it.has_rain()));
        scalars.extend(passive_scalars(case, properties.initial_k, make, (&extent, &relief))?);
        let model = Self {
            case: case.clone(),
            advection,
            patches: match_patches(case, domain, closure.properties().viscous)?,
            limits,
            extent,
            spacing: spacing(domain),
            bytes_per_cell: bytes_per_cell(
                domain,
                scalars.len() + if microphysics.is_some() { 2 } else { 0 },
                case.boundaries.iter().any(|it| it.kind == BoundaryKind::Open),
            ),
            scalars,
            background,
            closure,
            forcings,
            large_scale,
            relief,
            microphysics,
        };
        for forcing in &model.large_scale {
            if let LargeScale::Tendency(quantities) | LargeScale::Nudging(Nudging { targets: quantities, .. }) = forcing
            {
                quantities.iter().try_for_each(|it| Target::named(it, &model, domain.dimensions()).map(drop))?;
            }
        }
        Ok(model)
    }

    /// About how much memory a run takes for each cell.
    pub fn bytes_per_cell(&self) -> f64 {
        self.bytes_per_cell
    }

    /// Evaluates the initial state, in a sample of the columns if the mesh is large. Root only.
    pub fn check(&self, domain: &Domain) -> Result<Estimate> {
        let height = |point| self.relief.height(point);
        let initial = self.initial_state(&height);
        let depth = domain.bounds()[1][2] - domain.bounds()[0][2];
        let mut measures = Measures { theta: Range { min: f64::INFINITY, max: 0.0 }, ..Measures::default() };
        domain.sample(MOST_CHECKED_CELLS, &mut |id, centre, widths| {
            let InitialCell { air, velocity, .. } = initial.at::<3>(id, centre, None)?;
            self.scalars[self.waters()..].iter().try_for_each(|scalar| scalar.initial(centre).map(drop))?;
            let buoyancy = (air.gas.gravity * air.density_perturbation / air.density()).abs();
            let wind: f64 = (0..3).map(|axis| velocity[axis].abs() / widths[axis]).sum();
            measures.advection_rate = measures.advection_rate.max(wind + (buoyancy * depth).sqrt() / widths[2]);
            let theta = air.temperature() / self.background.exner(centre[2]);
            measures.theta = Range { min: measures.theta.min.min(theta), max: measures.theta.max.max(theta) };
            Ok(())
        })?;
        Ok(Estimate { safe_step: self.limits.safe_step(&measures, None), bytes_per_cell: self.bytes_per_cell })
    }

    pub(crate) fn initial_state<'a>(&'a self, height: &'a dyn Fn([f64; 3]) -> f64) -> InitialState<'a> {
        InitialState { initial: &self.case.initial, background: &self.background, height }
    }

    /// The background's wind at a point.
    pub(crate) fn wind(&self, point: [f64; 3]) -> [f64; 3] {
        self.background.wind_at(point, &|point| self.relief.height(point))
    }

    /// Corrects the tables of the background's `wind`, if there are any, where it follows the terrain.
    pub(crate) fn follow_ground<const D: usize>(&self, grid: &Grid<D>, wind: &mut [CellTable; 3]) {
        if self.has_parcels() && self.background.wind_follows_ground() {
            for (cell, info) in grid.all().zip(grid.cells()) {
                wind.iter_mut().zip(self.wind(info.centre)).for_each(|(table, value)| cell.set(table, value));
            }
        }
    }

    pub(crate) fn flux_kind(&self) -> FluxKind {
        if matches!(self.case.numerics.scheme, Scheme::Piso(_)) { FluxKind::Mass } else { FluxKind::RhoTheta }
    }

    pub(crate) fn is_moist(&self) -> bool {
        self.microphysics.is_some()
    }

    pub(crate) fn has_rain(&self) -> bool {
        self.microphysics.as_ref().is_some_and(|scheme| scheme.has_rain())
    }

    /// How many of the scalars belong to the water.
    pub(crate) fn waters(&self) -> usize {
        self.scalars.iter().filter(|scalar| matches!(scalar.kind, ScalarKind::Water(_))).count()
    }

    /// Whether any process looks at the air as parcels.
    pub(crate) fn has_parcels(&self) -> bool {
        !self.forcings.is_empty() || !self.case.fields.is_empty()
    }

    pub(crate) fn boundary_kinds(&self) -> Vec<BoundaryKind> {
        self.patches
            .iter()
            .map(|patch| patch.as_ref().map_or(BoundaryKind::FreeSlip, |boundary| boundary.kind))
            .collect()
    }
}

/// They have the scheme of the `air`, so that heat and water stay together, and their errors cancel where it condenses.
fn water_scalars(air: &Rc<dyn AdvectionLoop>, background: &Rc<Background>, has_rain: bool) -> Vec<Scalar> {
    let scalar = |(index, variable): (usize, Variable)| {
        let background = background.clone();
        let profile = move |z| {
            background
                .moist
                .zip(background.moist_state(z))
                .map_or(0.0, |(air, state)| water::scalar_values(&air, state)[index])
        };
        Scalar { variable, advection: air.clone(), kind: ScalarKind::Water(Box::new(profile)) }
    };
    water::scalars(has_rain).into_iter().enumerate().map(scalar).collect()
}

fn passive_scalars(
    case: &Settings,
    initial_k: Option<f64>,
    make: Factory,
    (extent, relief): (&Extent, &Rc<Relief>),
) -> Result<Vec<Scalar>> {
    let k = initial_k.map(|k| (variable::subgrid_energy(), ScalarKind::SubgridEnergy(k)));
    let tracers = case
        .tracers
        .iter()
        .map(|it| (variable::tracer(&it.name), ScalarKind::Tracer(it.initial.clone(), relief.clone())));
    let mut declared: Vec<_> = k.into_iter().chain(tracers).collect();
    for choice in &case.fields {
        let field = make.field(choice, extent)?;
        let moist = water::RESULTS.into_iter().filter(|_| case.moisture.is_some());
        check_name(
            choice,
            &field.variable().name,
            declared.iter().map(|(variable, _)| &*variable.name).chain(moist.map(|name| name as &str)),
        )?;
        declared.push((field.variable(), ScalarKind::Registered(field)));
    }
    let chosen = case.numerics.scalar_advection.as_ref();
    if let Some(scheme) = chosen.filter(|_| declared.is_empty()) {
        return Err(scheme.error("it has no effect without `[tracers]` or a closure that carries k; remove it"));
    }
    let (chosen, bounded) = (make.advection(chosen, defaults::SCALAR_ADVECTION)?, make.advection(None, "bounded")?);
    let scalar = |(variable, kind): (Variable, _)| {
        let advection = if variable.is_bounded && !chosen.is_bounded() { &bounded } else { &chosen };
        Scalar { variable, advection: advection.clone(), kind }
    };
    Ok(declared.into_iter().map(scalar).collect())
}

/// A registered field's name goes into the results, beside those that are `taken`.
fn check_name<'a>(choice: &Choice, name: &str, mut taken: impl Iterator<Item = &'a str>) -> Result<()> {
    if !gea_input::expression::is_identifier(name) {
        return Err(choice.name.error(format!("its name `{name}` must be letters, digits and underscores")));
    }
    if variable::is_reserved(name) || taken.any(|other| other.eq_ignore_ascii_case(name)) {
        return Err(choice
            .name
            .error(format!("its name `{name}` is taken in the results; rename the one or the other")));
    }
    Ok(())
}

fn spacing(domain: &Domain) -> f64 {
    let ([low, high], dimensions) = (domain.bounds(), domain.dimensions());
    match domain {
        Domain::Lattice(lattice) => lattice.widths([0; 3])[..dimensions - 1].iter().copied().fold(0.0, f64::max),
        Domain::Unstructured(_) => {
            let volume: f64 = (0..3).filter(|&axis| axis != 1 || dimensions == 3).map(|i| high[i] - low[i]).product();
            (volume / domain.cells() as f64).powf(1.0 / dimensions as f64)
        }
    }
}

/// See [`Limits::wavenumber`].
fn horizontal_wavenumber(domain: &Domain) -> f64 {
    let Domain::Lattice(lattice) = domain else { return f64::INFINITY };
    let axes = (0..2).filter(|&axis| lattice.cells[axis] > 1);
    axes.map(|axis| lattice.widths([0; 3])[axis].powi(-2)).sum::<f64>().sqrt()
}

fn check_size(mesh: &MeshSource, domain: &Domain) -> Result<()> {
    let (cells, most) = (domain.cells(), linear::most_unknowns());
    match mesh {
        MeshSource::Box(spec) if cells > most => Err(spec.cells.error(format!(
            "{cells} cells are more than the {most} that this PETSc's 32-bit PetscInt can index, whatever the memory; use fewer, or a PETSc configured --with-64-bit-indices"
        ))),
        _ => Ok(()),
    }
}

/// An unstructured mesh's dimension is not known when the case is read.
fn check_vectors(case: &Settings, dimensions: usize) -> Result<()> {
    let wind = match &case.atmosphere {
        Atmosphere::Analytic { wind, .. } => wind.as_ref(),
        Atmosphere::Sounding(_) => None,
    };
    let walls = case.boundaries.iter().filter_map(|boundary| boundary.velocity.as_ref());
    match wind.into_iter().chain(&case.initial.velocity).chain(walls).find(|vector| vector.value.len() != dimensions) {
        Some(vector) => Err(vector.error(format!("the mesh is {dimensions}D, so give {dimensions} entries"))),
        None => Ok(()),
    }
}

fn match_patches(case: &Settings, domain: &Domain, viscous: bool) -> Result<Vec<Option<Boundary>>> {
    let names = domain.patches();
    let mut patches = vec![None; names.len()];
    for boundary in &case.boundaries {
        let given = &boundary.name;
        let find = |same: fn(&str, &str) -> bool| {
            names.iter().position(|name| name.is_some_and(|name| same(name, &given.value)))
        };
        let Some(patch) = find(|a, b| a == b).or_else(|| find(str::eq_ignore_ascii_case)) else {
            let valid: Vec<&str> = names.iter().flatten().copied().collect();
            return Err(given.error(unknown_name("boundary", &given.value, &valid)));
        };
        if boundary.kind == BoundaryKind::NoSlip && !viscous {
            return Err(given.error(
                "a no-slip wall has no effect without viscosity; choose a `turbulence.model`, or a rough wall",
            ));
        }
        patches[patch] = Some(boundary.clone());
    }
    Ok(patches)
}

/// Rounded up from the peak memory of runs.
fn bytes_per_cell(domain: &Domain, scalars: usize, is_open: bool) -> f64 {
    let [flat, terrain, unstructured, scalar, open] =
        if domain.dimensions() == 2 { [620, 1600, 3500, 44, 200] } else { [900, 2500, 5800, 56, 260] };
    let mesh = match domain {
        Domain::Lattice(lattice) if lattice.is_flat() => flat,
        Domain::Lattice(_) => terrain,
        Domain::Unstructured(_) => unstructured,
    };
    (mesh + scalars * scalar + usize::from(is_open) * open) as f64
}
