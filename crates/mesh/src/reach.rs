//! The parts of a halo, for fields that kernels read less far than the others in the same message.

use std::collections::HashSet;

use gea_decompose::Ghosts;
use gea_parallel::{Exchange, Message, World};

use crate::Field;
use crate::part::Connectivity;

/// How far beyond a rank's columns a field is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    /// One column.
    Next,
    /// Two columns, in a wide halo.
    Second,
    /// One column. On a flat box each component of a vector is read only along its own axis.
    Normal,
    /// One column. On a flat box the gradient of each component of a velocity is read only along that component's
    /// axis, but for the terms of the divergence.
    Strain,
}

/// There are none unless every rank has whole columns.
pub struct Reaches(Option<Parts>);

struct Parts {
    next: Exchange,
    second: Exchange,
    /// On a flat box, the next columns along each level axis.
    along: Vec<Exchange>,
    is_flat: bool,
}

impl Reaches {
    /// Picks the parts from the `wide` halo's ghosts, for which `connect` makes an exchange. Collective.
    pub(crate) fn new(
        mesh: &Connectivity,
        world: &World,
        wide: &[Ghosts],
        connect: impl Fn(Vec<Ghosts>) -> Exchange,
    ) -> Self {
        let is_cut = mesh.runs.iter().any(|run| u64::from(run.len) < mesh.layers);
        if !mesh.structured || world.max([f64::from(is_cut)])[0] > 0.0 {
            return Self(None);
        }
        let part = |axes: std::ops::Range<usize>, depth: usize| {
            let sides =
                mesh.runs.iter().flat_map(|run| &mesh.sides[run.sides[0] as usize..][2 * axes.start..2 * axes.end]);
            let read: HashSet<u32> =
                sides.flat_map(|side| [side.across, side.beyond[0]].into_iter().take(depth)).collect();
            connect(wide.iter().copied().filter(|ghosts| read.contains(&ghosts.span.start)).collect())
        };
        let (level, is_flat) = (0..mesh.dimensions - 1, !mesh.skewed);
        let along = level.clone().filter(|_| is_flat).map(|axis| part(axis..axis + 1, 1)).collect();
        Self(Some(Parts { next: part(level.clone(), 1), second: part(level, 2), along, is_flat }))
    }

    /// Packs `fields` into a `message`, or unpacks them from it: as far as their `reach`, or else its whole halo.
    pub fn carry(&self, message: &mut Message, fields: &mut [Field], reach: Option<Reach>) {
        for (index, field) in fields.iter_mut().enumerate().filter(|(_, field)| field.is_used()) {
            match self.0.as_ref().zip(reach) {
                Some((parts, reach)) => parts.of(reach, index).into_iter().for_each(|it| message.carry_part(it, field)),
                None => message.carry(field),
            }
        }
    }
}

impl Parts {
    /// What is sent of a `component`, if anything.
    fn of(&self, reach: Reach, component: usize) -> Option<&Exchange> {
        let dimensions = self.along.len() + 1;
        let (row, column) = (component / dimensions, component % dimensions);
        match reach {
            Reach::Second => Some(&self.second),
            Reach::Normal if self.is_flat => self.along.get(component),
            Reach::Strain if self.is_flat && row != column => self.along.get(row),
            _ => Some(&self.next),
        }
    }
}
