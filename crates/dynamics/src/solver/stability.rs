//! The amplification matrix of each scheme's real step, linearised about a steady state by central differences.
//!
//! On a flat periodic box the matrix falls apart into one for each horizontal wavenumber. Over terrain it is taken whole.

use std::f64::consts::TAU;
use std::path::Path;
use std::process::Command;

use gea_case::Case;
use gea_mesh::Domain;
use gea_parallel::World;
use gea_physics::Registry;

use crate::{Model, Petsc, Solver, build};

/// The most growth in a step that counts as none: a factor of e in 5000 steps. Some is from the differencing, and from
/// modes that grow linearly, as a shear does to a displacement. The rest comes of having only eight layers, on which
/// the lifting of the air is not quite the adjoint of its weight.
const NEUTRAL: f64 = 2e-4;
/// The matrix is raised to the power of two to this.
const SQUARINGS: i32 = 16;

struct Session {
    world: World,
    petsc: Petsc,
}

/// A square complex matrix, by rows.
struct Matrix {
    size: usize,
    real: Vec<f64>,
    imaginary: Vec<f64>,
}

impl Matrix {
    fn zeros(size: usize) -> Self {
        Self { size, real: vec![0.0; size * size], imaginary: vec![0.0; size * size] }
    }

    /// The square, scaled to a norm of one, and the logarithm of the norm that it had.
    fn squared(&self) -> (Self, f64) {
        let (size, mut square) = (self.size, Self::zeros(self.size));
        for (row, k) in (0..size).flat_map(|row| (0..size).map(move |k| (row, k))) {
            let (a, b) = (self.real[row * size + k], self.imaginary[row * size + k]);
            let sums = square.real[row * size..][..size].iter_mut().zip(&mut square.imaginary[row * size..][..size]);
            for ((real, imaginary), (c, d)) in sums.zip(self.real[k * size..].iter().zip(&self.imaginary[k * size..])) {
                (*real, *imaginary) = (*real + a * c - b * d, *imaginary + a * d + b * c);
            }
        }
        let norm = square.real.iter().chain(&square.imaginary).map(|entry| entry * entry).sum::<f64>().sqrt();
        // Entries that have died away would become subnormal, and slow.
        let scaled = |entry: &mut f64| *entry = if entry.abs() > 1e-100 * norm { *entry / norm } else { 0.0 };
        square.real.iter_mut().chain(&mut square.imaginary).for_each(scaled);
        (square, norm.ln())
    }

    /// The logarithm of the spectral radius, from the norms of the last two powers.
    fn growth(mut self) -> f64 {
        let (mut logarithm, mut gain) = (0.0, 0.0);
        for _ in 0..SQUARINGS {
            let last;
            (self, last) = self.squared();
            (logarithm, gain) = (2.0 * logarithm + last, logarithm + last);
        }
        // A matrix that takes everything to zero has no norm left.
        if gain.is_nan() { f64::NEG_INFINITY } else { gain / 2f64.powi(SQUARINGS - 1) }
    }
}

/// A solver, with the state about which it is linearised.
struct Linearised {
    solver: Box<dyn Solver>,
    state: Vec<(String, Vec<f64>)>,
    step: f64,
}

impl Linearised {
    /// The state after a step from the steady one, with `change` added to one value of one array.
    fn after(&mut self, array: usize, cell: usize, change: f64) -> Vec<Vec<f64>> {
        for (index, (name, values)) in self.state.iter().enumerate() {
            let mut values = values.clone();
            values[cell] += if index == array { change } else { 0.0 };
            self.solver.restore(name, &values);
        }
        self.solver.resume(&self.solver.saved_numbers());
        self.solver.measure(0);
        self.solver.advance(0.0, self.step).unwrap();
        self.state.iter().map(|(name, _)| self.solver.save(name)).collect()
    }

    /// A change of an array that goes with about 0.1 mm/s of sound.
    fn unit(&self, name: &str, area: f64) -> f64 {
        1e-4 * match name {
            "density_perturbation" => 3e-3,
            "total_enthalpy_perturbation" | "pressure_perturbation" => 300.0,
            "pressure_rate" | "earlier_pressure_rate" => 300.0 / self.step,
            _ if name.starts_with("rho_theta_flux") => 300.0 * area,
            _ if name.starts_with("mass_flux") => area,
            _ => 1.0,
        }
    }
}

