//! Carries assertions of liveliness to other processes, as the schedule says.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Weak};

use parking_lot::Mutex;

use crate::clock::Alarm;
use crate::format::control::{Asserted, Record, Subject};
use crate::handle::Handle;
use crate::protocol::assertion_schedule::AssertionSchedule;
use crate::protocol::lease::Assertion;
use crate::time::{Duration, Instant};
use crate::transport::{TransportParticipant, TransportWriter};

pub(super) struct AssertionSender {
    subject: Asserted,
    participant: Arc<dyn TransportParticipant>,
    /// For a MANUAL_BY_TOPIC writer. Other kinds share a sender of their participant's.
    writer: Option<Arc<dyn TransportWriter>>,
    alarm: (Handle, Weak<Self>),
    asserted_at: AtomicU64,
    /// Whether an assertion has to set the alarm.
    is_idle: AtomicBool,
    schedule: Mutex<AssertionSchedule>,
}

impl AssertionSender {
    pub fn new(
        subject: Asserted,
        participant: &Arc<dyn TransportParticipant>,
        writer: Option<Arc<dyn TransportWriter>>,
    ) -> Arc<Self> {
        Arc::new_cyclic(|this| Self {
            subject,
            participant: participant.clone(),
            writer,
            alarm: (Handle::fresh(), this.clone()),
            asserted_at: AtomicU64::new(Instant::NEVER.0),
            is_idle: AtomicBool::new(false),
            schedule: Mutex::default(),
        })
    }

    pub fn assert(&self) {
        self.asserted_at.store(self.participant.clock().now().0, SeqCst);
        if self.is_idle.load(SeqCst) && self.is_idle.swap(false, SeqCst) {
            self.set_alarm(&self.schedule.lock());
        }
    }

    /// A writer with this lease has its first reader in another process, or has lost its last.
    pub fn serve(&self, lease: Duration, serves: bool) {
        let mut schedule = self.schedule.lock();
        if serves {
            schedule.add_writer(lease)
        } else {
            schedule.remove_writer(lease)
        }
        self.set_alarm(&schedule);
    }

    /// For a writer that closes. A participant's records go with it.
    pub fn close(&self) {
        if self.writer.is_some() && self.schedule.lock().has_sent() {
            self.participant.post_control(Record::Withdrawn(Subject::Alive(self.subject)));
        }
    }

    fn latest(&self, now: Instant) -> Assertion {
        match (self.subject, Instant(self.asserted_at.load(SeqCst))) {
            (Asserted::Process, _) => Assertion::at(now),
            (_, Instant::NEVER) => Assertion::NONE,
            (_, then) => Assertion::at(then),
        }
    }

    fn set_alarm(&self, schedule: &AssertionSchedule) {
        // In this order, an assertion is either seen here or sets the alarm again.
        self.is_idle.store(true, SeqCst);
        let has_news = schedule.is_news(self.latest(Instant::NEVER));
        if has_news {
            self.is_idle.store(false, SeqCst);
        }
        self.participant.clock().set(
            self.alarm.0,
            schedule.next_due(has_news),
            self.alarm.1.clone(),
        );
    }
}

impl Alarm for AssertionSender {
    fn ring(&self) {
        let now = self.participant.clock().now();
        // The transport's threads take the schedule's lock, so it is not called under that.
        let is_check = self.schedule.lock().next_due(false) <= now;
        let is_confirmed = is_check && self.participant.is_control_acknowledged();
        let mut schedule = self.schedule.lock();
        let send = schedule.poll(self.latest(now), now, is_confirmed);
        self.set_alarm(&schedule);
        drop(schedule);
        let Some(send) = send else { return };
        self.participant.send_control(&Record::Alive(self.subject, send.age));
        match (&self.writer, self.subject) {
            _ if send.is_repeat => {}
            (Some(writer), _) => writer.assert_liveliness(),
            (None, Asserted::Participant) => self.participant.assert_liveliness(),
            (None, _) => {}
        }
    }
}
