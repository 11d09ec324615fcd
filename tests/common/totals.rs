//! Mass and energy summed from the fields of a snapshot.
//!
//! The solver's own `mass_drift` and `energy_drift` come from the same fluxes as its update, so they can be zero
//! however wrong the fields are. These sums share no code with it.

use gea_case::Case;

use super::results::Run;

/// Relative. A sum over 1e5 cells loses about 1e-13, and so does the series from which the solver takes θ.
const ROUND_OFF: f64 = 1e-12;

/// In 2D, for each metre of y.
#[derive(Clone, Copy, Debug)]
pub struct Totals {
    /// Σ ρ V (kg).
    pub mass: f64,
    /// Σ ρ (cv T + |u|²/2 + g z) V (J).
    pub energy: f64,
}

impl Run {
    pub fn totals_at(&self, snapshot: usize) -> Totals {
        let gas = Case::load(&self.job.result("case.toml"), &[]).unwrap().case.settings.gas;
        let cv = gas.cp - gas.gas_constant;
        let file = hdf5_metno::File::open(&self.snapshots()[snapshot]).unwrap();
        let read = |name: &str| file.dataset(name).unwrap().read_raw::<f64>().unwrap();
        let (rho, theta, z) = (read("rho"), read("theta"), read("z"));
        let velocity = Vec::from_iter(["u", "v", "w"].into_iter().filter(|name| file.link_exists(name)).map(read));
        let mut totals = Totals { mass: 0.0, energy: 0.0 };
        for (cell, volume) in volumes(&file).into_iter().enumerate() {
            // From p = ρRT and T = θ (p/p₀)^(R/cp).
            let temperature =
                theta[cell] * (rho[cell] * gas.gas_constant * theta[cell] / 1e5).powf(gas.gas_constant / cv);
            let kinetic = velocity.iter().map(|component| component[cell].powi(2) / 2.0).sum::<f64>();
            // A flat box has one z for each layer.
            let height = z[cell / (rho.len() / z.len())];
            totals.mass += rho[cell] * volume;
            totals.energy += rho[cell] * (cv * temperature + kinetic + gas.gravity * height) * volume;
        }
        totals
    }

    /// Those of the first snapshot and of the last.
    pub fn first_and_last_totals(&self) -> (Totals, Totals) {
        let count = self.snapshots().len();
        assert!(count > 1, "one snapshot shows no change");
        (self.totals_at(0), self.totals_at(count - 1))
    }

    /// Asserts that the first and the last row of the series have the mass and energy of the written fields.
    #[track_caller]
    pub fn assert_totals_match_fields(&self) {
        let ((first, last), mass, energy) = (self.first_and_last_totals(), self.series("mass"), self.series("energy"));
        for (row, totals) in [(0, first), (mass.len() - 1, last)] {
            assert_same("the mass of the series and of the fields", mass[row], totals.mass);
            assert_same("the energy of the series and of the fields", energy[row], totals.energy);
        }
    }

    /// For a closed domain.
    #[track_caller]
    pub fn assert_fields_keep_mass(&self) {
        let (first, last) = self.first_and_last_totals();
        assert_same("the first and the last mass", first.mass, last.mass);
    }

    /// For a closed domain without sources, under `rk3`.
    #[track_caller]
    pub fn assert_fields_keep_mass_and_energy(&self) {
        let (first, last) = self.first_and_last_totals();
        assert_same("the first and the last mass", first.mass, last.mass);
        assert_same("the first and the last energy", first.energy, last.energy);
    }
}

#[track_caller]
fn assert_same(what: &str, one: f64, other: f64) {
    assert!((one / other - 1.0).abs() < ROUND_OFF, "{what} differ: {one} and {other}");
}

/// The volume of each cell, from the mesh in the file.
fn volumes(file: &hdf5_metno::File) -> Vec<f64> {
    let read = |name: &str| file.dataset(name).and_then(|array| array.read_raw::<f64>());
    if let Ok(volumes) = read("cell_volume") {
        return volumes;
    }
    let (nz, ny, nx, is_3d) = match file.dataset("rho").unwrap().shape()[..] {
        [nz, nx] => (nz, 1, nx, false),
        [nz, ny, nx] => (nz, ny, nx, true),
        _ => panic!("not a box"),
    };
    let node: Box<dyn Fn(usize, usize, usize) -> [f64; 3]> = match read("mesh/nodes") {
        Ok(nodes) if is_3d => Box::new(move |i, j, k| nodes.as_chunks().0[(k * (ny + 1) + j) * (nx + 1) + i]),
        Ok(nodes) => Box::new(move |i, j, k| {
            let [x, _, z] = nodes.as_chunks().0[k * (nx + 1) + i];
            [x, j as f64, z]
        }),
        Err(_) => {
            let [x, y, z] = ["mesh/x", "mesh/y", "mesh/z"].map(|name| read(name).unwrap());
            Box::new(move |i, j, k| [x[i], y[j], z[k]])
        }
    };
    // The area of the base times the mean of the four vertical edges.
    let volume = |cell: usize| {
        let (i, j, k) = (cell % nx, cell / nx % ny, cell / (nx * ny));
        let ([west, south, _], [east, north, _]) = (node(i, j, k), node(i + 1, j + 1, k));
        let edges =
            [(i, j), (i + 1, j), (i, j + 1), (i + 1, j + 1)].map(|(i, j)| node(i, j, k + 1)[2] - node(i, j, k)[2]);
        (east - west) * (north - south) * edges.iter().sum::<f64>() / 4.0
    };
    (0..nx * ny * nz).map(volume).collect()
}
