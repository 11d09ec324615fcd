//! Gmsh files of triangles and tetrahedra, cut from a box whose nodes are moved at random.

use std::fmt::Write;

/// Each entry is for x, y and z. A mesh with no cells along y is 2D.
#[derive(Clone, Copy)]
pub struct Simplices {
    pub cells: [usize; 3],
    pub size: [f64; 3],
    /// The most that a node moves, as a share of the spacing.
    pub jitter: f64,
    /// Along each axis, the last spacing over the first.
    pub grading: f64,
    /// Along x.
    pub is_periodic: bool,
}

impl Simplices {
    pub fn new(cells: [usize; 3], size: [f64; 3]) -> Self {
        Self { cells, size, jitter: 0.2, grading: 1.0, is_periodic: false }
    }

    pub fn file(&self) -> String {
        let (nodes, mut text) = (Vec::from_iter(indices(self.cells.map(|count| count + 1))), String::new());
        writeln!(text, "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{}", nodes.len()).unwrap();
        for &node in &nodes {
            let [x, y, z] = [0, 1, 2].map(|axis| self.coordinate(node, axis));
            writeln!(text, "{} {x} {y} {z}", self.tag(node)).unwrap();
        }
        let elements = Vec::from_iter(indices(self.cells.map(|count| count.max(1))).flat_map(|cube| self.cut(cube)));
        writeln!(text, "$EndNodes\n$Elements\n{}", elements.len()).unwrap();
        (1..).zip(elements).for_each(|(tag, element)| writeln!(text, "{tag} {element}").unwrap());
        text += "$EndElements\n";
        if self.is_periodic {
            let (dimension, east) = (if self.cells[1] == 0 { 1 } else { 2 }, self.tag([self.cells[0], 0, 0]));
            writeln!(text, "$Periodic\n1\n{dimension} 2 1\n1\n{east} 1\n$EndPeriodic").unwrap();
        }
        text
    }

    fn tag(&self, [i, j, k]: [usize; 3]) -> usize {
        1 + i + (self.cells[0] + 1) * (j + (self.cells[1] + 1) * k)
    }

    /// Nodes stay on the sides, and those of the east side move as those of the west do.
    fn coordinate(&self, node: [usize; 3], axis: usize) -> f64 {
        let (count, seed) = (self.cells[axis], 3 * self.tag([node[0] % self.cells[0], node[1], node[2]]) + axis);
        let random = xxhash_rust::xxh3::xxh3_64(&seed.to_le_bytes()) as f64 / u64::MAX as f64 * 2.0 - 1.0;
        let shift = if 0 < node[axis] && node[axis] < count { self.jitter * random } else { 0.0 };
        let share = (node[axis] as f64 + shift) / count.max(1) as f64;
        self.size[axis]
            * if self.grading == 1.0 { share } else { (self.grading.powf(share) - 1.0) / (self.grading - 1.0) }
    }

    /// The simplices along each path from a cube's lowest corner to its highest.
    fn cut(&self, cube: [usize; 3]) -> Vec<String> {
        let (code, paths): (_, &[&[usize]]) = match self.cells[1] {
            0 => (2, &[&[0, 2], &[2, 0]]),
            _ => (4, &[&[0, 1, 2], &[0, 2, 1], &[1, 2, 0], &[1, 0, 2], &[2, 0, 1], &[2, 1, 0]]),
        };
        let simplex = |(index, path): (usize, &&[usize])| {
            let (mut node, mut tags) = (cube, vec![self.tag(cube).to_string()]);
            for &axis in *path {
                node[axis] += 1;
                tags.push(self.tag(node).to_string());
            }
            tags.swap(0, index % 2);
            format!("{code} 2 0 1 {}", tags.join(" "))
        };
        paths.iter().enumerate().map(simplex).collect()
    }
}

fn indices([nx, ny, nz]: [usize; 3]) -> impl Iterator<Item = [usize; 3]> {
    (0..nx * ny * nz).map(move |index| [index % nx, index / nx % ny, index / (nx * ny)])
}
