//! Builds one rank's part of a lattice, without communication.
//!
//! Each cell near an owned one is marked with its roles. Storage, runs and halos are then read off the marks.

use std::collections::BTreeMap;
use std::ops::Range;

use gea_decompose::{Ghosts, Span};
use gea_simd::WIDEST;

use super::prism::{Prism, Rows};
use super::{Extent, Lattice, Ownership};
use crate::part::{BoundaryRun, Connectivity, GHOST_LAYERS, Mirror, Part, Run, STRIP, Side, Sizes};

const OWNED: u8 = 1;
const NEAR: u8 = 2;
const WIDE: u8 = 4;
const GHOSTS: isize = GHOST_LAYERS as isize;

/// Indices along x, y and z. They may lie beyond a side that is not periodic.
type Index = [isize; 3];

impl Lattice {
    /// The part of the rank that owns the cells `mine`.
    pub fn part(&self, ownership: Ownership, mine: &[Extent]) -> Part {
        Layout::new(self, ownership, mine).part()
    }

    /// The ghosts of the rank that owns the cells `mine`.
    pub fn ghosts(&self, ownership: Ownership, mine: &[Extent]) -> Vec<Ghosts> {
        Layout::new(self, ownership, mine).ghosts(WIDE)
    }
}

/// The columns that a rank stores.
struct Layout<'a> {
    lattice: &'a Lattice,
    ownership: Ownership<'a>,
    /// By (j, i), which is the order of their names.
    columns: BTreeMap<(isize, isize), Column>,
    places: usize,
}

struct Column {
    /// From `GHOSTS` layers below the ground to as many above the top.
    marks: Vec<u8>,
    /// The place that layer 0 has, or would have if this rank stored it.
    base: isize,
}

/// `len` cells, upward from `first`.
#[derive(Clone, Copy)]
struct Stack {
    first: Index,
    len: usize,
}

impl<'a> Layout<'a> {
    fn new(lattice: &'a Lattice, ownership: Ownership<'a>, mine: &[Extent]) -> Self {
        let mut layout = Self { lattice, ownership, columns: BTreeMap::new(), places: 0 };
        for extent in mine {
            let [xs, ys, zs] = extent.each_ref().map(|range| range.start as isize..range.end as isize);
            for (i, j) in ys.flat_map(|j| xs.clone().map(move |i| (i, j))) {
                layout.mark(Stack { first: [i, j, zs.start], len: zs.len() }, OWNED);
            }
        }
        for stack in layout.stacks(OWNED) {
            for (&axis, step) in lattice.axes().iter().flat_map(|axis| (-GHOSTS..=GHOSTS).map(move |step| (axis, step)))
            {
                let marks = if step.abs() <= 1 { NEAR | WIDE } else { WIDE };
                layout.mark(Stack { first: layout.shifted(stack.first, axis, step), ..stack }, marks);
            }
        }
        layout.allot_places();
        layout
    }

    fn mark(&mut self, Stack { first: [i, j, k], len }: Stack, marks: u8) {
        if len > 0 {
            let empty = || Column { marks: vec![0; self.lattice.cells[2] + 2 * GHOST_LAYERS], base: 0 };
            let column = self.columns.entry((j, i)).or_insert_with(empty);
            column.marks[(k + GHOSTS) as usize..][..len].iter_mut().for_each(|old| *old |= marks);
        }
    }

    /// Stores each column from its lowest marked cell to its highest, with layer 0 aligned to a SIMD vector.
    fn allot_places(&mut self) {
        for column in self.columns.values_mut() {
            let low = column.marks.iter().position(|&marks| marks != 0).unwrap_or(0) as isize - GHOSTS;
            let high = column.marks.iter().rposition(|&marks| marks != 0).unwrap_or(0) as isize - GHOSTS;
            let start = self.places as isize + (low - self.places as isize).rem_euclid(WIDEST as isize);
            column.base = start - low;
            self.places = (column.base + high + 1) as usize;
        }
        // The face values of a run are made a whole vector at a time, from one face more than it has cells.
        self.places = (self.places + 1).next_multiple_of(WIDEST);
    }

    /// The unbroken stacks of cells with `mark`.
    fn stacks(&self, mark: u8) -> Vec<Stack> {
        let stacks = self.groups(|_, marks| (marks & mark != 0).then_some(()));
        stacks.into_iter().map(|(stack, ())| stack).collect()
    }

