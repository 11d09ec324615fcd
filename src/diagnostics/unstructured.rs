//! Linear interpolation on an unstructured mesh: the value of the cell that holds a point, carried to the
//! point by a least-squares gradient over the cells that share a node with it.

use std::collections::{BTreeSet, HashMap};

use gea_mesh::elements::{Across, Cell, ElementMesh, Point, difference, dot, scaled, sum};
use gea_mesh::{Elements, Unstructured};
use gea_parallel::World;

use super::stencil::Stencil;

/// How far beyond a face a point may lie, over the distance from the cell's centre to that face.
/// It closes the gaps between the planes of warped faces, and admits points on a hill that flat faces only approximate.
const MARGIN: f64 = 0.1;

/// A point by its index, how far it lies beyond its host's faces, that cell's id, and the stencil there.
type Offer = (usize, f64, u64, Stencil);

/// The stencil of each point; none for one that no cell holds. Collective.
pub fn stencils(mesh: &Unstructured, points: &[Point], world: &World) -> Vec<Option<Stencil>> {
    let mut all = world.gather(mesh.elements().map_or(Vec::new(), |elements| offers(elements, points))).concat();
    all.sort_by(|a, b| (a.1, a.2).partial_cmp(&(b.1, b.2)).expect("an excess is under the margin"));
    let mut stencils = vec![None; points.len()];
    all.into_iter().rev().for_each(|(point, .., stencil)| stencils[point] = Some(stencil));
    world.broadcast(0, Some(stencils))
}

fn offers(elements: Elements, points: &[Point]) -> Vec<Offer> {
    let (mesh, hosts) = (elements.mesh, hosts(elements, points));
    let mut cells_at: HashMap<u32, Vec<usize>> =
        hosts.iter().flatten().flat_map(|host| mesh.cells[host.1].nodes()).map(|&node| (node, Vec::new())).collect();
    for (index, cell) in mesh.cells.iter().enumerate() {
        for node in cell.nodes() {
            cells_at.entry(*node).and_modify(|cells| cells.push(index));
        }
    }
    let offer = |point: usize, (excess, host): (f64, usize)| {
        let around = mesh.cells[host].nodes().iter().flat_map(|node| &cells_at[node]);
        let neighbours = around.copied().filter(|&cell| cell != host).collect();
        (point, excess, elements.id(host), fit(elements, host, &neighbours, points[point]))
    };
    hosts.iter().enumerate().filter_map(|(point, host)| host.map(|host| offer(point, host))).collect()
}

/// For each point, its excess and the cell that it lies deepest in.
fn hosts(elements: Elements, points: &[Point]) -> Vec<Option<(f64, usize)>> {
    let (mesh, mut candidates) = (elements.mesh, candidates(elements.mesh, points));
    for face in &mesh.faces {
        let neighbour = if let Across::Cell(cell) = face.across { Some(cell) } else { None };
        let beyond = neighbour.map(|cell| (cell, difference(face.centre, face.shift(&mesh.periods))));
        for (cell, centre) in beyond.into_iter().chain([(face.owner, face.centre)]) {
            let cell = cell as usize;
            let depth = dot(face.area, difference(centre, mesh.cells[cell].centre));
            for (point, excess) in &mut candidates[cell] {
                *excess = excess.max(dot(face.area, difference(points[*point], centre)) / depth);
            }
        }
    }
    let mut best = vec![(MARGIN, None); points.len()];
    for (cell, held) in candidates.into_iter().enumerate().filter(|(cell, _)| elements.surrounds(*cell)) {
        for (point, excess) in held {
            if excess < best[point].0 {
                best[point] = (excess, Some(cell));
            }
        }
    }
    best.into_iter().map(|(excess, host)| Some((excess, host?))).collect()
}

/// For each cell, the points near its bounding box, each with the least possible excess.
fn candidates(mesh: &ElementMesh, points: &[Point]) -> Vec<Vec<(usize, f64)>> {
    let sorted = [0, 1, 2].map(|axis| {
        let mut order: Vec<usize> = (0..points.len()).collect();
        order.sort_by(|&a, &b| points[a][axis].total_cmp(&points[b][axis]));
        order
    });
    let near = |cell: &Cell| {
        let [low, high] = mesh.extent(cell);
        let margin = scaled(difference(high, low), MARGIN);
        let (low, high) = (difference(low, margin), sum(high, margin));
        let slabs = [0, 1, 2].map(|axis| {
            let rest = &sorted[axis][sorted[axis].partition_point(|&point| points[point][axis] < low[axis])..];
            &rest[..rest.partition_point(|&point| points[point][axis] <= high[axis])]
        });
        let inside = |&&point: &&usize| (0..3).all(|axis| (low[axis]..=high[axis]).contains(&points[point][axis]));
        let fewest = slabs.into_iter().min_by_key(|slab| slab.len()).unwrap_or_default();
        fewest.iter().filter(inside).map(|&point| (point, -1.0)).collect()
    };
    mesh.cells.iter().map(near).collect()
}

/// Weights for φ(point) = φ_host + g · r, where g minimises Σ (φ_n − φ_host − g · d_n)² / |d_n|²
/// over the neighbours, and r and d_n lead from the host's centre to the point and to theirs.
fn fit(elements: Elements, host: usize, neighbours: &BTreeSet<usize>, point: Point) -> Stencil {
    // Makes the gradient zero along a direction without neighbours, as y is in 2D.
    const RIDGE: f64 = 1e-10;
    let (cells, centre) = (&elements.mesh.cells, elements.mesh.cells[host].centre);
    let links = || neighbours.iter().map(|&cell| (elements.id(cell), difference(cells[cell].centre, centre)));
    let mut matrix = [[RIDGE, 0.0, 0.0], [0.0, RIDGE, 0.0], [0.0, 0.0, RIDGE]];
    for (_, link) in links() {
        matrix = [0, 1, 2].map(|row| sum(matrix[row], scaled(link, link[row] / dot(link, link))));
    }
    let reach = solve(matrix, difference(point, centre));
    let mut stencil: Stencil = links().map(|(id, link)| (id, dot(link, reach) / dot(link, link))).collect();
    stencil.push((elements.id(host), 1.0 - stencil.iter().map(|(_, weight)| weight).sum::<f64>()));
    stencil
}

/// Gauss-Jordan elimination, which needs no pivoting on a positive definite matrix.
fn solve(mut matrix: [Point; 3], mut right: Point) -> Point {
    for pivot in 0..3 {
        for row in (0..3).filter(|&row| row != pivot) {
            let factor = matrix[row][pivot] / matrix[pivot][pivot];
            matrix[row] = difference(matrix[row], scaled(matrix[pivot], factor));
            right[row] -= factor * right[pivot];
        }
    }
    [0, 1, 2].map(|row| right[row] / matrix[row][row])
}
