//! Where the engine runs: in one process, or in several over the simulated transport.

use std::sync::Arc;

use crate::entity::TestDomain;
use crate::handle::Guid;
use crate::time::Duration;
use crate::verification::simulation::{Conditions, System};

pub enum Deployment {
    OneProcess(TestDomain),
    /// Packets take no time, so that the model's instants hold, but arrive in a seeded order.
    Simulated(Box<System>),
}

impl Deployment {
    pub fn new(processes: usize, seed: u64) -> Self {
        match processes {
            1 => Self::OneProcess(TestDomain::new()),
            _ => Self::Simulated(Box::new(System::new(processes, Conditions::default(), seed))),
        }
    }

    pub fn system(&self) -> Option<&System> {
        match self {
            Self::OneProcess(_) => None,
            Self::Simulated(system) => Some(system),
        }
    }

    /// The model's unit of time. Between processes, assertions are at least a millisecond apart.
    pub fn tick(&self) -> Duration {
        self.system().map_or(Duration(1), |_| Duration::from_millis(1))
    }

    pub fn processes(&self) -> usize {
        self.system().map_or(1, |system| system.processes.len())
    }

    pub fn domain(&self, process: usize) -> &TestDomain {
        match self {
            Self::OneProcess(domain) => domain,
            Self::Simulated(system) => Arc::as_ref(&system.processes[process]),
        }
    }

    /// What other processes call the entity that was enabled last.
    pub fn newest_guid(&self) -> Option<Guid> {
        self.system()?.newest_guid()
    }

    pub fn advance(&self, ticks: u64) {
        let duration = Duration(ticks * self.tick().0);
        match self {
            Self::OneProcess(domain) => domain.advance(duration).unwrap(),
            Self::Simulated(system) => system.advance(duration),
        }
    }
}