    /// The unbroken stacks of cells to which `classify` gives the same class.
    fn groups<T: PartialEq>(&self, classify: impl Fn(Index, u8) -> Option<T>) -> Vec<(Stack, T)> {
        let mut groups: Vec<(Stack, T)> = Vec::new();
        for (&(j, i), column) in &self.columns {
            for (k, &marks) in (-GHOSTS..).zip(&column.marks) {
                let Some(class) = classify([i, j, k], marks) else { continue };
                match groups.last_mut() {
                    Some((stack, last)) if *last == class && stack.first == [i, j, k - stack.len as isize] => {
                        stack.len += 1
                    }
                    _ => groups.push((Stack { first: [i, j, k], len: 1 }, class)),
                }
            }
        }
        groups
    }

    fn shifted(&self, mut index: Index, axis: usize, step: isize) -> Index {
        index[axis] += step;
        if self.lattice.is_periodic(axis) {
            index[axis] = index[axis].rem_euclid(self.lattice.cells[axis] as isize);
        }
        index
    }

    fn range(&self, axis: usize) -> Range<isize> {
        0..self.lattice.cells[axis] as isize
    }

    /// The axis along which `index` is outside the mesh.
    fn outside(&self, index: Index) -> Option<usize> {
        (0..3).find(|&axis| !self.range(axis).contains(&index[axis]))
    }

    fn place(&self, [i, j, k]: Index) -> u32 {
        (self.columns[&(j, i)].base + k) as u32
    }

    /// The place of a cell's low face along `axis`.
    fn face_place(&self, index: Index, axis: usize) -> u32 {
        (axis.min(self.lattice.spec.dimensions - 1) * self.places) as u32 + self.place(index)
    }

    fn name(&self, [i, j, k]: Index) -> u64 {
        let [nx, _, nz] = self.lattice.cells.map(|count| count as u64);
        (j as u64 * nx + i as u64) * nz + k as u64
    }

    fn prism(&self, [i, j, _]: Index) -> Option<Prism> {
        self.outside([i, j, 0]).is_none().then(|| self.lattice.prism(i as usize, j as usize))
    }

    /// The row of a cell's low face along `axis`.
    fn face_row(&self, rows: &mut Rows, index: Index, axis: usize) -> u32 {
        let base = match axis {
            2 => rows.within(self.prism(index).expect("only columns of the mesh have layers")),
            _ => rows.between(axis, [self.prism(self.shifted(index, axis, -1)), self.prism(index)]),
        };
        base + index[2] as u32
    }

    fn ghosts(&self, mark: u8) -> Vec<Ghosts> {
        let owner = |index: Index, marks: u8| {
            let wanted = marks & (mark | OWNED) == mark && self.outside(index).is_none();
            wanted.then(|| self.ownership.owner(index.map(|index| index as usize)))
        };
        let ghosts = |(Stack { first, len }, owner)| Ghosts {
            owner,
            first: self.name(first),
            span: Span { start: self.place(first), len: len as u32 },
        };
        self.groups(owner).into_iter().map(ghosts).collect()
    }

    fn part(&self) -> Part {
        let lattice = self.lattice;
        let mut rows = Rows::new(lattice);
        let mut mesh = Connectivity {
            dimensions: lattice.spec.dimensions,
            columns: lattice.cells[0] as u64 * lattice.cells[1] as u64,
            layers: lattice.cells[2] as u64,
            row_length: lattice.cells[0] as u64,
            structured: true,
            skewed: !lattice.is_flat(),
            sizes: Sizes {
                cells: self.places as u32,
                faces: (self.places * lattice.spec.dimensions) as u32,
                slots: ((3 + 2 * STRIP * (lattice.spec.dimensions - 2)) * self.slots_a_side()) as u32,
                ..Sizes::default()
            },
            ..Connectivity::default()
        };
        for stack in self.stacks(OWNED) {
            self.add_run(stack, &mut rows, &mut mesh);
        }
        self.add_boundary(&mut rows, &mut mesh);
        let ([near, wide], parents) = ([NEAR, WIDE].map(|mark| self.ghosts(mark)), Vec::new());
        let levels =
            (0..=lattice.cells[2]).filter(|_| mesh.skewed).map(|k| lattice.height(0.0, lattice.level(k))).collect();
        Part {
            levers: Vec::new(),
            connectivity: mesh,
            cell_rows: rows.cells,
            face_rows: rows.faces,
            levels,
            near,
            wide,
            parents,
        }
    }

