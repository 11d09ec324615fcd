//! Areas, volumes and centroids.
//!
//! A face, which may be warped, is a fan of triangles about the mean of its nodes. Its two cells
//! therefore see one surface, and the area vectors of a cell sum to zero.

use super::{Point, Shape, cross, difference, dot, length, scaled, sum};

/// The area vector and the centroid of the face through `corners`; with two, of an edge 1 m deep.
pub fn face(corners: &[Point]) -> (Point, Point) {
    let middle = mean(corners);
    let area = facets(corners, middle).fold([0.0; 3], |total, (area, _)| sum(total, area));
    let moment = facets(corners, middle).fold([0.0; 3], |total, (part, at)| sum(total, scaled(at, dot(part, area))));
    (area, sum(middle, scaled(moment, 1.0 / dot(area, area))))
}

/// The standard deviation of each coordinate over the face through `corners`, about its `centre`.
pub fn spread(corners: &[Point], centre: Point) -> [f32; 3] {
    let (middle, count) = (mean(corners), corners.len());
    let (mut moments, mut whole) = ([0.0; 3], 0.0);
    for index in 0..if count == 2 { 1 } else { count } {
        let [a, b, c] = [corners[index], corners[(index + 1) % count], middle].map(|it| difference(it, centre));
        let area = if count == 2 { 1.0 } else { length(cross(difference(a, c), difference(b, c))) };
        let variance = |i: usize| match count {
            2 => (a[i] - b[i]).powi(2) / 12.0,
            _ => (a[i].powi(2) + b[i].powi(2) + c[i].powi(2) + (a[i] + b[i] + c[i]).powi(2)) / 12.0,
        };
        (moments, whole) = (sum(moments, scaled([0, 1, 2].map(variance), area)), whole + area);
    }
    moments.map(|moment| (moment / whole).sqrt() as f32)
}

/// The signed volume and the centroid of a cell of a fixed shape, as cones from the mean of its nodes to its facets.
///
/// In d dimensions a cone has the volume (area · offset) / d, and its centroid lies d / (d + 1) of
/// the way from its apex to the centroid of its base.
pub fn cell(shape: Shape, corners: &[Point]) -> (f64, Point) {
    let dimensions = if shape.sides()[0].len() == 2 { 2.0 } else { 3.0 };
    let apex = mean(corners);
    let (mut volume, mut moment) = (0.0, [0.0; 3]);
    for side in shape.sides() {
        for (area, offset) in facets(&pick(corners, side)[..side.len()], apex) {
            let cone = dot(area, offset) / dimensions;
            volume += cone;
            moment = sum(moment, scaled(offset, cone * dimensions / (dimensions + 1.0)));
        }
    }
    (volume, sum(apex, scaled(moment, 1.0 / volume)))
}

/// The area vector and the centroid of one of `shape.sides()`.
pub fn side(corners: &[Point], side: &[usize]) -> (Point, Point) {
    face(&pick(corners, side)[..side.len()])
}

/// The distance of the farthest corner from the first.
pub fn diameter(corners: &[Point]) -> f64 {
    corners.iter().map(|&corner| length(difference(corner, corners[0]))).fold(0.0, f64::max)
}

/// The flat pieces of a face: their area vectors, and their centroids relative to `origin`.
pub fn facets(corners: &[Point], origin: Point) -> impl Iterator<Item = (Point, Point)> {
    let middle = mean(corners);
    let count = if corners.len() > 3 { corners.len() } else { 1 };
    let triangle = move |a: Point, b: Point, c: Point| {
        let area = scaled(cross(difference(b, a), difference(c, a)), 0.5);
        (area, mean(&[a, b, c].map(|corner| difference(corner, origin))))
    };
    (0..count).map(move |index| match *corners {
        [a, b] => ([b[2] - a[2], 0.0, a[0] - b[0]], difference(middle, origin)),
        [a, b, c] => triangle(a, b, c),
        _ => triangle(middle, corners[index], corners[(index + 1) % count]),
    })
}

fn pick(corners: &[Point], side: &[usize]) -> [Point; 4] {
    std::array::from_fn(|index| corners[side[index % side.len()]])
}

pub fn mean(points: &[Point]) -> Point {
    points.iter().copied().fold([0.0; 3], sum).map(|total| total / points.len() as f64)
}
