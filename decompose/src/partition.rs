//! Weighted graphs, and their partition by METIS.

use std::sync::Mutex;

use metis::Idx;
use metis::option::{Seed, UFactor};

/// Why a graph could not be partitioned.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// Some rank would be left with nothing.
    #[error("{vertices} vertices cannot be shared among {ranks} ranks")]
    TooManyRanks {
        /// The size of the graph.
        vertices: usize,
        /// The number of parts asked for.
        ranks: usize,
    },
    /// The graph has more edges than METIS can index.
    #[error("the graph has more than {} edges, the limit of METIS", Idx::MAX / 2)]
    TooLarge,
    /// METIS itself failed.
    #[error("METIS failed: {0}")]
    Metis(String),
}

/// An undirected graph. Vertex weights stand for work, and edge weights for communication.
#[derive(Clone, Debug, Default)]
pub struct Graph {
    weights: Vec<u64>,
    ends: Vec<usize>,
    edges: Vec<(u32, u32)>,
}

impl Graph {
    /// Adds the next vertex, with its edges as (neighbour, weight). List each edge from both its
    /// ends. Loops are dropped and parallel edges are joined, so periodic meshes need no care.
    pub fn push(&mut self, weight: u64, edges: impl IntoIterator<Item = (u32, u32)>) {
        let (vertex, start) = (self.weights.len() as u32, self.edges.len());
        for (neighbour, weight) in edges.into_iter().filter(|edge| edge.0 != vertex) {
            match self.edges[start..].iter_mut().find(|edge| edge.0 == neighbour) {
                Some(edge) => edge.1 += weight,
                None => self.edges.push((neighbour, weight)),
            }
        }
        self.weights.push(weight);
        self.ends.push(self.edges.len());
    }

    /// The rank that owns each vertex. Every rank gets at least one, and the result repeats.
    pub fn partition(&self, ranks: usize) -> Result<Vec<u32>, Error> {
        let vertices = self.weights.len();
        if ranks == 0 || ranks > vertices {
            return Err(Error::TooManyRanks { vertices, ranks });
        }
        let mut owners = if ranks == 1 { vec![0; vertices] } else { self.metis(ranks)? };
        feed_empty_ranks(&mut owners, ranks);
        Ok(owners)
    }

    /// The weight of each rank's vertices.
    pub fn loads(&self, owners: &[u32], ranks: usize) -> Vec<u64> {
        let mut loads = vec![0; ranks];
        self.weights.iter().zip(owners).for_each(|(weight, &owner)| loads[owner as usize] += weight);
        loads
    }

    /// The weight of the edges between ranks.
    pub fn edge_cut(&self, owners: &[u32]) -> u64 {
        let starts = std::iter::once(&0).chain(&self.ends);
        let cut = starts.zip(&self.ends).zip(owners).flat_map(|((&start, &end), &owner)| {
            self.edges[start..end].iter().filter(move |edge| owners[edge.0 as usize] != owner)
        });
        cut.map(|edge| u64::from(edge.1)).sum::<u64>() / 2
    }

    fn metis(&self, ranks: usize) -> Result<Vec<u32>, Error> {
        Idx::try_from(self.edges.len().max(self.weights.len())).map_err(|_| Error::TooLarge)?;
        let starts: Vec<Idx> = std::iter::once(0).chain(self.ends.iter().map(|&end| end as Idx)).collect();
        let neighbours: Vec<Idx> = self.edges.iter().map(|edge| edge.0 as Idx).collect();
        let weights = scaled(self.weights.iter().copied());
        let edge_weights = scaled(self.edges.iter().map(|edge| edge.1.into()));
        let mut parts = vec![0; self.weights.len()];
        let failed = |error: &dyn std::fmt::Display| Error::Metis(error.to_string());
        // METIS draws on one random generator for the whole process.
        static TURN: Mutex<()> = Mutex::new(());
        let _turn = TURN.lock();
        // Recursive bisection balances small graphs far better than the k-way method does.
        metis::Graph::new(1, ranks as Idx, &starts, &neighbours)
            .map_err(|error| failed(&error))?
            .set_vwgt(&weights)
            .set_adjwgt(&edge_weights)
            .set_option(Seed(1))
            .set_option(UFactor(1))
            .part_recursive(&mut parts)
            .map_err(|error| failed(&error))?;
        Ok(parts.into_iter().map(|part| part as u32).collect())
    }
}

/// Divides weights until their sum fits METIS's integers.
fn scaled(weights: impl Iterator<Item = u64> + Clone) -> Vec<Idx> {
    let divisor = weights.clone().sum::<u64>() / (1 << 29) + 1;
    weights.map(|weight| (weight / divisor).max(1) as Idx).collect()
}

/// METIS may leave a part empty when there are few vertices for each.
fn feed_empty_ranks(owners: &mut [u32], ranks: usize) {
    let mut members = vec![Vec::new(); ranks];
    owners.iter().enumerate().for_each(|(vertex, &owner)| members[owner as usize].push(vertex));
    for rank in 0..ranks {
        if members[rank].is_empty()
            && let Some(vertex) = members.iter_mut().max_by_key(|members| members.len()).and_then(Vec::pop)
        {
            owners[vertex] = rank as u32;
            members[rank].push(vertex);
        }
    }
}