impl Session {
    /// The logarithm of the greatest amplification in a step that is `share` of the longest one that the case allows.
    fn growth(&self, case: &str, share: f64) -> f64 {
        let text = format!("numerics.pressure_tolerance = 1e-11\ntime.end = 1e6\ntime.step = 1\n{case}");
        let case = Case::from_text(&text, Path::new("."), &[]).unwrap().case;
        let domain = Domain::new(&case.mesh, &self.world).unwrap();
        let model = Model::new(&case.settings, &case.mesh, &domain, &Registry::default()).unwrap();
        let mut solver = build(model, &domain, &domain.partition(1).unwrap(), &self.petsc, &self.world).unwrap();
        // Long after the start, with its short and strongly damped steps.
        let mut numbers = solver.saved_numbers();
        numbers.extend([("settling".to_owned(), 0.0), ("acceleration_rate".to_owned(), 0.0)]);
        solver.resume(&numbers);
        let measures = solver.measure(0);
        let Domain::Lattice(lattice) = &domain else { unreachable!() };
        let state = solver.saved_arrays().into_iter().map(|name| (name.clone(), solver.save(&name))).collect();
        let mut system = Linearised { step: share * solver.safe_step(&measures, None), solver, state };

        // Cells come column by column. The low side of a cell is the high side of the one before.
        let [nx, ny, layers] = lattice.cells;
        let ([nx, ny], block) =
            if lattice.is_flat() && lattice.is_periodic(0) { ([nx, ny], layers) } else { ([1, 1], nx * ny * layers) };
        let is_low_side = |name: &str| name.contains("flux_") && name.ends_with(['0', '2', '4']);
        let arrays: Vec<usize> =
            (0..system.state.len()).filter(|&array| !is_low_side(&system.state[array].0)).collect();
        let widths = lattice.widths([0; 3]);
        let area = widths[2] * if domain.dimensions() == 3 { widths[1] } else { 1.0 };
        let units: Vec<f64> = system.state.iter().map(|(name, _)| system.unit(name, area)).collect();
        let unknowns: Vec<(usize, usize)> =
            arrays.iter().flat_map(|&array| (0..block).map(move |cell| (array, cell))).collect();

        let mut matrices: Vec<_> = (0..(nx / 2 + 1) * ny).map(|_| Matrix::zeros(unknowns.len())).collect();
        for (column, &(array, cell)) in unknowns.iter().enumerate() {
            let [more, less] = [1.0, -1.0].map(|sign| system.after(array, cell, sign * units[array]));
            for (mode, matrix) in matrices.iter_mut().enumerate() {
                for place in 0..nx * ny {
                    let turns =
                        (mode / ny * (place % nx)) as f64 / nx as f64 + (mode % ny * (place / nx)) as f64 / ny as f64;
                    let (sine, cosine) = (TAU * turns).sin_cos();
                    for (row, &(array, cell)) in unknowns.iter().enumerate() {
                        let cell = place * block + cell;
                        let response = (more[array][cell] - less[array][cell]) / (2.0 * units[array]);
                        matrix.real[row * unknowns.len() + column] += response * cosine;
                        matrix.imaginary[row * unknowns.len() + column] += response * sine;
                    }
                }
            }
        }
        matrices.into_iter().map(Matrix::growth).fold(f64::NEG_INFINITY, f64::max)
    }
}

/// Runs `test` in a process of its own, since a process can start MPI only once.
fn with_session(test: impl FnOnce(&Session)) {
    const INSIDE: &str = "GEA_TEST_INSIDE";
    if std::env::var_os(INSIDE).is_some() {
        let world = World::start().unwrap();
        return test(&Session { petsc: Petsc::start(&world, &[]).unwrap(), world });
    }
    let name = std::thread::current().name().unwrap().to_owned();
    let mut command = Command::new(std::env::current_exe().unwrap());
    let output =
        command.args(["--exact", &name, "--nocapture"]).env(INSIDE, "1").env("OMPI_MCA_pml", "ob1").output().unwrap();
    let printed = String::from_utf8_lossy(&output.stdout) + String::from_utf8_lossy(&output.stderr);
    println!("{printed}");
    assert!(output.status.success() && printed.contains("1 passed"));
}

/// No mode of any of `cases` grows, at the longest step or at shorter ones.
fn assert_stable(cases: impl IntoIterator<Item = String>) {
    with_session(|session| {
        let mut unstable = Vec::new();
        for (case, share) in cases.into_iter().flat_map(|case| [1.0, 0.7, 0.3, 0.05].map(|share| (case.clone(), share)))
        {
            let growth = session.growth(&case, share);
            if growth.is_nan() || growth > NEUTRAL {
                unstable.push(format!("{growth:.1e} at {share} of the step: {}", case.replace('\n', "; ")));
            }
        }
        assert!(unstable.is_empty(), "modes grow by\n{}", unstable.join("\n"));
    });
}

/// Every way to take one line from each of the lists.
fn combinations(lists: &[&[&str]]) -> Vec<String> {
    let extend = |cases: Vec<String>, lines: &&[&str]| {
        cases.iter().flat_map(|case| lines.iter().map(move |line| format!("{case}{line}\n"))).collect()
    };
    lists.iter().fold(vec![String::new()], extend)
}

