//! Carries out a halo plan: one non-blocking message for each neighbour, with all the fields.

use std::cell::RefCell;

use gea_decompose::{HaloPlan, Link, Span};
use gea_simd::Scalar;
use mpi::request::{LocalScope, scope};
use mpi::traits::{Communicator, Destination, Source};

use crate::{Phase, World};

const HALO_TAG: i32 = 1;

/// A halo plan with its message buffers, which grow to the largest phase and are then reused.
pub struct Exchange {
    world: World,
    plan: HaloPlan,
    buffers: RefCell<Vec<Buffers>>,
}

#[derive(Clone, Default)]
struct Buffers {
    outgoing: Vec<Scalar>,
    incoming: Vec<Scalar>,
}

/// Picks one end of a link.
type End = fn(&Link) -> &[Span];

/// The messages of one exchange, on their way out or in.
pub struct Message<'a> {
    links: &'a [Link],
    buffers: &'a mut [Buffers],
    end: End,
    action: Action,
    /// How many fields it has been given.
    fields: usize,
}

#[derive(Clone, Copy)]
enum Action {
    Pack,
    Replace,
    Add,
}

impl Message<'_> {
    /// Packs or unpacks the next field.
    pub fn carry(&mut self, field: &mut [Scalar]) {
        for (link, buffer) in self.links.iter().zip(self.buffers.iter_mut()) {
            let spans = (self.end)(link);
            let mut next = self.fields * Span::total(spans);
            for span in spans {
                let (values, arrived) = (&mut field[span.range()], next..next + span.len as usize);
                next = arrived.end;
                match self.action {
                    Action::Pack => buffer.outgoing.extend_from_slice(values),
                    Action::Replace => values.copy_from_slice(&buffer.incoming[arrived]),
                    Action::Add => values.iter_mut().zip(&buffer.incoming[arrived]).for_each(|(old, new)| *old += new),
                }
            }
        }
        self.fields += 1;
    }
}

impl Exchange {
    /// With empty buffers.
    pub fn new(world: &World, plan: HaloPlan) -> Self {
        let buffers = RefCell::new(vec![Buffers::default(); plan.links.len()]);
        Self { world: world.clone(), plan, buffers }
    }

    /// What goes where.
    pub fn plan(&self) -> &HaloPlan {
        &self.plan
    }

    /// Copies owned values to the other ranks' ghosts. `work` gives the fields to a message that packs them, is
    /// called with none while they travel, and gives the same fields to one that unpacks them.
    pub fn share(&self, work: &mut dyn FnMut(Option<&mut Message>)) {
        self.transfer((|link| &link.owned, |link| &link.ghosts), Action::Replace, work);
    }

    /// Adds ghost values to the cells that they stand for.
    pub fn accumulate(&self, field: &mut [Scalar]) {
        let ends: (End, End) = (|link| &link.ghosts, |link| &link.owned);
        self.transfer(ends, Action::Add, &mut |message| message.into_iter().for_each(|message| message.carry(field)));
    }

    fn transfer(&self, (source, target): (End, End), action: Action, work: &mut dyn FnMut(Option<&mut Message>)) {
        let (meter, links) = (self.world.meter(), &self.plan.links[..]);
        meter.count(|traffic| traffic.exchanges += 1);
        if links.is_empty() {
            return work(None);
        }
        let buffers = &mut self.buffers.borrow_mut()[..];
        let phase = meter.enter(Phase::Halo);
        buffers.iter_mut().for_each(|buffer| buffer.outgoing.clear());
        let mut message = Message { links, buffers, end: source, action: Action::Pack, fields: 0 };
        work(Some(&mut message));
        let fields = message.fields;
        for (link, buffer) in links.iter().zip(buffers.iter_mut()) {
            buffer.incoming.resize(fields * Span::total(target(link)), 0.0);
        }
        drop(phase);
        scope(|scope| self.post(scope, links, buffers, &mut || work(None)));
        let _phase = meter.enter(Phase::Halo);
        work(Some(&mut Message { links, buffers, end: target, action, fields: 0 }));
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
