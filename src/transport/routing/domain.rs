//! Starts both transports of a domain, and decides which one each peer gets.

use std::sync::{Arc, Weak};

use parking_lot::Mutex;

use super::deferred::Deferred;
use super::expiry::Expiry;
use super::participant::Participant;
use super::writer::Writer;
use crate::clock::{Alarm, Clock};
use crate::error::Result;
use crate::format::shm::Address;
use crate::handle::Handle;
use crate::log::{self, Level};
use crate::qos::Qos;
use crate::security::AccessControl;
use crate::time::{Duration, Instant};
use crate::transport::settings::Settings;
use crate::transport::shm::{Directory, Rendezvous};
use crate::transport::{DomainEvents, Transport, TransportParticipant, rtps};

/// A peer that is told to use UDP may still have been closing its link the first time.
const SECOND_ANNOUNCEMENT: Duration = Duration::from_millis(100);
pub const POLL: Duration = Duration::from_millis(1);

struct Domain {
    shared: Arc<Shared>,
    _expiry: Option<Arc<Expiry>>,
    _rtps: rtps::Domain,
}

pub struct Shared {
    pub rtps: Arc<rtps::DomainShared>,
    pub deferred: Deferred,
    rendezvous: Option<Arc<Rendezvous>>,
    /// The writers that hold their first writes back.
    young_writers: Mutex<Vec<Weak<Writer>>>,
    alarm: (Handle, Weak<Self>),
}

pub fn open(
    id: u32,
    settings: &Settings,
    access: Option<&Arc<AccessControl>>,
    events: Arc<dyn DomainEvents>,
) -> Result<Option<Arc<dyn Transport>>> {
    let Some(rtps) = rtps::Domain::open(id, settings, access, events.clone())? else {
        return Ok(None);
    };
    let rendezvous = settings.shares_memory.then(|| start_sharing(&rtps, access, events)).flatten();
    let shared = Arc::new_cyclic(|this| Shared {
        rtps: rtps.shared.clone(),
        deferred: Deferred::new(),
        rendezvous,
        young_writers: Mutex::default(),
        alarm: (Handle::fresh(), this.clone()),
    });
    let judge = Arc::downgrade(&shared);
    rtps.listen(move |address| judge.upgrade().is_some_and(|shared| shared.admits(address)));
    shared.set_alarm(shared.rtps.opened + rtps::PROMPT_ANSWERS);
    let _expiry = access.map(|access| Expiry::watch(&shared, access));
    Ok(Some(Arc::new(Domain { shared, _expiry, _rtps: rtps })))
}

fn start_sharing(
    rtps: &rtps::Domain,
    access: Option<&Arc<AccessControl>>,
    events: Arc<dyn DomainEvents>,
) -> Option<Arc<Rendezvous>> {
    let (announcer, clock, alarm) = (rtps.announcer(), rtps.shared.clock.clone(), Handle::fresh());
    let announce = move || {
        announcer.ring();
        clock.set(alarm, clock.now() + SECOND_ANNOUNCEMENT, Arc::downgrade(&announcer));
    };
    let warn = |cause: &_| {
        let message = format_args!(
            "using UDP on this host too, as memory cannot be shared: {cause}; VIGIL_SHM=off asks for that"
        );
        log::write(Level::Warning, message);
    };
    Rendezvous::open(rtps.scope(), access, events, announce).inspect_err(warn).ok()
}

impl Shared {
    pub fn shm(&self) -> Option<&Directory> {
        self.rendezvous.as_ref().map(|rendezvous| &*rendezvous.directory)
    }

    pub fn address(&self) -> Option<Address> {
        self.rendezvous.as_ref().map(|rendezvous| rendezvous.address())
    }

    pub fn clock(&self) -> &Arc<Clock> {
        &self.rtps.clock
    }

    /// Whether Cyclone is to take on a participant that it has heard of.
    fn admits(&self, address: Option<Address>) -> bool {
        let shares = self.rendezvous.as_ref().zip(address).is_some_and(|(it, at)| it.reaches(&at));
        if !shares {
            self.deferred.open_all();
        }
        !shares
    }

    pub fn add_young_writer(&self, writer: &Arc<Writer>) {
        let mut writers = self.young_writers.lock();
        writers.push(Arc::downgrade(writer));
        if writers.len() == 1 {
            self.set_alarm(self.rtps.opened + rtps::PROMPT_ANSWERS);
        }
    }

    fn set_alarm(&self, due: Instant) {
        self.clock().set(self.alarm.0, due, self.alarm.1.clone());
    }

    fn young_writers(&self) -> Vec<Arc<Writer>> {
        self.young_writers.lock().iter().filter_map(Weak::upgrade).collect()
    }
}

impl Alarm for Shared {
    /// Ends the waits for the processes that were there first.
    fn ring(&self) {
        self.young_writers().iter().for_each(|writer| _ = writer.release_first_writes());
        let (now, end) = (self.clock().now(), self.rtps.opened + rtps::YOUTH);
        self.shm().filter(|_| now >= end).inspect(|shm| shm.keep_expecting(|_| false));
        let is_discovering = self.shm().is_some_and(Directory::is_discovering);
        let mut writers = self.young_writers.lock();
        writers.retain(|writer| writer.upgrade().is_some_and(|writer| writer.is_young()));
        if !writers.is_empty() {
            self.set_alarm(now + POLL);
        } else if is_discovering {
            self.set_alarm(end);
        }
    }
}

impl Transport for Domain {
    fn open_participant(&self, qos: &Qos) -> Result<Arc<dyn TransportParticipant>> {
        Ok(Participant::open(&self.shared, qos)?)
    }

    fn flush(&self) {
        self.shared.young_writers().iter().for_each(|writer| writer.send_first_writes());
        self.shared.shm().inspect(|shm| shm.flush());
    }
}

impl Drop for Domain {
    fn drop(&mut self) {
        self.shared.rendezvous.iter().for_each(|rendezvous| rendezvous.close());
    }
}
