//! What a mesh file holds, whatever its version.

use std::collections::HashMap;

use super::scanner::{Parsed, Scanner};
use crate::elements::{Point, Shape};

#[derive(Default)]
pub struct Contents {
    pub nodes: Vec<Point>,
    /// From a node's tag to its place in `nodes`.
    pub places: HashMap<u64, u32>,
    pub elements: Vec<Element>,
    /// Names of physical groups, by dimension and tag.
    pub names: HashMap<(usize, u32), String>,
    /// Lists of physical tags, which elements share.
    pub groups: Vec<Vec<u32>>,
    /// For each periodic entity, its dimension, and the tags of its nodes with those of which they are copies.
    pub copies: Vec<(i32, Vec<[u64; 2]>)>,
}

#[derive(Clone, Copy)]
pub struct Element {
    pub tag: u64,
    pub kind: Kind,
    pub parent: Parent,
    /// Places in [`Contents::nodes`], in Gmsh's order.
    pub nodes: [u32; 8],
}

/// What an element is part of.
#[derive(Clone, Copy, Default)]
pub struct Parent {
    /// The tag of the curve, surface or volume.
    pub entity: i32,
    /// A place in [`Contents::groups`].
    pub groups: Option<usize>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Point,
    Line,
    Cell(Shape),
}

impl Kind {
    /// From Gmsh's number for the type of an element, with how many nodes it has. Its corners come first.
    fn from_code(code: i32) -> Result<(Self, usize), String> {
        use Shape::*;
        let kinds: [(Self, &[(i32, usize)]); 8] = [
            (Self::Point, &[(15, 1)]),
            (Self::Line, &[(1, 2), (8, 3), (26, 4), (27, 5)]),
            (Self::Cell(Triangle), &[(2, 3), (9, 6), (20, 9), (21, 10), (22, 12), (23, 15)]),
            (Self::Cell(Quadrilateral), &[(3, 4), (10, 9), (16, 8), (36, 16), (37, 25), (39, 12), (40, 16)]),
            (Self::Cell(Tetrahedron), &[(4, 4), (11, 10), (29, 20), (30, 35)]),
            (Self::Cell(Hexahedron), &[(5, 8), (12, 27), (17, 20), (92, 64), (93, 125)]),
            (Self::Cell(Prism), &[(6, 6), (13, 18), (18, 15), (90, 40), (91, 75)]),
            (Self::Cell(Pyramid), &[(7, 5), (14, 14), (19, 13), (118, 30), (119, 55)]),
        ];
        let known = kinds.iter().find_map(|(kind, codes)| Some((*kind, codes.iter().find(|it| it.0 == code)?.1)));
        known.ok_or_else(|| match code {
            20..=33 | 36..=66 | 71..=137 => {
                format!("is of too high an order (type {code}); only corners are used, so mesh with `gmsh -order 1`")
            }
            _ => format!(
                "has the unknown type {code}; use triangles, quadrilaterals, tetrahedra, hexahedra, prisms or pyramids"
            ),
        })
    }

    pub fn dimensions(self) -> usize {
        match self {
            Self::Point => 0,
            Self::Line => 1,
            Self::Cell(Shape::Triangle | Shape::Quadrilateral) => 2,
            Self::Cell(_) => 3,
        }
    }

    pub fn node_count(self) -> usize {
        match self {
            Self::Point => 1,
            Self::Line => 2,
            Self::Cell(shape) => shape.node_count(),
        }
    }
}

impl Contents {
    /// Reads the coordinates of the node `tag`.
    pub fn read_node(&mut self, scanner: &mut Scanner, tag: u64) -> Parsed<()> {
        let point = [scanner.real("a coordinate")?, scanner.real("a coordinate")?, scanner.real("a coordinate")?];
        // Far beyond any atmosphere, and far short of overflow in a volume.
        if let Some(bad) = point.iter().find(|coordinate| coordinate.is_nan() || coordinate.abs() > 1e15) {
            return Err(scanner.fault(format!("node {tag} has the coordinate {bad:e}, which is no length in metres")));
        }
        let place = u32::try_from(self.nodes.len()).map_err(|_| scanner.fault("a mesh can have at most 2^32 nodes"))?;
        if self.places.insert(tag, place).is_some() {
            return Err(scanner.fault(format!("node {tag} is defined twice")));
        }
        self.nodes.push(point);
        Ok(())
    }

    /// Reads the nodes of the element `tag`, whose type has Gmsh's number `code`.
    pub fn read_element(&mut self, scanner: &mut Scanner, tag: u64, code: i32, parent: Parent) -> Parsed<()> {
        let (kind, count) = Kind::from_code(code).map_err(|cause| scanner.fault(format!("element {tag} {cause}")))?;
        let mut nodes = [0; 8];
        for index in 0..count {
            let wanted = scanner.size("a node's number")?;
            let missing = || scanner.fault(format!("element {tag} uses node {wanted}, which $Nodes does not define"));
            let node = *self.places.get(&wanted).ok_or_else(missing)?;
            if let Some(corner) = nodes[..kind.node_count()].get_mut(index) {
                *corner = node;
            }
        }
        self.elements.push(Element { tag, kind, parent, nodes });
        Ok(())
    }

    /// Keeps a list of physical tags, whose signs give only an orientation, and returns its place.
    pub fn add_groups(&mut self, tags: &[i32]) -> usize {
        self.groups.push(tags.iter().filter(|&&tag| tag != 0).map(|tag| tag.unsigned_abs()).collect());
        self.groups.len() - 1
    }
}
