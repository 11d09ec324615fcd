//! Turns the elements of the highest dimension into checked, measured and ordered cells.

use std::collections::{HashMap, HashSet};

use gea_input::expression::AXES;

use super::contents::{Contents, Element, Kind};
use super::scanner::Parsed;
use crate::elements::{Cell, Point, Shape, along_curve, bounds, difference, dot, geometry, length, place};

/// A length this far below that of its element, or of the mesh, is round-off.
const NEGLIGIBLE: f64 = 1e-9;

const PHYSICAL_GROUPS: &str = "once any physical group is defined Gmsh saves no other element, so add";

pub struct Cells {
    pub dimensions: usize,
    /// Every node of the file, in the solver's axes.
    pub nodes: Vec<Point>,
    /// Each with its element's number.
    pub cells: Vec<(u64, Cell)>,
}

pub fn build(contents: &Contents, up: Option<usize>) -> Parsed<Cells> {
    let dimensions = contents.elements.iter().map(|element| element.kind.dimensions()).max().unwrap_or(0);
    let elements = distinct_elements(contents, dimensions);
    if elements.is_empty() {
        return Err(format!(
            "there are only points and lines, and no cells; mesh with `gmsh -2` or `gmsh -3`; \
             {PHYSICAL_GROUPS} a Physical Surface in 2D or a Physical Volume in 3D"
        ));
    }
    if u32::try_from(elements.len()).is_err() {
        return Err("a Gmsh mesh can have at most 2^32 cells".into());
    }
    let nodes = if dimensions == 2 { stand_upright(&contents.nodes, &elements, up)? } else { contents.nodes.clone() };
    let clockwise = if dimensions == 2 { clockwise_surfaces(&nodes, &elements) } else { HashSet::new() };
    let cell = |&(shape, element): &(Shape, &Element)| {
        let mut indices = element.nodes;
        if clockwise.contains(&element.parent.entity) {
            indices[1..shape.node_count()].reverse();
        } else if shape == Shape::Prism {
            // VTK winds a prism's triangles the other way.
            indices.swap(1, 2);
            indices.swap(4, 5);
        }
        let cell = measure(shape, indices, &nodes).map_err(|cause| {
            format!("element {}, near {}, is {cause}", element.tag, place(contents.nodes[indices[0] as usize]))
        })?;
        Ok((element.tag, cell))
    };
    let mut cells = elements.iter().map(cell).collect::<Parsed<Vec<_>>>()?;
    let extent = bounds(cells.iter().map(|(_, cell)| cell.centre));
    cells.sort_by_cached_key(|(_, cell)| along_curve(cell.centre, extent));
    Ok(Cells { dimensions, nodes, cells })
}

/// Format 2.2 repeats an element for each physical group that it is in.
fn distinct_elements(contents: &Contents, dimensions: usize) -> Vec<(Shape, &Element)> {
    let mut seen = HashSet::new();
    let cells = contents.elements.iter().filter_map(|element| match element.kind {
        Kind::Cell(shape) if element.kind.dimensions() == dimensions => Some((shape, element)),
        _ => None,
    });
    cells.filter(|(shape, element)| seen.insert((shape.node_count(), element.nodes))).collect()
}

/// Moves a 2D mesh, drawn in a plane of two axes, to the plane y = 0.
fn stand_upright(nodes: &[Point], elements: &[(Shape, &Element)], up: Option<usize>) -> Parsed<Vec<Point>> {
    let corners = |&(shape, element): &(Shape, &Element)| {
        element.nodes.into_iter().take(shape.node_count()).map(|node| nodes[node as usize])
    };
    let [low, high] = bounds(elements.iter().flat_map(corners));
    let extent = difference(high, low);
    let normal = [2, 1, 0].into_iter().min_by(|&a, &b| extent[a].total_cmp(&extent[b])).unwrap_or(2);
    let level = nodes[elements[0].1.nodes[0] as usize][normal];
    let strays = |corner: Point| (corner[normal] - level).abs() > NEGLIGIBLE * length(extent);
    if let Some((_, element)) = elements.iter().find(|element| corners(element).any(strays)) {
        return Err(format!(
            "element {} leaves the plane, but there are no 3D elements; draw a 2D mesh in the x-y or the x-z plane, \
             or mesh a 3D one with `gmsh -3`; {PHYSICAL_GROUPS} a Physical Volume",
            element.tag
        ));
    }
    let up = up.unwrap_or(if normal == 2 { 1 } else { 2 });
    if up == normal {
        return Err(format!("it is 2D and has no extent along {}, so `mesh.up` must be another axis", AXES[up]));
    }
    Ok(nodes.iter().map(|node| [node[3 - up - normal], 0.0, node[up]]).collect())
}

/// A surface's winding follows the direction in which its outline was drawn, and is no fault.
/// Only an element that is wound against most of its surface is inverted.
fn clockwise_surfaces(nodes: &[Point], elements: &[(Shape, &Element)]) -> HashSet<i32> {
    let mut votes = HashMap::<i32, i64>::new();
    for &(shape, element) in elements {
        let (area, _) = geometry::cell(shape, &element.nodes.map(|node| nodes[node as usize])[..shape.node_count()]);
        *votes.entry(element.parent.entity).or_default() += if area < 0.0 { 1 } else { -1 };
    }
    votes.into_iter().filter(|&(_, votes)| votes > 0).map(|(entity, _)| entity).collect()
}

fn measure(shape: Shape, indices: [u32; 8], nodes: &[Point]) -> Result<Cell, &'static str> {
    let count = shape.node_count();
    if (1..count).any(|index| indices[..index].contains(&indices[index])) {
        return Err("degenerate: it uses a node twice");
    }
    let corners = &indices.map(|node| nodes[node as usize])[..count];
    let (volume, centre) = geometry::cell(shape, corners);
    let sides = || shape.sides().iter().map(|side| geometry::side(corners, side));
    let surface: f64 = sides().map(|(area, _)| length(area)).sum();
    if volume.abs() <= NEGLIGIBLE * surface * geometry::diameter(corners) {
        return Err("degenerate: it is flat or twisted, and encloses nothing");
    }
    if volume < 0.0 {
        return Err("inverted: its nodes are in the wrong order, or one has crossed the opposite side");
    }
    if sides().any(|(area, _)| length(area) <= NEGLIGIBLE * surface) {
        return Err("degenerate: one of its sides has collapsed");
    }
    // Fluxes need the centre to lie behind every face.
    if !sides().all(|(area, at)| dot(area, difference(at, centre)) > 0.0) {
        return Err("partly inverted: it is so twisted or concave that its centre lies outside one of its sides");
    }
    Ok(Cell { shape, nodes: indices[..count].into(), centre, volume })
}
