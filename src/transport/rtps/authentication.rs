//! Reports another process's participant once security lets it in, or else says why it does not.

use std::sync::{Arc, Weak};

use foldhash::HashMap;
use parking_lot::Mutex;

use crate::clock::{Alarm, Clock};
use crate::format::bulletin::KEEPER;
use crate::handle::{Guid, Handle};
use crate::info::ParticipantInfo;
use crate::security::{AccessControl, Denial, Refusal, Rights};
use crate::time::{Duration, Instant};
use crate::transport::DomainEvents;

/// A peer that refuses us says nothing. Cyclone repeats a lost message after a second, and goes on
/// trying after this.
const PATIENCE: Duration = Duration::from_millis(5000);

pub struct Authentication {
    pub access: Option<Arc<AccessControl>>,
    events: Arc<dyn DomainEvents>,
    clock: Arc<Clock>,
    strangers: Mutex<HashMap<Guid, Stranger>>,
    alarm: (Handle, Weak<Self>),
}

/// A participant that has not been let in, or that is secured while this process is not.
struct Stranger {
    info: ParticipantInfo,
    /// Until it has been refused.
    awaited_until: Option<Instant>,
}

impl Authentication {
    pub fn new(
        access: Option<&Arc<AccessControl>>,
        events: &Arc<dyn DomainEvents>,
        clock: &Arc<Clock>,
    ) -> Arc<Self> {
        Arc::new_cyclic(|this| Self {
            access: access.cloned(),
            events: events.clone(),
            clock: clock.clone(),
            strangers: Mutex::default(),
            alarm: (Handle::fresh(), this.clone()),
        })
    }

    /// `authority` is the name that a secured one gives for its own, which proves nothing.
    pub fn found(&self, info: ParticipantInfo, is_secured: bool, authority: &str) {
        let (guid, strangers) = (info.guid, &mut *self.strangers.lock());
        let denial = match &self.access {
            None if !is_secured => return self.events.participant_found(info),
            None => {
                // Its governance may let us in, but never its keeper.
                if !info.qos.user_data.starts_with(KEEPER) {
                    self.events.participant_found(info.clone());
                }
                Some(Denial::Unsecured)
            }
            Some(access) if access.rights_of(guid).is_some() => {
                return self.events.participant_found(info);
            }
            Some(access) if is_secured => {
                access.is_other_authority(authority).then_some(Denial::OtherAuthority)
            }
            Some(access) => match access.anonymous().map(|rights| access.admit(guid, &rights)) {
                Some(Ok(())) => return self.events.participant_found(info),
                Some(Err(denial)) => Some(denial),
                None => Some(Denial::PeerUnsecured),
            },
        };
        let awaited_until =
            strangers.get(&guid).map_or(Some(self.clock.now() + PATIENCE), |it| it.awaited_until);
        let stranger =
            strangers.entry(guid).insert_entry(Stranger { info, awaited_until }).into_mut();
        match denial {
            Some(denial) => self.refuse(stranger, denial),
            None => self.set_alarm(strangers),
        }
    }

    /// Whether a participant that has proved that it has the key of `certificate` is let in.
    pub fn authenticated(&self, participant: Guid, certificate: &str, permissions: &str) -> bool {
        self.access.as_ref().is_some_and(|it| {
            self.conclude(it, participant, it.judge(certificate.as_bytes(), permissions))
        })
    }

    fn conclude(
        &self,
        access: &AccessControl,
        participant: Guid,
        verdict: Result<Arc<Rights>, Denial>,
    ) -> bool {
        let strangers = &mut *self.strangers.lock();
        // Each of our participants has a handshake of its own with it.
        let Some(stranger) = strangers.get_mut(&participant) else {
            return access
                .rights_of(participant)
                .zip(verdict.ok())
                .is_some_and(|(known, now)| known.is_held_as(&now));
        };
        let admitted = verdict.and_then(|rights| access.admit(participant, &rights));
        match admitted.clone() {
            Ok(()) => strangers
                .remove(&participant)
                .into_iter()
                .for_each(|it| self.events.participant_found(it.info)),
            Err(denial) => self.refuse(stranger, denial),
        }
        admitted.is_ok()
    }

    /// Whether to exchange announcements with a participant.
    pub fn has_admitted(&self, participant: Guid, is_secured: bool) -> bool {
        let Some(access) = &self.access else { return true };
        // Cyclone takes one whose handshake has timed out for unsecured, if the governance lets those in.
        let anonymous = access.anonymous().filter(|_| !is_secured);
        anonymous.inspect(|it| _ = self.conclude(access, participant, Ok(it.clone()))).is_some()
            || access.rights_of(participant).is_some()
    }

    /// Cyclone's plugins have refused it.
    pub fn refused(&self, info: ParticipantInfo, denial: Denial) {
        let (guid, strangers) = (info.guid, &mut *self.strangers.lock());
        if self.access.as_ref().is_some_and(|access| access.rights_of(guid).is_none()) {
            // Another governance shows before the participant is found.
            self.refuse(
                strangers.entry(guid).or_insert(Stranger { info, awaited_until: None }),
                denial,
            );
        }
    }

    fn refuse(&self, stranger: &mut Stranger, denial: Denial) {
        stranger.awaited_until = None;
        let (guid, process) = (stranger.info.guid, stranger.info.process_text());
        self.events.refused(Refusal { participant: guid, entity: guid, process, denial });
    }

    /// Nobody waits for the endpoints of such a one.
    pub fn is_refused(&self, participant: Guid) -> bool {
        self.strangers.lock().get(&participant).is_some_and(|it| it.awaited_until.is_none())
    }

    pub fn gone(&self, participant: Guid) {
        self.strangers.lock().remove(&participant);
        self.events.gone(participant);
    }

    fn set_alarm(&self, strangers: &HashMap<Guid, Stranger>) {
        let next = strangers.values().filter_map(|it| it.awaited_until).min();
        self.clock.set(self.alarm.0, next.unwrap_or(Instant::NEVER), self.alarm.1.clone());
    }
}

impl Alarm for Authentication {
    fn ring(&self) {
        let (now, strangers) = (self.clock.now(), &mut *self.strangers.lock());
        let has_expired = self.access.as_ref().is_some_and(|access| access.own().has_expired());
        for stranger in
            strangers.values_mut().filter(|it| it.awaited_until.is_some_and(|due| due <= now))
        {
            self.refuse(
                stranger,
                if has_expired { Denial::OwnExpired } else { Denial::Unanswered },
            );
        }
        self.set_alarm(strangers);
    }
}
