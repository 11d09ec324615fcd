//! Exact solutions, to which `rk3` must converge at second order or better, in space and in time.

use std::f64::consts::PI;

use crate::common::{Job, Run};
use crate::support::*;

/// Second order, less what higher terms can take from it at these resolutions.
const ORDER: f64 = 1.8;

/// A case, and some of its fields at its end.
struct Solution<const N: usize> {
    job: Job,
    names: [&'static str; N],
    exact: Box<dyn Fn(Point) -> [f64; N]>,
}

impl<const N: usize> Solution<N> {
    fn new(job: Job, names: [&'static str; N], exact: impl Fn(Point) -> [f64; N] + 'static) -> Self {
        Self { job, names, exact: Box::new(exact) }
    }

    fn run(&self, cells: &[usize], step: f64) -> Run {
        run(&self.job.set(format!("mesh.cells={cells:?}")).set(format!("time.step={step}")))
    }

    /// The worst relative error among the fields.
    fn error(&self, run: &Run) -> f64 {
        let exact = |index: usize| sampled(run, |point| (self.exact)(point)[index]);
        largest((0..N).map(|index| relative_error(&run.field(self.names[index]), &exact(index))))
    }

    /// From a mesh of `cells` to one four times as fine, whose error is within `bound`. An axis of one cell stays so.
    #[track_caller]
    fn assert_order_in_space(&self, cells: &[usize], step: f64, bound: f64) {
        let finer: Vec<usize> = cells.iter().map(|&count| if count > 1 { 4 * count } else { 1 }).collect();
        let [coarse, fine] = [cells, &finer].map(|cells| self.error(&self.run(cells, step)));
        assert_below("the error on the finer mesh", fine, bound);
        assert_order((coarse / fine).log(4.0));
    }

    /// From `step`, its half and its quarter, whose error is within `bound`. Differences between the runs leave out
    /// the error of the mesh.
    #[track_caller]
    fn assert_order_in_time(&self, cells: &[usize], step: f64, bound: f64) {
        let runs = [1.0, 2.0, 4.0].map(|parts| self.run(cells, step / parts));
        assert_below("the error at the shortest step", self.error(&runs[2]), bound);
        let [long, short] = [0, 1].map(|index| {
            largest(self.names.map(|name| relative_error(&runs[index].field(name), &runs[index + 1].field(name))))
        });
        assert_order((long / short).log2());
    }
}

#[track_caller]
fn assert_order(order: f64) {
    println!("order {order:.2}");
    assert!(order >= ORDER, "the order is {order}");
}

fn stokes_layer() -> Solution<1> {
    Solution::new(case("stokes", &[WEIGHTLESS, "mesh.size=[1000, 100]"]), ["u"], |[_, _, z]| [diffused(z, 1.0, 200.0)])
}

// Each bound on an error is two or three times what central differences leave on that mesh.

#[test]
fn stokes_layer_is_second_order_in_space() {
    stokes_layer().assert_order_in_space(&[1, 16], 0.25, 5e-4);
}

/// At diffusion numbers from 16 to 4, where the jump at the start must not ring on.
#[test]
fn stokes_layer_is_second_order_in_time() {
    stokes_layer().assert_order_in_time(&[1, 200], 4.0, 3e-4);
}

/// The spiral under 1 m/s, and on it the gravest inertial oscillation, which turns at f and decays at νm².
fn ekman_spiral() -> Solution<2> {
    let swinging = [
        WEIGHTLESS,
        "mesh.size=[100000, 100000, 3000]",
        "atmosphere.wind=[1, 0, 0]",
        "initial.velocity=['sin(pi*z/6000) / 4 - exp(-s) * cos(s)', 'exp(-s) * sin(s)', 0]",
    ];
    Solution::new(case("ekman", &swinging), ["u", "v"], |[_, _, z]| {
        let (m, time) = (PI / 6000.0, 20000.0);
        let swing = (m * z).sin() / 4.0 * (-5.0 * m * m * time).exp();
        [spiral(z)[0] + swing * f64::cos(1e-4 * time), spiral(z)[1] - swing * f64::sin(1e-4 * time)]
    })
}

#[test]
fn the_ekman_spiral_is_second_order_in_space() {
    ekman_spiral().assert_order_in_space(&[1, 1, 30], 25.0, 4e-3);
}

#[test]
fn the_ekman_spiral_is_second_order_in_time() {
    ekman_spiral().assert_order_in_time(&[1, 1, 120], 800.0, 4e-3);
}

/// The flow starts from rest toward a parabola of 0.1 m/s. Its pressure gradient, 8νU/H², is that of a geostrophic wind
/// across the channel, with so small an f that the Coriolis force itself changes u by a millionth.
fn poiseuille_flow() -> Solution<1> {
    let channel = [
        WEIGHTLESS,
        "mesh={size=[1000, 1000, 100], periodic=['x', 'y']}",
        "atmosphere={}",
        "boundary.top=no-slip",
        "forcing.coriolis={parameter=1e-6, geostrophic_wind=[0, -80]}",
        "time.end=1000",
    ];
    Solution::new(case("stokes", &channel), ["u"], |[_, _, z]| {
        let mode =
            |n: f64| 32.0 / (n * PI).powi(3) * (n * PI * z / 100.0).sin() * (-(n * PI / 100.0).powi(2) * 1000.0).exp();
        [0.1 * (4.0 * z / 100.0 * (1.0 - z / 100.0) - mode(1.0) - mode(3.0) - mode(5.0))]
    })
}

#[test]
fn poiseuille_flow_is_second_order_in_space() {
    poiseuille_flow().assert_order_in_space(&[1, 1, 8], 2.0, 4e-3);
}

#[test]
fn poiseuille_flow_is_second_order_in_time() {
    poiseuille_flow().assert_order_in_time(&[1, 1, 128], 40.0, 1e-3);
}

/// Vortices of 1 m/s, which decay at 2νk² as the `wind` carries them. Compressibility changes them by M² = 1e-5.
fn taylor_green(wind: f64, viscosity: f64) -> Solution<2> {
    let viscous = [
        "mesh={size=[1000, 500], periodic=['x']}",
        "variables.k='2*pi/1000'",
        "initial.velocity=['sin(k*x) * cos(k*z)', '-cos(k*x) * sin(k*z)']",
        &format!("atmosphere.wind=[{wind}, 0]"),
        &format!("turbulence={{model='constant', kinematic_viscosity={viscosity}}}"),
    ];
    Solution::new(case("vortices", &viscous), ["u", "w"], move |[x, _, z]| {
        let (k, time) = (2.0 * PI / 1000.0, 400.0);
        let (phase, left) = (k * (x - wind * time), (-2.0 * viscosity * k * k * time).exp());
        [wind + left * phase.sin() * (k * z).cos(), -left * phase.cos() * (k * z).sin()]
    })
}

#[test]
fn taylor_green_vortices_are_second_order_in_space() {
    taylor_green(0.0, 20.0).assert_order_in_space(&[12, 6], 0.25, 2.5e-3);
}

#[test]
fn taylor_green_vortices_are_second_order_in_time() {
    taylor_green(0.0, 20.0).assert_order_in_time(&[32, 16], 8.0, 5e-3);
}

#[test]
fn taylor_green_vortices_in_a_wind_are_second_order_in_space() {
    taylor_green(1.0, 5.0).assert_order_in_space(&[8, 4], 0.5, 1.2e-3);
}

#[test]
fn taylor_green_vortices_in_a_wind_are_second_order_in_time() {
    taylor_green(1.0, 5.0).assert_order_in_time(&[64, 32], 4.0, 5e-4);
}

/// A standing normal mode between lids 30 km apart, four scale heights of air at 250 K. It starts at the phase at which
/// it is all velocity:
///
/// w = ŵ cos kx cos ωt, with ŵ ∝ exp(z/2H) sin mz; u = k (gŵ − c²ŵ′) / (c²k² − ω²) sin kx cos ωt;
///
/// where ω⁴ − ω²c² (k² + m² + 1/4H²) + c²k²N² = 0. The `root` is +1 for sound and −1 for the gravity wave.
fn normal_mode(root: f64, time: f64) -> Solution<3> {
    let (g, r, cp, temperature) = (9.81, 287.0, 1002.5, 250.0);
    let (c2, n2, growth) = (cp / (cp - r) * r * temperature, g * g / (cp * temperature), g / (2.0 * r * temperature));
    let (k, m, amplitude) = (2.0 * PI / 60000.0, PI / 30000.0, 1e-4);
    let half = c2 * (k * k + m * m + growth * growth) / 2.0;
    let omega = f64::sqrt(half + root * f64::sqrt(half * half - c2 * k * k * n2));
    let [sine, cosine] = [g - c2 * growth, -c2 * m].map(|part| k * part / (c2 * k * k - omega * omega));
    let job = Job::text(&format!(
        "mesh = {{ size = [60000, 30000], periodic = ['x'] }}
        atmosphere = {{ theta = {temperature}, brunt_vaisala = {} }}
        variables = {{ a = '{amplitude} * exp({growth} * z)', kx = '{k} * x', mz = '{m} * z' }}
        initial.velocity = ['a * (({sine}) * sin(mz) + ({cosine}) * cos(mz)) * sin(kx)', 'a * sin(mz) * cos(kx)']
        time.end = {time}",
        n2.sqrt()
    ));
    Solution::new(job, ["u", "w", "theta_perturbation"], move |[x, _, z]| {
        let (a, (sin, cos)) = (amplitude * (growth * z).exp(), (omega * time).sin_cos());
        let (u, w) =
            (a * (sine * (m * z).sin() + cosine * (m * z).cos()) * (k * x).sin(), a * (m * z).sin() * (k * x).cos());
        let lapse = temperature * (n2 * z / g).exp() * n2 / g;
        [u * cos, w * cos, -lapse * w * sin / omega]
    })
}

/// After about 1⅛ periods, when an error of phase shows in every field.
fn gravity_wave() -> Solution<3> {
    normal_mode(-1.0, 540.0)
}

/// Likewise.
fn sound_wave() -> Solution<3> {
    normal_mode(1.0, 140.0)
}

#[test]
fn a_deep_gravity_wave_is_second_order_in_space() {
    gravity_wave().assert_order_in_space(&[16, 8], 0.5, 0.03);
}

#[test]
fn a_deep_gravity_wave_is_second_order_in_time() {
    gravity_wave().assert_order_in_time(&[128, 64], 20.0, 0.015);
}

#[test]
fn a_deep_sound_wave_is_second_order_in_space() {
    sound_wave().assert_order_in_space(&[16, 8], 0.125, 0.04);
}

/// At steps that resolve sound on the mesh. Longer ones damp it on purpose.
#[test]
fn a_deep_sound_wave_is_second_order_in_time() {
    sound_wave().assert_order_in_time(&[128, 64], 0.5, 0.015);
}
