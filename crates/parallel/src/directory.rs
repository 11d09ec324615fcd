//! Exchanges between ranks that do not know who has what. Each item has a key, and a rank at which its holders and
//! those who want it are introduced to each other.

use std::collections::{BTreeMap, HashMap};

use gea_decompose::{HaloPlan, Link, Span};

use crate::World;

/// So many consecutive keys go to the same rank.
const KEYS_TOGETHER: u64 = 64;

/// Consecutive values of an item.
#[derive(Clone, Copy, Debug)]
pub struct Piece {
    pub key: u64,
    /// How far into the item it starts.
    pub first: u32,
    /// At least one.
    pub len: u32,
}

impl World {
    /// The plan that completes this rank's `wanted` items, from the pieces that other ranks have `held`. `start` says
    /// where this rank keeps an item. Collective.
    pub fn plan_by_key(
        &self,
        held: impl Iterator<Item = Piece>,
        wanted: impl Iterator<Item = u64>,
        start: impl Fn(u64) -> u32,
    ) -> HaloPlan {
        let entries = held.map(|Piece { key, first, len }| [key, first.into(), len.into()]);
        let entries = entries.chain(wanted.map(|key| [key, 0, 0]));
        let entries = self.post(entries.map(|entry| (entry[0] / KEYS_TOGETHER % self.size() as u64, entry)));
        let (wishes, offers): (Vec<_>, Vec<_>) = entries.into_iter().partition(|&(_, [_, _, len])| len == 0);
        let mut holders: HashMap<u64, Vec<_>> = HashMap::new();
        offers.into_iter().for_each(|offer| holders.entry(offer.1[0]).or_default().push(offer));
        let introductions = wishes.into_iter().flat_map(|(wisher, [key, ..])| {
            let others = holders[&key].iter().filter(move |offer| offer.0 != wisher);
            others.flat_map(move |&(holder, [key, first, len])| {
                [(wisher, [holder, 0, key, first, len]), (holder, [wisher, 1, key, first, len])]
            })
        });
        let mut transfers: Vec<_> = self.post(introductions).into_iter().map(|(_, transfer)| transfer).collect();
        transfers.sort_unstable();
        let link = |transfers: &[[u64; 5]]| {
            let mut link = Link { rank: transfers[0][0] as u32, owned: Vec::new(), ghosts: Vec::new() };
            for &[_, is_held, key, first, len] in transfers {
                let spans = if is_held == 1 { &mut link.owned } else { &mut link.ghosts };
                spans.push(Span { start: start(key) + first as u32, len: len as u32 });
            }
            link
        };
        HaloPlan { links: transfers.chunk_by(|a, b| a[0] == b[0]).map(link).collect() }
    }

    /// Sends each of the `letters` to its rank, and returns those that arrive with their senders. Collective.
    fn post<const N: usize>(&self, letters: impl Iterator<Item = (u64, [u64; N])>) -> Vec<(u64, [u64; N])> {
        let mut bundles: BTreeMap<usize, Vec<u64>> = BTreeMap::new();
        letters.for_each(|(rank, letter)| bundles.entry(rank as usize).or_default().extend(letter));
        let bundles = self.deliver(bundles);
        bundles.iter().flat_map(|(rank, words)| words.as_chunks().0.iter().map(|&it| (*rank as u64, it))).collect()
    }
}
