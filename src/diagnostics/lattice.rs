//! Multilinear interpolation between the cell centres of a box, along its terrain-following layers.

use gea_mesh::Lattice;
use gea_mesh::elements::Point;

use super::stencil::Stencil;

/// Two indices along an axis, with their weights.
pub type Pair = [(usize, f64); 2];

/// The stencil of a point within the box's bounds; none if it is under the ground.
///
/// Between a wall and the first centres the values are extrapolated, so that a linear field is
/// exact everywhere and a probe on the ground reads the surface pressure.
pub fn stencil(lattice: &Lattice, point: Point) -> Option<Stencil> {
    let [nx, ny, nz] = lattice.cells;
    let (high, place) = (lattice.bounds()[1], [0, 1].map(|axis| place(lattice, axis, point[axis])));
    let corners = product(bracket(place[0], nx + 1), bracket(place[1], ny + 1));
    let ground: f64 = corners.iter().map(|&(i, j, weight)| weight * lattice.node(i, j, 0)[2]).sum();
    if point[2] < ground - 1e-9 * (high[2] - ground) {
        return None;
    }
    let [along_x, along_y] = [0, 1].map(|axis| between_centres(lattice, axis, point[axis]));
    let columns = product(along_x, along_y);
    let centres = columns.map(|(i, j, weight)| (lattice.column(i, j), weight));
    let height = |k: usize| centres.iter().map(|(centre, weight)| weight * centre(k)[2]).sum::<f64>();
    let below = (1..nz.saturating_sub(1)).take_while(|&k| height(k) <= point[2]).count();
    let share = if nz > 1 { (point[2] - height(below)) / (height(below + 1) - height(below)) } else { 0.0 };
    let layer = |(k, share): (usize, f64)| columns.map(|(i, j, weight)| (lattice.id(i, j, k), weight * share));
    Some(bracket(below as f64 + share, nz).into_iter().flat_map(layer).collect())
}

/// The two columns along x or y that a coordinate lies between.
pub fn between_centres(lattice: &Lattice, axis: usize, at: f64) -> Pair {
    let pair = if lattice.is_periodic(axis) { wrapped_bracket } else { bracket };
    pair(place(lattice, axis, at) - 0.5, lattice.cells[axis])
}

/// A coordinate in cell widths from the first node. In 2D there is no distance along y.
fn place(lattice: &Lattice, axis: usize, at: f64) -> f64 {
    let [low, high] = lattice.bounds().map(|corner| corner[axis]);
    if high > low { (at - low) / (high - low) * lattice.cells[axis] as f64 } else { 0.5 }
}

/// The two of the indices `0..count` that are nearest to `place`.
fn bracket(place: f64, count: usize) -> Pair {
    if count == 1 {
        return [(0, 1.0), (0, 0.0)];
    }
    let first = (place as usize).min(count - 2);
    let share = place - first as f64;
    [(first, 1.0 - share), (first + 1, share)]
}

fn wrapped_bracket(place: f64, count: usize) -> Pair {
    let first = place.floor().rem_euclid(count as f64) as usize;
    let share = place - place.floor();
    [(first, 1.0 - share), ((first + 1) % count, share)]
}

fn product(along_x: Pair, along_y: Pair) -> [(usize, usize, f64); 4] {
    std::array::from_fn(|corner| {
        let ((i, a), (j, b)) = (along_x[corner % 2], along_y[corner / 2]);
        (i, j, a * b)
    })
}
