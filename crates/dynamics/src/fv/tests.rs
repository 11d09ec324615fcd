//! The observed order of the operators.

use std::f64::consts::TAU;
use std::path::Path;
use std::rc::Rc;

use gea_case::Case;
use gea_mesh::{Domain, Field, Mesh};
use gea_parallel::World;

use super::advection::{Advection, AdvectionLoop, Bounded, Cubic, Linear, Stencil, Upwind3, Upwind5};
use super::{Cell, Cursor, Grid, Interpolator};

const FLAT: &str = "";
const WARPED: &str = "terrain = '0.1 * sin(2*pi*x)'\nstretch = 2";

/// The unit square, periodic in x.
fn grid(world: &World, cells: usize, shape: &str) -> Grid<f64, 2> {
    let text = format!(
        "[mesh]\nsize = [1, 1]\ncells = [{cells}, {cells}]\nperiodic = ['x']\n{shape}\n[atmosphere]\ntheta = 300\n[time]\nend = 1"
    );
    let domain = Domain::new(&Case::from_text(&text, Path::new("."), &[]).unwrap().case.mesh, world).unwrap();
    let part = domain.parts(&domain.partition(1).unwrap(), world).swap_remove(0);
    Grid::new(Rc::new(Mesh::new(part, &[false; 6], world)))
}

fn wave([x, _, z]: [f64; 3]) -> f64 {
    (TAU * x).sin() * z.exp()
}

fn sample(grid: &Grid<f64, 2>, function: impl Fn([f64; 3]) -> f64) -> Field {
    let field = grid.field();
    grid.cells().for_each(|cell| field[cell.place].set(function(cell.centre)));
    field
}

/// The order of the largest `error` away from the walls, whose ghosts are left empty here.
fn order(world: &World, shape: &str, errors: impl Fn(&Grid<f64, 2>) -> Vec<f64>) -> f64 {
    let [coarse, fine] = [32, 64].map(|cells| {
        let grid = grid(world, cells, shape);
        let inside = grid.cells().zip(errors(&grid)).filter(|(cell, _)| (0.3..0.7).contains(&cell.centre[2]));
        inside.map(|(_, error)| error.abs()).fold(0.0, f64::max)
    });
    (coarse / fine).log2()
}

fn gradient_errors(grid: &Grid<f64, 2>) -> Vec<f64> {
    let field = sample(grid, wave);
    let error = |(cell, [x, _, z]): (Cell<f64, 2>, [f64; 3])| {
        let gradient = cell.gradient(&field);
        (gradient[0] - TAU * (TAU * x).cos() * z.exp()).hypot(gradient[1] - wave([x, 0.0, z]))
    };
    Cell::all(grid).zip(grid.cells().map(|cell| cell.centre)).map(error).collect()
}

fn laplacian_errors(grid: &Grid<f64, 2>) -> Vec<f64> {
    let (field, gradient) = (sample(grid, wave), grid.vector_field());
    Cell::all(grid).for_each(|cell: Cell<f64, 2>| cell.set(&gradient, cell.gradient(&field)));
    let outflow =
        |cell: Cell<f64, 2>| cell.sides().map(|side| side.flux_along(side.jump(&field), &gradient)).sum::<f64>();
    let exact = sample(grid, |point| (1.0 - TAU * TAU) * wave(point));
    Cell::all(grid).map(|cell: Cell<f64, 2>| outflow(cell) * cell.inverse_volume() - cell.get(&exact)).collect()
}

/// Of the face values for a wind along x: the error of their difference if `as_flux`, else their own.
fn advection_errors(grid: &Grid<f64, 2>, scheme: Rc<dyn AdvectionLoop>, wind: f64, as_flux: bool) -> Vec<f64> {
    let (field, flux, interpolator) = ([sample(grid, wave)], grid.face_field(), Interpolator::new(grid, scheme, 1));
    flux.iter().for_each(|flux| flux.set(wind));
    let spacing = 1.0 / grid.columns as f64;
    let error = |(cell, [x, _, z]): (Cell<f64, 2>, [f64; 3])| {
        interpolator.fill(grid.locate(cell.ordinal()).0, &field, &flux);
        let [west, east] = [0, 1].map(|side| cell.side(side).get(&interpolator.values[0]));
        if as_flux {
            (east - west) / spacing - TAU * (TAU * x).cos() * z.exp()
        } else {
            east - wave([x + spacing / 2.0, 0.0, z])
        }
    };
    Cell::all(grid).zip(grid.cells().map(|cell| cell.centre)).map(error).collect()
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

#[test]
fn the_bounded_scheme_is_third_order_on_a_slope_and_upwind_at_a_peak() {
    let stencil = |far_upwind, upwind, downwind| Stencil {
        farthest_upwind: 0.0,
        far_upwind,
        upwind,
        downwind,
        far_downwind: 0.0,
    };
    for sign in [1.0, -1.0] {
        let slope = stencil(sign, 2.0 * sign, 3.5 * sign);
        assert_eq!(Bounded.face_value(slope), Upwind3.face_value(slope));
        assert_eq!(Bounded.face_value(stencil(0.0, sign, 0.5 * sign)), sign);
        assert_eq!(Bounded.face_value(stencil(0.0, 0.125 * sign, 8.0 * sign)), 0.25 * sign);
        assert_eq!(Bounded.face_value(stencil(0.0, 8.0 * sign, 8.125 * sign)), 8.125 * sign);
    }
}