    fn slots_a_side(&self) -> usize {
        (self.lattice.cells[2] + 1).next_multiple_of(WIDEST)
    }

    /// The low (0) or high (1) side of a cell along `axis`.
    fn side(&self, rows: &mut Rows, index: Index, axis: usize, end: isize) -> Side {
        let above = self.shifted(index, axis, end);
        let along = |steps: isize| self.place(self.shifted(index, axis, steps * (2 * end - 1)));
        // One stack of faces within the column, two that take turns along x, and two along y for each column of a strip.
        let turn = (index[axis] + end) as usize % 2;
        let slot = match axis {
            2 => end as usize,
            0 => (1 + turn) * self.slots_a_side(),
            _ => (3 + 2 * (index[0] as usize % STRIP) + turn) * self.slots_a_side(),
        };
        Side {
            across: along(1),
            beyond: [along(2), along(3)],
            slot: slot as u32,
            face: self.face_place(above, axis),
            row: self.face_row(rows, above, axis),
            sign: (2 * end - 1) as f64,
        }
    }

    fn sides(&self, rows: &mut Rows, index: Index) -> Vec<Side> {
        let ends = self.lattice.axes().iter().flat_map(|&axis| [(axis, 0), (axis, 1)]);
        ends.map(|(axis, end)| self.side(rows, index, axis, end)).collect()
    }

    fn cell_row(&self, rows: &mut Rows, index: Index, sides: &[Side]) -> u32 {
        let layer = index[2] as u32;
        let prism = self.prism(index).expect("an owned cell is in the mesh");
        rows.column(prism, sides.iter().map(|side| side.row - layer).collect()) + layer
    }

    fn add_run(&self, Stack { first, len }: Stack, rows: &mut Rows, mesh: &mut Connectivity) {
        let sides = self.sides(rows, first);
        mesh.runs.push(Run {
            place: self.place(first),
            len: len as u32,
            row: self.cell_row(rows, first, &sides),
            ordinal: mesh.runs.last().map_or(0, |run| run.ordinal + run.len),
            sides: [mesh.sides.len(), mesh.sides.len() + sides.len()].map(|index| index as u32),
            name: self.name(first),
            xy: self.lattice.middle(first[0] as usize, first[1] as usize),
            on_ground: first[2] == 0,
        });
        mesh.sides.extend(sides);
    }

    fn add_boundary(&self, rows: &mut Rows, mesh: &mut Connectivity) {
        // Ghosts beside the mesh come in stacks; each one above or below it stands alone.
        let class = |index: Index, marks: u8| {
            self.outside(index).filter(|_| marks & WIDE != 0).map(|axis| (axis, index[axis], marks & NEAR != 0))
        };
        let mut mirrors = Vec::new();
        for (Stack { first, len }, (axis, _, _)) in self.groups(class) {
            let end = isize::from(first[axis] >= 0);
            let plane = end * self.range(axis).end;
            let at = |position: isize| std::array::from_fn(|a| if a == axis { position } else { first[a] });
            let (source, inside) = (at(2 * plane - 1 - first[axis]), at(plane - end));
            let row = self.face_row(rows, at(plane), axis);
            let mut xy = self.lattice.middle(inside[0] as usize, inside[1] as usize);
            if axis < 2 {
                xy[axis] = self.lattice.along(axis, plane as usize);
            }
            let mirror = Mirror {
                ghost: self.place(first),
                source: self.place(source),
                len: len as u32,
                patch: (2 * axis) as u16 + end as u16,
                row,
                xy,
                normal: rows.faces[row as usize].normal((2 * end - 1) as f64),
            };
            // Along an axis of one or two cells, an outer ghost is the image of an inner one across the mesh.
            mirrors.push((self.outside(source).map(|_| first[axis].abs_diff(inside[axis])), mirror));
            if self.columns[&(first[1], first[0])].marks[(first[2] + GHOSTS) as usize] & NEAR != 0 {
                mesh.boundary.push(BoundaryRun { mirror, side: self.side(rows, inside, axis, end) });
            }
        }
        mirrors.sort_by_key(|mirror| mirror.0);
        mesh.mirrors = mirrors.into_iter().map(|mirror| mirror.1).collect();
    }
}
