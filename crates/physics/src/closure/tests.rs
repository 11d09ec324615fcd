use super::*;
use gea_input::Parameters;

const CK: f64 = 0.21;
const CE: f64 = 1.048;

fn parameters(keys: &str) -> Parameters {
    Parameters::from_text(&format!("ck = {CK}\n{keys}"))
}

fn flow(gradient: [[f64; 3]; 3]) -> LocalFlow {
    LocalFlow { density: 1.2, gradient, filter_width: 50.0, ..LocalFlow::default() }
}

fn shear(rate: f64) -> LocalFlow {
    flow([[0.0, 0.0, rate], [0.0; 3], [0.0; 3]])
}

fn smagorinsky(flow: &LocalFlow) -> f64 {
    Closure::viscosity(&Smagorinsky::new(&parameters("prandtl = 0.5")).unwrap(), flow)
}

fn evolved(mut flow: LocalFlow, step: f64, steps: usize) -> (f64, f64) {
    let closure = KEquation::new(&parameters("prandtl = 0.5")).unwrap();
    (0..steps).for_each(|_| flow.k = Closure::evolve(&closure, &flow, step));
    (flow.k, Closure::viscosity(&closure, &flow))
}

fn assert_close(value: f64, expected: f64) {
    assert!((value - expected).abs() <= 1e-12 * expected.abs(), "{value} is not {expected}");
}

#[test]
fn smagorinsky_in_pure_shear() {
    assert_close(smagorinsky(&shear(-0.02)), 1.2 * CK * (CK / CE).sqrt() * 2500.0 * 0.02);
}

#[test]
fn solid_rotation_makes_no_eddies() {
    let rotation = flow([[0.0, 0.3, -0.2], [-0.3, 0.0, 0.1], [0.2, -0.1, 0.0]]);
    assert_eq!(smagorinsky(&rotation), 0.0);
    assert_eq!(evolved(rotation, 1.0, 10), (0.0, 0.0));
}

#[test]
fn uniform_k_decays_as_the_inverse_square_of_time() {
    let expected = (0.5 + CE * 300.0 / (2.0 * 50.0)).powi(-2);
    assert_close(evolved(LocalFlow { k: 4.0, ..shear(0.0) }, 10.0, 30).0, expected);
}

#[test]
fn the_equilibrium_of_k_is_smagorinsky() {
    let strain = flow([[0.01, 0.03, 0.0], [0.0, 0.02, -0.01], [0.04, 0.0, -0.03]]);
    for flow in [shear(0.02), strain, LocalFlow { stratification: 1e-4, ..shear(0.02) }] {
        assert_close(evolved(LocalFlow { k: 1e-3, ..flow }, 5.0, 5000).1, smagorinsky(&flow));
    }
}

#[test]
fn stratification_past_the_critical_richardson_number_ends_the_eddies() {
    let stable = LocalFlow { stratification: 0.51 * 0.02 * 0.02, k: 1.0, ..shear(0.02) };
    assert_eq!(smagorinsky(&stable), 0.0);
    assert_eq!(evolved(stable, 1000.0, 1000).0, 0.0);
}
