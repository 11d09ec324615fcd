//! Who sends which values to whom.
//!
//! A rank lists its [`Ghosts`] as [`Requests`], the lists are exchanged all-to-all, and each rank
//! turns what it was asked for into a [`HaloPlan`].

use std::ops::Range;

use serde::{Deserialize, Serialize};

/// Consecutive places in a rank's arrays.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Span {
    /// The first place.
    pub start: u32,
    /// The number of places.
    pub len: u32,
}

impl Span {
    /// The places, as indices.
    #[inline]
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.start as usize + self.len as usize
    }

    /// The number of places in all of `spans`.
    pub fn total(spans: &[Self]) -> usize {
        spans.iter().map(|span| span.len as usize).sum()
    }

    /// Appends to `spans`, joining the last if the two touch.
    fn append_to(self, spans: &mut Vec<Self>) {
        match spans.last_mut() {
            Some(last) if last.start + last.len == self.start => last.len += self.len,
            _ => spans.push(self),
        }
    }
}

/// Copies of cells that another rank owns, and stores consecutively.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Ghosts {
    /// The rank that owns the cells.
    pub owner: u32,
    /// The global name of the first.
    pub first: u64,
    /// Where the copies are kept.
    pub span: Span,
}

/// What one rank needs from all the others.
#[derive(Clone, Debug)]
pub struct Requests {
    ghosts: Vec<Ghosts>,
    ranks: usize,
}

impl Requests {
    /// Sorts `ghosts` by owner, in a job of `ranks` ranks.
    pub fn new(mut ghosts: Vec<Ghosts>, ranks: usize) -> Self {
        ghosts.sort_by_key(|ghosts| (ghosts.owner, ghosts.span.start));
        Self { ghosts, ranks }
    }

    /// The words to send, in rank order, and how many go to each rank.
    pub fn message(&self) -> (Vec<u64>, Vec<usize>) {
        let mut counts = vec![0; self.ranks];
        self.ghosts.iter().for_each(|ghosts| counts[ghosts.owner as usize] += 2);
        (self.ghosts.iter().flat_map(|ghosts| [ghosts.first, ghosts.span.len.into()]).collect(), counts)
    }

    /// The plan, given the `words` received from the ranks and their `counts`.
    /// `place` says where this rank keeps the cell with a given global name.
    pub fn plan(&self, words: &[u64], counts: &[usize], place: impl Fn(u64) -> u32) -> HaloPlan {
        let mut asked = words.chunks_exact(2);
        let mut needed = self.ghosts.iter().peekable();
        let links = (0..self.ranks as u32).filter_map(|rank| {
            let mut link = Link { rank, owned: Vec::new(), ghosts: Vec::new() };
            for request in asked.by_ref().take(counts[rank as usize] / 2) {
                Span { start: place(request[0]), len: request[1] as u32 }.append_to(&mut link.owned);
            }
            while let Some(ghosts) = needed.next_if(|ghosts| ghosts.owner == rank) {
                ghosts.span.append_to(&mut link.ghosts);
            }
            (!link.owned.is_empty() || !link.ghosts.is_empty()).then_some(link)
        });
        HaloPlan { links: links.collect() }
    }
}

/// What passes between this rank and one other, in the order in which it travels.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Link {
    /// The other rank.
    pub rank: u32,
    /// Cells of this rank that the other keeps copies of.
    pub owned: Vec<Span>,
    /// This rank's copies of cells of the other.
    pub ghosts: Vec<Span>,
}

/// One rank's links.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct HaloPlan {
    /// One link for each neighbour, in rank order.
    pub links: Vec<Link>,
}
