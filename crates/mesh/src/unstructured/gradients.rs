//! The weights that turn differences between cells into gradients.
//!
//! Both kinds are Gauss's sum of S times a difference, divided by what that sum gives for a linear field. So they are
//! exact for one, and a mesh that is squeezed along an axis keeps its weights. Least squares in plain distances would
//! take a flat triangle's level gradient from its upper and lower neighbours.

use gea_simd::{Tensor, Vector};

use crate::elements::LEAST_SPAN;
use crate::part::FaceRow;

type Matrix = Tensor<f64, 3>;

/// Between these shares of a regular mesh's determinant, the boundary fades out of the gradient from two faces.
const WIDE: [f64; 2] = [0.1, 0.3];

/// For each of a cell's `sides`, what its difference times its conductance adds to the cell's gradient.
pub fn levers(dimensions: usize, sides: &[FaceRow], is_first_order: bool) -> impl Iterator<Item = [f64; 3]> {
    let gauss = |side: &FaceRow| Vector(side.area) * side.own_share();
    let least_squares = |side: &FaceRow| Vector(side.delta) * Vector(side.area).dot(Vector(side.delta));
    let regular = sides.iter().map(|side| gauss(side).dot(Vector(side.delta))).sum::<f64>() / dimensions as f64;
    let (inverse, determinant) = invert(moments(sides.iter(), gauss), dimensions);
    let (inverse, weights): (_, fn(&FaceRow) -> _) = match determinant > LEAST_SPAN * regular.powi(dimensions as i32) {
        _ if is_first_order => (diagonal(stable_volume(sides).recip()), gauss),
        true => (inverse, gauss),
        false => (invert(moments(sides.iter(), least_squares), dimensions).0, least_squares),
    };
    sides.iter().map(move |side| inverse.map(|row| Vector(row).dot(weights(side)) / side.conductance()))
}

/// A volume, greater than the cell's own, with which its gradient has no more energy than its differences.
fn stable_volume(sides: &[FaceRow]) -> f64 {
    let mut sum = Matrix::zeros();
    for side in sides {
        let conductance = side.conductance() / side.excess();
        sum += Vector(side.area).outer(Vector(side.area)) * (side.own_share() / conductance);
    }
    (0..3).map(|row| sum[row].dot(sum[row])).sum::<f64>().sqrt()
}

fn diagonal(value: f64) -> [[f64; 3]; 3] {
    std::array::from_fn(|i| std::array::from_fn(|j| if i == j { value } else { 0.0 }))
}

/// What turns the sum of S times the difference, over the inner `sides` of a cell and of its neighbours, into a
/// gradient. Where those span too little, the boundary counts as having no gradient across it, or advection
/// would be unstable.
pub fn wide_fit(dimensions: usize, sides: &[FaceRow]) -> [[f64; 3]; 3] {
    let area = |side: &FaceRow| Vector(side.area);
    let all = moments(sides.iter(), area);
    let inner = moments(sides.iter().filter(|side| side.patch.is_none()), area);
    let span = invert(inner, dimensions).1 / (all.trace() / dimensions as f64).powi(dimensions as i32);
    let boundary = ((WIDE[1] - span) / (WIDE[1] - WIDE[0])).clamp(0.0, 1.0);
    invert(inner * (1.0 - boundary) + all * boundary, dimensions).0
}

/// Σ `weights` dᵀ.
fn moments<'a>(sides: impl Iterator<Item = &'a FaceRow>, weights: impl Fn(&FaceRow) -> Vector<f64, 3>) -> Matrix {
    let mut sum = Matrix::zeros();
    for side in sides {
        let weights = weights(side);
        (0..3).for_each(|i| sum[i] += Vector(side.delta) * weights[i]);
    }
    sum
}

/// The inverse, by cofactors, and the determinant. In 2D, y is left out.
fn invert(mut m: Matrix, dimensions: usize) -> ([[f64; 3]; 3], f64) {
    if dimensions == 2 {
        m[1][1] = 1.0;
    }
    let cofactor = |i: usize, j: usize| {
        let ([a, b], [c, d]) = ([(i + 1) % 3, (i + 2) % 3], [(j + 1) % 3, (j + 2) % 3]);
        m[a][c] * m[b][d] - m[a][d] * m[b][c]
    };
    let determinant: f64 = (0..3).map(|j| m[0][j] * cofactor(0, j)).sum();
    (std::array::from_fn(|i| std::array::from_fn(|j| cofactor(j, i) / determinant)), determinant)
}
