//! A case whose names have been looked up and checked against its mesh.

use std::rc::Rc;

use gea_input::{Result, unknown_name};
use gea_mesh::{Domain, MeshSource};
use gea_physics::settings::{Atmosphere, Boundary, BoundaryKind, Scheme, Settings};

use super::Measures;
use super::limits::Limits;
use crate::fv::advection::AdvectionLoop;
use crate::physics::closure::ClosureLoop;
use crate::physics::forcing::{Extent, ForcingLoop};
use crate::physics::{Background, Carrier, InitialState, Registry};
use crate::{linear, scheme};

pub struct Model {
    pub(super) case: Settings,
    pub(super) background: Background,
    pub(super) closure: Rc<dyn ClosureLoop>,
    pub(super) forcings: Vec<Rc<dyn ForcingLoop>>,
    pub(super) advection: Rc<dyn AdvectionLoop>,
    pub(super) scalar_advection: Rc<dyn AdvectionLoop>,
    /// The case's entry for each patch of the mesh.
    pub(super) patches: Vec<Option<Boundary>>,
    pub(super) limits: Limits,
    bytes_per_cell: f64,
}

/// What a run will need, judged without building its mesh.
#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    /// For the speeds that the initial buoyancy can reach.
    pub safe_step: f64,
    pub bytes_per_cell: f64,
}

/// The most columns that [`Model::check`] evaluates, times their layers.
const MOST_CHECKED_CELLS: u64 = 4_000_000;

impl Model {
    pub fn new(case: &Settings, mesh: &MeshSource, domain: &Domain, registry: &Registry) -> Result<Self> {
        check_size(mesh, domain)?;
        if let Some(field) = case.fields.first() {
            return Err(field.name.error(unknown_name("field", &field.name.value, &[])));
        }
        check_vectors(case, domain.dimensions())?;
        let [low, high] = domain.bounds();
        let periodic = [0, 1, 2].map(|axis| matches!(domain, Domain::Lattice(lattice) if lattice.is_periodic(axis)));
        let extent = Extent { dimensions: domain.dimensions(), low, high, periodic };
        let background = Background::new(case, mesh, [low[2], high[2]])?;
        let closure = registry.make_closure(&case.turbulence)?;
        let forcings =
            case.forcings.iter().map(|choice| registry.make_forcing(choice, &extent)).collect::<Result<Vec<_>>>()?;
        let is_piso = matches!(case.numerics.scheme, Scheme::Piso(_));
        let courant = if is_piso { scheme::piso::COURANT } else { scheme::rk3::COURANT };
        let advection = match domain {
            // The paper's scheme has no dissipation, and on sloping cells it lets noise grow.
            Domain::Lattice(lattice) if is_piso && lattice.is_flat() => "cubic",
            Domain::Lattice(_) => "upwind5",
            Domain::Unstructured(_) => "upwind3",
        };
        let properties = closure.properties();
        let fastest_wave = if is_piso { background.fastest_frequency() } else { 0.0 };
        let limits = Limits {
            courant,
            frequency: forcings.iter().map(|forcing| forcing.fastest_rate()).fold(fastest_wave, f64::max),
            least_frequency: 0.5 * background.gas.gravity / (background.gas.cp * background.at(0.0).temperature).sqrt(),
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
        let scalars = case.tracers.len() + usize::from(closure.properties().initial_k.is_some());
        if let (Some(scheme), 0) = (&case.numerics.scalar_advection, scalars) {
            return Err(scheme.error("it has no effect without `[tracers]` or a closure that carries k; remove it"));
        }
        Ok(Self {
            case: case.clone(),
            advection: registry.make_advection(case.numerics.advection.as_ref(), advection)?,
            scalar_advection: registry
                .make_advection(case.numerics.scalar_advection.as_ref(), gea_physics::defaults::SCALAR_ADVECTION)?,
            patches: match_patches(case, domain, closure.properties().viscous)?,
            limits,
            bytes_per_cell: bytes_per_cell(
                domain,
                scalars,
                case.boundaries.iter().any(|it| it.kind == BoundaryKind::Open),
            ),
            background,
            closure,
            forcings,
        })
    }

    /// About how much memory a run takes for each cell.
    pub fn bytes_per_cell(&self) -> f64 {
        self.bytes_per_cell
    }

    /// Evaluates the initial state, in a sample of the columns if the mesh is large. Root only.
    pub fn check(&self, domain: &Domain) -> Result<Estimate> {
        let initial = self.initial_state();
        let depth = domain.bounds()[1][2] - domain.bounds()[0][2];
        let mut survey = Measures { theta: [f64::INFINITY, 0.0], ..Measures::default() };
        domain.sample(MOST_CHECKED_CELLS, &mut |id, centre, widths| {
            let (air, velocity) = initial.at::<3>(id, centre, None)?;
            self.case.tracers.iter().try_for_each(|tracer| tracer.initial.finite_at(centre).map(drop))?;
            let buoyancy = (air.gas.gravity * air.density_perturbation / air.density()).abs();
            let wind: f64 = (0..3).map(|axis| velocity[axis].abs() / widths[axis]).sum();
            survey.advection_rate = survey.advection_rate.max(wind + (buoyancy * depth).sqrt() / widths[2]);
            let theta = air.temperature() / self.background.exner(centre[2]);
            survey.theta = [survey.theta[0].min(theta), survey.theta[1].max(theta)];
            Ok(())
        })?;
        Ok(Estimate { safe_step: self.limits.safe_step(&survey, None), bytes_per_cell: self.bytes_per_cell })
    }

    pub(super) fn initial_state(&self) -> InitialState<'_> {
        InitialState { initial: &self.case.initial, background: &self.background }
    }

    pub(super) fn carrier(&self) -> Carrier {
        if matches!(self.case.numerics.scheme, Scheme::Piso(_)) { Carrier::Mass } else { Carrier::RhoTheta }
    }

    /// The closure's k, if it has one, then the tracers.
    pub(super) fn scalar_names(&self) -> impl Iterator<Item = &str> {
        let k = self.closure.properties().initial_k.map(|_| "k");
        k.into_iter().chain(self.case.tracers.iter().map(|tracer| tracer.name.as_str()))
    }

    /// The initial value of the scalar at `index` in [`Self::scalar_names`].
    pub(super) fn initial_scalar(&self, index: usize, point: [f64; 3]) -> Result<f64> {
        match self.closure.properties().initial_k {
            Some(k) if index == 0 => Ok(k),
            k => self.case.tracers[index - usize::from(k.is_some())].initial.finite_at(point),
        }
    }

    pub(super) fn boundary_kinds(&self) -> Vec<BoundaryKind> {
        self.patches
            .iter()
            .map(|patch| patch.as_ref().map_or(BoundaryKind::FreeSlip, |boundary| boundary.kind))
            .collect()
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

/// A Gmsh mesh's dimension is not known when the case is read.
fn check_vectors(case: &Settings, dimensions: usize) -> Result<()> {
    let wind = match &case.atmosphere {
        Atmosphere::Analytic { wind, .. } => wind.as_ref(),
        Atmosphere::Sounding(_) => None,
    };
    match wind.into_iter().chain(&case.initial.velocity).find(|vector| vector.value.len() != dimensions) {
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
        if domain.dimensions() == 2 { [620, 1600, 2900, 44, 200] } else { [900, 2500, 4000, 56, 260] };
    let mesh = match domain {
        Domain::Lattice(lattice) if lattice.is_flat() => flat,
        Domain::Lattice(_) => terrain,
        Domain::Unstructured(_) => unstructured,
    };
    (mesh + scalars * scalar + usize::from(is_open) * open) as f64
}
