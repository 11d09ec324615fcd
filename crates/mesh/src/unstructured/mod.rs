//! Meshes of any cells. The root holds the whole and builds each rank's part, unless `decompose` has saved the parts.

mod cells;
mod excerpt;
mod facts;
mod gradients;
mod hierarchy;
mod parts;
mod saved;

use std::cell::RefCell;
use std::fs::File;
use std::path::Path;

use gea_decompose::{Ghosts, Graph};
use gea_input::Result;
use gea_parallel::World;

use self::cells::Cells;
use self::excerpt::Excerpt;
use self::facts::Facts;
use self::hierarchy::Hierarchy;
use self::saved::{Saved, Share};
use super::elements::{Cell, ElementMesh, Parsed, Point};
use super::part::Part;
use crate::MeshSource;

pub struct Unstructured {
    pub facts: Facts,
    held: Held,
}

#[expect(clippy::large_enum_variant, reason = "a program has one")]
enum Held {
    /// On the root.
    Whole(Option<ElementMesh>),
    Share {
        saved: Saved,
        excerpt: Excerpt,
        parts: RefCell<Vec<Part>>,
    },
}

/// The elements that a rank has.
#[derive(Clone, Copy)]
pub struct Elements<'a> {
    pub mesh: &'a ElementMesh,
    /// See [`Excerpt::cells`]. Empty if the mesh is whole.
    cells: &'a [(u32, bool)],
}

impl Elements<'_> {
    pub fn id(&self, cell: usize) -> u64 {
        self.cells.get(cell).map_or(cell as u64, |cell| cell.0.into())
    }

    /// Whether it has all the faces of a cell, and all the cells at its nodes. One rank has them for each.
    pub fn surrounds(&self, cell: usize) -> bool {
        self.cells.get(cell).is_none_or(|cell| cell.1)
    }
}

impl Unstructured {
    /// The root alone calls `make`. Collective.
    pub fn new(make: impl FnOnce() -> Result<ElementMesh>, world: &World) -> Result<Self> {
        let mut whole = None;
        let facts = world.on_root(|| Ok(Facts::of(whole.insert(make()?))))?;
        Ok(Self { facts, held: Held::Whole(whole) })
    }

    /// From what `save` wrote; the error says why that cannot be used. Collective, and so is its failure.
    pub fn open(path: &Path, source: &MeshSource, world: &World) -> Result<Self> {
        let (saved, Share { parts, excerpt }) = Saved::open(path, || source.digest(), world)?;
        Ok(Self { facts: saved.contents.facts.clone(), held: Held::Share { saved, excerpt, parts: parts.into() } })
    }

    /// Writes the part of each of so many `ranks`. Root only.
    pub(crate) fn save(
        &self,
        file: &mut File,
        source: &MeshSource,
        owners: &[u32],
        ranks: usize,
    ) -> std::io::Result<()> {
        let described = (self.held_whole(), &self.facts, source.digest().map_err(std::io::Error::other)?);
        saved::write(file, described, &Hierarchy::new(self.finest(), owners, ranks))
    }

    /// The cells of each rank, if the parts are saved ones.
    pub(crate) fn saved_loads(&self) -> Option<&[u64]> {
        if let Held::Share { saved, .. } = &self.held { Some(&saved.contents.loads) } else { None }
    }

    pub fn elements(&self) -> Option<Elements<'_>> {
        match &self.held {
            Held::Whole(whole) => whole.as_ref().map(|mesh| Elements { mesh, cells: &[] }),
            Held::Share { excerpt: Excerpt { mesh, cells }, .. } => Some(Elements { mesh, cells }),
        }
    }

    /// Visits all the nodes and all the cells in order, some at a time. Root only.
    pub fn outline(&self, mut visit: impl FnMut(&[Point], &[Cell]) -> Parsed<()>) -> Parsed<()> {
        match &self.held {
            Held::Whole(_) => visit(&self.held_whole().nodes, &self.held_whole().cells),
            Held::Share { saved, .. } => saved.outline(visit),
        }
    }

    /// The whole mesh, if this rank holds it.
    pub(crate) fn whole(&self) -> Option<&ElementMesh> {
        if let Held::Whole(whole) = &self.held { whole.as_ref() } else { None }
    }

    /// Root only.
    pub fn graph(&self) -> Graph {
        self.finest().graph()
    }

    /// Each rank's ghosts. Root only.
    pub fn ghosts(&self, owners: &[u32], members: &[Vec<usize>]) -> Vec<Vec<Ghosts>> {
        let cells = self.finest();
        members.iter().map(|mine| cells.ghosts(owners, mine)).collect()
    }

    /// This rank's part, then its part of each coarser level. Saved ones can be had once. Collective.
    pub fn parts(&self, owners: &[u32], world: &World) -> Vec<Part> {
        if let Held::Share { parts, .. } = &self.held {
            return parts.take();
        }
        let levels = self.whole().map(|_| Hierarchy::new(self.finest(), owners, world.size()));
        world.scatter(|rank| levels.as_ref().expect("the root scatters").parts(rank))
    }

    fn finest(&self) -> Cells {
        Cells::of(self.held_whole())
    }

    fn held_whole(&self) -> &ElementMesh {
        self.whole().expect("only the root handles the whole mesh")
    }
}
