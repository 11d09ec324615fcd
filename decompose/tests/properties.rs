//! Seeded properties of partitions and halo plans, on random graphs.

use gea_decompose::{Error, Ghosts, Graph, HaloPlan, Requests, Span};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

/// Neighbour lists, which may be empty, repeat a neighbour, or name the vertex itself.
fn neighbours() -> impl Strategy<Value = Vec<Vec<u32>>> {
    (1..120u32).prop_flat_map(|vertices| {
        prop::collection::vec((0..vertices, 0..vertices), 0..300).prop_map(move |edges| {
            let mut lists = vec![Vec::new(); vertices as usize];
            for (a, b) in edges {
                lists[a as usize].push(b);
                lists[b as usize].push(a);
            }
            lists
        })
    })
}

fn graph(lists: &[Vec<u32>], weight: u64) -> Graph {
    let mut graph = Graph::default();
    lists.iter().for_each(|list| graph.push(weight, list.iter().map(|&neighbour| (neighbour, 1))));
    graph
}

/// Each rank's vertices, owned then ghost, and its plan.
fn plans(lists: &[Vec<u32>], owners: &[u32], ranks: usize) -> Vec<(Vec<u32>, HaloPlan)> {
    let local = |rank: u32| {
        let mut stored: Vec<u32> = (0..lists.len() as u32).filter(|&vertex| owners[vertex as usize] == rank).collect();
        let mut ghosts = Vec::new();
        for neighbour in stored.clone().into_iter().flat_map(|vertex| lists[vertex as usize].clone()) {
            if !stored.contains(&neighbour) {
                let span = Span { start: stored.len() as u32, len: 1 };
                ghosts.push(Ghosts { owner: owners[neighbour as usize], first: neighbour.into(), span });
                stored.push(neighbour);
            }
        }
        (stored, Requests::new(ghosts, ranks))
    };
    let locals: Vec<_> = (0..ranks as u32).map(local).collect();
    let plan = |(rank, (stored, requests)): (usize, &(Vec<u32>, Requests))| {
        let (mut words, mut counts) = (Vec::new(), Vec::new());
        for (sent, sizes) in locals.iter().map(|other| other.1.message()) {
            words.extend(&sent[sizes[..rank].iter().sum()..][..sizes[rank]]);
            counts.push(sizes[rank]);
        }
        let place = |name| stored.iter().position(|&vertex| u64::from(vertex) == name).unwrap() as u32;
        (stored.clone(), requests.plan(&words, &counts, place))
    };
    locals.iter().enumerate().map(plan).collect()
}

proptest! {
    #![proptest_config(Config { cases: 200, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() })]

    #[test]
    fn every_rank_is_fed_or_the_count_is_refused(lists in neighbours(), ranks in 1..40usize) {
        let graph = graph(&lists, 3);
        match graph.partition(ranks) {
            Ok(owners) => {
                let loads = graph.loads(&owners, ranks);
                prop_assert!(loads.iter().all(|&load| load > 0));
                prop_assert_eq!(loads.iter().sum::<u64>(), 3 * lists.len() as u64);
                prop_assert_eq!(graph.partition(ranks), Ok(owners));
            }
            Err(error) => prop_assert!(ranks > lists.len() && error == Error::TooManyRanks { vertices: lists.len(), ranks }, "{}", error),
        }
    }

    #[test]
    fn what_is_sent_is_what_each_ghost_stands_for(lists in neighbours(), ranks in 1..12usize) {
        let ranks = ranks.min(lists.len());
        let owners = graph(&lists, 1).partition(ranks).unwrap();
        let plans = plans(&lists, &owners, ranks);
        let read = |stored: &[u32], spans: &[Span]| -> Vec<u32> { spans.iter().flat_map(|span| stored[span.range()].to_vec()).collect() };
        for (rank, (stored, plan)) in (0..).zip(&plans) {
            let ghosts = stored.iter().filter(|&&vertex| owners[vertex as usize] != rank).count();
            prop_assert_eq!(plan.links.iter().map(|link| Span::total(&link.ghosts)).sum::<usize>(), ghosts);
            for link in &plan.links {
                let (theirs, their_plan) = &plans[link.rank as usize];
                let back = their_plan.links.iter().find(|link| link.rank == rank).unwrap();
                prop_assert_eq!(read(theirs, &back.owned), read(stored, &link.ghosts));
            }
        }
    }
}

#[test]
fn a_grid_heavier_than_32_bits_is_balanced_and_cut_short() {
    const SIDE: u32 = 128;
    let around = |vertex: u32| {
        let (x, y) = (vertex % SIDE, vertex / SIDE);
        let steps = [(x > 0, -1), (x + 1 < SIDE, 1), (y > 0, -(SIDE as i32)), (y + 1 < SIDE, SIDE as i32)];
        steps.into_iter().filter(|step| step.0).map(|step| vertex.wrapping_add_signed(step.1)).collect()
    };
    let graph = graph(&(0..SIDE * SIDE).map(around).collect::<Vec<_>>(), 1 << 20);
    let owners = graph.partition(64).unwrap();
    let loads = graph.loads(&owners, 64);
    assert_eq!(loads.iter().sum::<u64>(), 1 << 34);
    assert!(loads.iter().all(|&load| load as f64 <= 1.03 * (1u64 << 28) as f64));
    // Squares would cut 14 lines.
    assert!(graph.edge_cut(&owners) < 20 * u64::from(SIDE));
}
