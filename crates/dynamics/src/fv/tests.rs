//! The observed order of the operators.

use std::f64::consts::TAU;
use std::path::Path;
use std::rc::Rc;

use gea_case::Case;
use gea_mesh::{Domain, Field, Mesh};
use gea_parallel::World;
use gea_physics::advection::{AdvectionLoop, Cubic, Linear, Upwind3, Upwind5};

use super::{Cell, Grid, Interpolator, Position, RunView};

const FLAT: &str = "";
const WARPED: &str = "terrain = '0.1 * sin(2*pi*x)'\nstretch = 2";

/// The unit square, periodic in x.
fn grid(world: &World, cells: usize, shape: &str) -> Grid<2> {
    let text = format!(
        "[mesh]\nsize = [1, 1]\ncells = [{cells}, {cells}]\nperiodic = ['x']\n{shape}\n[atmosphere]\ntheta = 300\n[time]\nend = 1"
    );
    let domain = Domain::new(&Case::from_text(&text, Path::new("."), &[]).unwrap().case.mesh, world).unwrap();
    let part = domain.parts(&domain.partition(1).unwrap(), world).swap_remove(0);
    Grid::new(Mesh::new(part, &[false; 6], world))
}

fn wave([x, _, z]: [f64; 3]) -> f64 {
    (TAU * x).sin() * z.exp()
}

fn sample(grid: &Grid<2>, function: impl Fn([f64; 3]) -> f64) -> Field {
    let mut field = grid.field();
    grid.cells().for_each(|cell| field.put(cell.place, function(cell.centre)));
    field
}

/// The order of the largest `error` away from the walls, whose ghosts are left empty here.
fn order(world: &World, shape: &str, errors: impl Fn(&Grid<2>) -> Vec<f64>) -> f64 {
    let [coarse, fine] = [32, 64].map(|cells| {
        let grid = grid(world, cells, shape);
        let inside = grid.cells().zip(errors(&grid)).filter(|(cell, _)| (0.3..0.7).contains(&cell.centre[2]));
        inside.map(|(_, error)| error.abs()).fold(0.0, f64::max)
    });
    (coarse / fine).log2()
}

fn gradient_errors(grid: &Grid<2>) -> Vec<f64> {
    let field = sample(grid, wave);
    let error = |(cell, [x, _, z]): (Cell<f64, 2>, [f64; 3])| {
        let gradient = cell.gradient(&field);
        (gradient[0] - TAU * (TAU * x).cos() * z.exp()).hypot(gradient[1] - wave([x, 0.0, z]))
    };
    grid.all().zip(grid.cells().map(|cell| cell.centre)).map(error).collect()
}

fn laplacian_errors(grid: &Grid<2>) -> Vec<f64> {
    let (field, mut gradient) = (sample(grid, wave), grid.vector_field());
    grid.all().for_each(|cell: Cell<f64, 2>| cell.set(&mut gradient, cell.gradient(&field)));
    let outflow =
        |cell: Cell<f64, 2>| cell.sides().map(|side| side.flux_along(side.jump(&field), &gradient)).sum::<f64>();
    let exact = sample(grid, |point| (1.0 - TAU * TAU) * wave(point));
    grid.all().map(|cell: Cell<f64, 2>| outflow(cell) * cell.inverse_volume() - cell.get(&exact)).collect()
}

/// Of the face values for a wind along x: the error of their difference if `as_flux`, else their own.
fn advection_errors(grid: &Grid<2>, scheme: Rc<dyn AdvectionLoop>, wind: f64, as_flux: bool) -> Vec<f64> {
    let (field, mut flux, mut interpolator) =
        ([sample(grid, wave)], grid.face_field(), Interpolator::new(grid, vec![scheme]));
    flux.fill(wind as gea_simd::Scalar);
    let spacing = 1.0 / grid.columns as f64;
    let error = |(cell, [x, _, z]): (Cell<f64, 2>, [f64; 3])| {
        interpolator.fill(RunView::single(grid, cell.ordinal() / grid.layers as usize), &field, &flux);
        let [west, east] = [0, 1].map(|side| cell.side(side).get(interpolator.scalar()));
        if as_flux {
            (east - west) / spacing - TAU * (TAU * x).cos() * z.exp()
        } else {
            east - wave([x + spacing / 2.0, 0.0, z])
        }
    };
    grid.all().zip(grid.cells().map(|cell| cell.centre)).map(error).collect()
}

/// One test, since a process can start MPI only once.
#[test]
fn operators_converge_at_their_orders() {
    let world = World::start().unwrap();
    let check = |name: &str, observed: f64, expected: f64| {
        assert!((observed - expected).abs() < 0.15, "{name} has order {observed}")
    };
    for shape in [FLAT, WARPED] {
        check("the gradient", order(&world, shape, gradient_errors), 2.0);
        check("the Laplacian", order(&world, shape, laplacian_errors), 2.0);
    }
    let schemes: [(&str, Rc<dyn AdvectionLoop>, bool, f64); 4] = [
        ("linear", Rc::new(Linear), false, 2.0),
        ("cubic", Rc::new(Cubic), false, 4.0),
        ("upwind3", Rc::new(Upwind3), true, 3.0),
        ("upwind5", Rc::new(Upwind5), true, 5.0),
    ];
    for (name, scheme, as_flux, expected) in schemes {
        for wind in [1.0, -1.0] {
            check(name, order(&world, FLAT, |grid| advection_errors(grid, scheme.clone(), wind, as_flux)), expected);
        }
    }
}
