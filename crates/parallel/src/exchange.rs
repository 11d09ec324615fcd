//! Carries out a halo plan: one non-blocking message for each neighbour, with all the fields.

use std::cell::RefCell;
use std::ops::AddAssign;

use gea_decompose::{HaloPlan, Link, Span};
use gea_simd::Scalar;
use mpi::request::{LocalScope, scope};
use mpi::traits::{Communicator, Destination, Equivalence, Source};

use crate::{Phase, World};

const HALO_TAG: i32 = 1;

/// A halo plan with its message buffers, which grow to the largest phase and are then reused.
pub struct Exchange<T = Scalar> {
    world: World,
    plan: HaloPlan,
    buffers: RefCell<Vec<Buffers<T>>>,
}

#[derive(Clone, Default)]
struct Buffers<T> {
    outgoing: Vec<T>,
    incoming: Vec<T>,
    /// How many incoming values the fields so far account for.
    count: usize,
}

/// Picks one end of a link.
type End = fn(&Link) -> &[Span];

/// The messages of one exchange, on their way out or in.
pub struct Message<'a, T = Scalar> {
    links: &'a [Link],
    buffers: &'a mut [Buffers<T>],
    /// Where values come from, and where they go.
    ends: (End, End),
    action: Action,
}

#[derive(Clone, Copy)]
enum Action {
    Pack,
    Replace,
    Add,
}

impl<T: Copy + AddAssign> Message<'_, T> {
    /// Packs or unpacks the next field.
    pub fn carry(&mut self, field: &mut [T]) {
        self.carry_along(self.links, field);
    }

    /// The same for only those values that a `lesser` exchange would take, which must all be among this one's.
    pub fn carry_part(&mut self, lesser: &Exchange<T>, field: &mut [T]) {
        self.carry_along(&lesser.plan.links, field);
    }

    fn carry_along(&mut self, links: &[Link], field: &mut [T]) {
        let (mut buffers, (source, target)) = (self.links.iter().zip(self.buffers.iter_mut()), self.ends);
        for link in links {
            let (_, buffer) = buffers.find(|(own, _)| own.rank == link.rank).expect("a part has no other neighbours");
            if matches!(self.action, Action::Pack) {
                source(link).iter().for_each(|span| buffer.outgoing.extend_from_slice(&field[span.range()]));
            }
            for span in target(link) {
                let (values, arrived) = (&mut field[span.range()], buffer.count..buffer.count + span.len as usize);
                buffer.count = arrived.end;
                match self.action {
                    Action::Pack => (),
                    Action::Replace => values.copy_from_slice(&buffer.incoming[arrived]),
                    Action::Add => values.iter_mut().zip(&buffer.incoming[arrived]).for_each(|(old, &new)| *old += new),
                }
            }
        }
    }
}

impl<T: Equivalence + Copy + Default + AddAssign> Exchange<T> {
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
    pub fn share(&self, work: &mut dyn FnMut(Option<&mut Message<T>>)) {
        self.transfer((|link| &link.owned, |link| &link.ghosts), Action::Replace, work);
    }

    /// The same for one field, with nothing to do meanwhile. A rank that has no part in it does not enter it.
    pub fn update(&self, field: &mut [T]) {
        if !self.plan.links.is_empty() {
            self.share(&mut |message| message.into_iter().for_each(|message| message.carry(field)));
        }
    }

    /// Adds ghost values to the cells that they stand for.
    pub fn accumulate(&self, field: &mut [T]) {
        let ends: (End, End) = (|link| &link.ghosts, |link| &link.owned);
        self.transfer(ends, Action::Add, &mut |message| message.into_iter().for_each(|message| message.carry(field)));
    }

    fn transfer(&self, ends: (End, End), action: Action, work: &mut dyn FnMut(Option<&mut Message<T>>)) {
        let (meter, links) = (self.world.meter(), &self.plan.links[..]);
        meter.count(|traffic| traffic.exchanges += 1);
        if links.is_empty() {
            return work(None);
        }
        let buffers = &mut self.buffers.borrow_mut()[..];
        let phase = meter.enter(Phase::Halo);
        for buffer in buffers.iter_mut() {
            buffer.outgoing.clear();
            buffer.count = 0;
        }
        work(Some(&mut Message { links, buffers, ends, action: Action::Pack }));
        buffers.iter_mut().for_each(|buffer| buffer.incoming.resize(std::mem::take(&mut buffer.count), T::default()));
        drop(phase);
        scope(|scope| self.post(scope, links, buffers, &mut || work(None)));
        let _phase = meter.enter(Phase::Halo);
        work(Some(&mut Message { links, buffers, ends, action }));
    }

    /// Posts every message, runs `meanwhile`, and waits. Recursion keeps the requests on the stack.
    fn post<'a>(
        &self,
        scope: &LocalScope<'a>,
        links: &[Link],
        buffers: &'a mut [Buffers<T>],
        meanwhile: &mut dyn FnMut(),
    ) {
        let (Some((link, links)), Some((buffer, buffers))) = (links.split_first(), buffers.split_first_mut()) else {
            return meanwhile();
        };
        let meter = self.world.meter();
        let peer = self.world.communicator().process_at_rank(link.rank as i32);
        let Buffers { outgoing, incoming, .. } = buffer;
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
