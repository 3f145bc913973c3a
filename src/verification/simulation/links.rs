//! Packets on their way: each stream keeps its order, and streams overtake each other.

use std::collections::{BTreeMap, VecDeque};

use super::ProcessId;
use crate::handle::Guid;
use crate::time::{Duration, Instant};

#[derive(Clone, Copy, Debug, Default)]
pub struct Conditions {
    /// Each packet takes up to so long.
    pub delay: Duration,
    pub loss_percent: u64,
    /// What each loss costs a reliable packet, and all behind it.
    pub repair: Duration,
}

/// SplitMix64. Its numbers never change, so a seed stays a test for good.
pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, bound: u64) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        (mixed ^ mixed >> 31) % bound
    }

    pub fn percent(&mut self, chance: u64) -> bool {
        self.below(100) < chance
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stream {
    Discovery,
    Control,
    /// The first tries of assertions, which wait for no repair.
    Assertions,
    Data {
        writer: Guid,
        reader: Guid,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Route {
    pub from: ProcessId,
    pub to: ProcessId,
    pub stream: Stream,
}

pub struct InFlight<Packet> {
    /// Rises over all streams.
    pub serial: u64,
    pub due: Instant,
    pub packet: Packet,
}

pub struct Links<Packet> {
    conditions: Conditions,
    pub random: Random,
    pub streams: BTreeMap<Route, VecDeque<InFlight<Packet>>>,
    serial: u64,
}

impl<Packet> Links<Packet> {
    pub fn new(conditions: Conditions, seed: u64) -> Self {
        Self { conditions, random: Random(seed), streams: BTreeMap::new(), serial: 0 }
    }

    /// True if the first try gets through.
    pub fn send(&mut self, route: Route, packet: Packet, is_reliable: bool, now: Instant) -> bool {
        let Conditions { delay, loss_percent, repair } = self.conditions;
        let losses = (0..).take_while(|_| self.random.percent(loss_percent)).count() as u64;
        if is_reliable || losses == 0 {
            self.push(route, packet, now + Duration(losses * repair.0), delay);
        }
        losses == 0
    }

    /// For a packet whose fate is settled already.
    pub fn send_unharmed(&mut self, route: Route, packet: Packet, now: Instant) {
        self.push(route, packet, now, self.conditions.delay);
    }

    fn push(&mut self, route: Route, packet: Packet, sent: Instant, delay: Duration) {
        self.serial += 1;
        let due = sent + Duration(self.random.below(delay.0 + 1));
        self.streams.entry(route).or_default().push_back(InFlight {
            serial: self.serial,
            due,
            packet,
        });
    }

    pub fn pop(&mut self, route: Route) -> Option<Packet> {
        let stream = self.streams.get_mut(&route)?;
        let first = stream.pop_front();
        if stream.is_empty() {
            self.streams.remove(&route);
        }
        Some(first?.packet)
    }

    pub fn firsts(&self) -> impl Iterator<Item = (Route, &InFlight<Packet>)> {
        self.streams.iter().filter_map(|(route, stream)| Some((*route, stream.front()?)))
    }

    pub fn count(&self, wanted: impl Fn(Route) -> bool) -> usize {
        self.streams.iter().filter(|(route, _)| wanted(**route)).map(|(_, it)| it.len()).sum()
    }
}
