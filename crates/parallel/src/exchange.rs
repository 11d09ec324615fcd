//! Carries out a halo plan: one non-blocking message for each neighbour, with all the fields.

use std::cell::{Cell, RefCell};

use gea_decompose::{HaloPlan, Link, Span};
use mpi::request::{LocalScope, scope};
use mpi::traits::{Communicator, Destination, Source};

use super::{Phase, World};

const HALO_TAG: i32 = 1;

/// A halo plan with its message buffers, which grow to the largest phase and are then reused.
pub struct Exchange {
    world: World,
    plan: HaloPlan,
    buffers: RefCell<Vec<Buffers>>,
}

#[derive(Clone, Default)]
struct Buffers {
    outgoing: Vec<f64>,
    incoming: Vec<f64>,
}

/// Picks one end of a link.
type End = fn(&Link) -> &[Span];

impl Exchange {
    pub fn new(world: &World, plan: HaloPlan) -> Self {
        let buffers = RefCell::new(vec![Buffers::default(); plan.links.len()]);
        Self { world: world.clone(), plan, buffers }
    }

    pub fn plan(&self) -> &HaloPlan {
        &self.plan
    }

    /// Copies owned values to the other ranks' ghosts, and runs `meanwhile` while they travel.
    pub fn share<'a>(&self, fields: impl Iterator<Item = &'a [Cell<f64>]> + Clone, meanwhile: &mut dyn FnMut()) {
        self.transfer(fields, (|link| &link.owned, |link| &link.ghosts), |_, new| new, meanwhile);
    }

    /// Adds ghost values to the cells that they stand for.
    pub fn accumulate(&self, field: &[Cell<f64>]) {
        let ends: (End, End) = (|link| &link.ghosts, |link| &link.owned);
        self.transfer(std::iter::once(field), ends, |old, new| old + new, &mut || ());
    }

    fn transfer<'a>(
        &self,
        fields: impl Iterator<Item = &'a [Cell<f64>]> + Clone,
        (source, target): (End, End),
        combine: impl Fn(f64, f64) -> f64,
        meanwhile: &mut dyn FnMut(),
    ) {
        let meter = self.world.meter();
        meter.count(|traffic| traffic.exchanges += 1);
        if self.plan.links.is_empty() {
            return meanwhile();
        }
        let mut buffers = self.buffers.borrow_mut();
        let phase = meter.enter(Phase::Halo);
        for (link, buffer) in self.plan.links.iter().zip(buffers.iter_mut()) {
            buffer.outgoing.clear();
            for field in fields.clone() {
                for span in source(link) {
                    buffer.outgoing.extend(field[span.range()].iter().map(Cell::get));
                }
            }
            buffer.incoming.resize(fields.clone().count() * Span::total(target(link)), 0.0);
        }
        drop(phase);
        scope(|scope| self.post(scope, &self.plan.links, &mut buffers, meanwhile));
        let _phase = meter.enter(Phase::Halo);
        for (link, buffer) in self.plan.links.iter().zip(buffers.iter()) {
            let mut values = &buffer.incoming[..];
            for field in fields.clone() {
                for span in target(link) {
                    let (head, rest) = values.split_at(span.len as usize);
                    field[span.range()].iter().zip(head).for_each(|(cell, &new)| cell.set(combine(cell.get(), new)));
                    values = rest;
                }
            }
        }
    }

    /// Posts every message, runs `meanwhile`, and waits. Recursion keeps the requests on the stack.
    fn post<'a>(
        &self,
        scope: &LocalScope<'a>,
        links: &[Link],
        buffers: &'a mut [Buffers],
        meanwhile: &mut dyn FnMut(),
    ) {
        let (Some((link, links)), Some((buffer, buffers))) = (links.split_first(), buffers.split_first_mut()) else {
            return meanwhile();
        };
        let meter = self.world.meter();
        let peer = self.world.communicator().process_at_rank(link.rank as i32);
        let Buffers { outgoing, incoming } = buffer;
        let phase = meter.enter(Phase::Halo);
        let receive =
            (!incoming.is_empty()).then(|| peer.immediate_receive_into_with_tag(scope, &mut incoming[..], HALO_TAG));
        let send = (!outgoing.is_empty()).then(|| {
            meter.count(|traffic| {
                traffic.messages += 1;
                traffic.bytes += size_of_val(&outgoing[..]) as u64;
            });
            peer.immediate_send_with_tag(scope, &outgoing[..], HALO_TAG)
        });
        drop(phase);
        self.post(scope, links, buffers, meanwhile);
        let _phase = meter.enter(Phase::Halo);
        receive.into_iter().chain(send).for_each(|request| request.wait_without_status());
    }
}