const PLANE: &str = "mesh.cells = [16, 8]\nmesh.periodic = ['x']";
/// The limiter has no derivative where θ is uniform.
const NEUTRAL_AIR: &str = "numerics.theta_limiter = false";
const ISOTHERMAL: &str = "atmosphere.theta = '250 * exp(9.81 * z / (1002.5 * 250))'";
const STRATIFIED: &str = "atmosphere.brunt_vaisala = 0.01";
const WINDS: &[&str] = &["", "atmosphere.wind = [3, 0]", "atmosphere.wind = [-30, 0]", "atmosphere.wind = [160, 0]"];
const PISO: &str = "time.scheme = 'piso'";

#[test]
fn the_measure_finds_growth_beyond_the_limit() {
    with_session(|session| {
        let case = combinations(&[&[PLANE], &["mesh.size = [1600, 800]\natmosphere.wind = [30, 0]"], &[NEUTRAL_AIR]]);
        // Fifth-order advection by three stages is stable to a Courant number of 1.435, which is 1.196 times the default.
        assert!(session.growth(&case[0], 1.17) < NEUTRAL && session.growth(&case[0], 1.25) > 0.05);
    });
}

#[test]
fn rk3_is_stable_in_winds_to_half_the_speed_of_sound() {
    let meshes = ["mesh.size = [160, 80]", "mesh.size = [16000, 4000]", "mesh.size = [8000, 1000]\nmesh.stretch = 20"];
    assert_stable(combinations(&[&[PLANE], &meshes, &[NEUTRAL_AIR, STRATIFIED], WINDS]));
}

#[test]
fn rk3_is_stable_in_oblique_winds() {
    let winds = ["atmosphere.wind = [110, -120, 0]", "atmosphere.wind = [-10, 4, 0]"];
    let mesh = "mesh.cells = [8, 8, 4]\nmesh.periodic = ['x', 'y']\nmesh.size = [4000, 3000, 2000]";
    assert_stable(combinations(&[&[mesh], &[NEUTRAL_AIR, STRATIFIED], &winds]));
}

#[test]
fn rk3_is_stable_in_deep_atmospheres_and_wide_cells() {
    let meshes =
        ["mesh.size = [32000, 30000]", "mesh.size = [640000, 20000]", "mesh.size = [160000, 12000]\nmesh.stretch = 30"];
    assert_stable(combinations(&[&[PLANE], &meshes, &[ISOTHERMAL, STRATIFIED], WINDS]));
}

#[test]
fn rk3_is_stable_at_an_inversion() {
    let inversion = "atmosphere.theta = '300 + 0.003 * z + 4 * tanh((z - 400) / 60)'";
    assert_stable(combinations(&[
        &[PLANE],
        &["mesh.size = [1600, 800]", "mesh.size = [32000, 800]"],
        &[inversion],
        WINDS,
    ]));
}

#[test]
fn rk3_is_stable_at_any_implicit_weight() {
    let weights = ["numerics.implicit_weight = 0.5", "numerics.implicit_weight = 1"];
    assert_stable(combinations(&[&[PLANE], &["mesh.size = [8000, 4000]"], &[STRATIFIED], &weights, WINDS]));
}

#[test]
fn both_schemes_are_stable_with_explicit_and_implicit_diffusion() {
    let meshes = ["mesh.size = [1600, 800]", "mesh.size = [1600, 16]", "mesh.size = [8000, 1000]\nmesh.stretch = 100"];
    let viscosities =
        ["turbulence.kinematic_viscosity = 10", "turbulence.kinematic_viscosity = 300\nturbulence.prandtl = 0.33"];
    let common = ["turbulence.model = 'constant'\natmosphere.brunt_vaisala = 0.01"];
    assert_stable(combinations(&[&[PLANE], &meshes, &common, &viscosities, &["", WINDS[2]], &["", PISO]]));
}

#[test]
fn both_schemes_are_stable_at_rest_over_steep_ground() {
    let mesh = "mesh.cells = [8, 6]\nmesh.periodic = ['x']";
    let hills = [
        "mesh.size = [4000, 4000]\nmesh.terrain = '600 * sin(2*pi*x/4000)'",
        "mesh.size = [40000, 8000]\nmesh.stretch = 20\nmesh.terrain = '1000 * sin(2*pi*x/40000)'",
    ];
    assert_stable(combinations(&[&[mesh], &hills, &[STRATIFIED], &["", PISO]]));
}

#[test]
fn piso_is_stable_in_deep_atmospheres() {
    let meshes = ["mesh.size = [16000, 30000]", "mesh.size = [640000, 20000]", "mesh.size = [4000, 2000]"];
    let layered = [ISOTHERMAL, STRATIFIED];
    let calm = combinations(&[&[PLANE], &[PISO], &meshes, &layered, &WINDS[..2]]);
    assert_stable(calm.into_iter().chain(combinations(&[&[PLANE], &[PISO], &meshes[1..], &layered, &WINDS[2..3]])));
}
