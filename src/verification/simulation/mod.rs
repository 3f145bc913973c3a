//! Whole systems in one thread: processes on one manual clock, joined by a simulated transport with
//! seeded delay, loss, partitions and crashes. A failure replays from its seed.

mod links;
mod network;
mod scenarios;
mod transport;

use std::cell::RefCell;
use std::sync::Arc;

pub use links::{Conditions, Random};
use network::Network;

use crate::clock::{Alarm, Clock};
use crate::entity::TestDomain;
use crate::handle::{Guid, Handle};
use crate::time::{Duration, Instant};

/// A process's place in [`System::processes`].
pub type ProcessId = usize;

pub struct System {
    pub processes: Vec<Arc<TestDomain>>,
    pub clock: Arc<Clock>,
    network: Arc<Network>,
    /// Each does the work of one process's durability service, and yields when there is more.
    keepers: RefCell<Vec<Box<dyn FnMut() -> Instant>>>,
    alarm: (Handle, Arc<dyn Alarm>),
}

/// Stops the clock where a packet or a keeper is due.
struct Stop;

impl Alarm for Stop {
    fn ring(&self) {}
}

impl System {
    pub fn new(processes: usize, conditions: Conditions, seed: u64) -> Self {
        let clock = Clock::manual();
        let network = Arc::new(Network::new(&clock, processes, conditions, seed));
        let start = |id| {
            let (domain, keeper) =
                TestDomain::simulated(&clock, |events| transport::open(&network, id, events));
            (Arc::new(domain), Box::new(keeper) as Box<dyn FnMut() -> Instant>)
        };
        let (processes, keepers) = (0..processes).map(start).unzip();
        let alarm = (Handle::fresh(), Arc::new(Stop) as Arc<dyn Alarm>);
        Self { processes, clock, network, keepers: RefCell::new(keepers), alarm }
    }

    /// Runs timers, packets and keepers in time order, and returns when the callbacks have run.
    pub fn advance(&self, duration: Duration) {
        self.clock.advance(duration, || {
            let next = loop {
                while self.network.deliver_one() {}
                let keepers = self.keepers.borrow_mut().iter_mut().map(|step| step()).min();
                let next = self.network.next_due().min(keepers.unwrap_or(Instant::NEVER));
                if next > self.clock.now() {
                    break next;
                }
            };
            self.clock.set(self.alarm.0, next, Arc::downgrade(&self.alarm.1));
            self.processes.iter().for_each(|process| process.settle());
        });
    }

    /// Nothing passes between `process` and any other, and they take each other for dead.
    pub fn isolate(&self, process: ProcessId) {
        for other in (0..self.processes.len()).filter(|other| *other != process) {
            self.network.forget(other, process);
            self.network.forget(process, other);
        }
    }

    /// Nothing passes from `subject` to `observer` any more, and the observer has yet to notice.
    pub fn block(&self, observer: ProcessId, subject: ProcessId) {
        self.network.block(observer, subject);
    }

    /// As [`block`](Self::block), and the observer takes the subject for dead.
    pub fn forget(&self, observer: ProcessId, subject: ProcessId) {
        self.network.forget(observer, subject);
    }

    pub fn newest_guid(&self) -> Option<Guid> {
        self.network
            .with(|state| state.processes.iter().flat_map(|it| it.own.keys()).max().copied())
    }

    /// Ends every partition.
    pub fn heal(&self) {
        self.network.heal();
    }
}

impl Drop for System {
    /// The processes and the network hold each other.
    fn drop(&mut self) {
        self.keepers.borrow_mut().clear();
        self.network.shut_down();
    }
}
