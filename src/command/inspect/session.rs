//! The command's presence in a domain: one participant with no topic, writer or reader, so that
//! no application's statuses change.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::{Duration, Instant};

use super::survey::{Report, Role, Survey};
use crate::command::interruption;
use crate::error::{Error, Result};
use crate::format::bulletin::{KEEPER, TOPIC_PREFIX};
use crate::handle::Guid;
use crate::info::{EndpointInfo, ParticipantInfo, TopicInfo};
use crate::qos::{EntityKind, Qos};
use crate::security::Refusal;
use crate::transport::{Dialect, DomainEvents, Transport, TransportParticipant};
use crate::{log, transport};

// Discovery has no end, so it counts as settled once it has been quiet for a while.
const SHORTEST_WAIT: Duration = Duration::from_millis(1200);
const QUIET_PERIOD: Duration = Duration::from_millis(600);
const LONGEST_WAIT: Duration = Duration::from_millis(2500);

pub struct Session {
    pub started: Instant,
    /// `None` stands for an interruption.
    reports: Receiver<Option<Report>>,
    keepers: BTreeSet<Guid>,
    participant: Arc<dyn TransportParticipant>,
    _transport: Arc<dyn Transport>,
}

impl Session {
    pub fn join(domain: u32) -> Result<Self> {
        Self::open(domain, mpsc::channel())
    }

    /// Joins so that SIGINT, SIGTERM and the loss of the output's reader end the reports. Peers
    /// then learn at once that we left.
    pub fn join_until_interrupted(domain: u32) -> Result<Self> {
        let (sender, reports) = mpsc::channel();
        let interrupter = |sender: Sender<_>| move || _ = sender.send(None);
        interruption::on_signal(interrupter(sender.clone()))?;
        interruption::on_closed_output(interrupter(sender.clone()));
        Self::open(domain, (sender, reports))
    }

    fn open(
        domain: u32,
        (sender, reports): (Sender<Option<Report>>, Receiver<Option<Report>>),
    ) -> Result<Self> {
        let started = Instant::now();
        let open = || {
            check_network()?;
            let qos = Qos::default_for(EntityKind::Participant);
            let access = transport::find_identity(domain, "", &qos)?;
            let transport =
                transport::open(domain, "", access.as_ref(), Arc::new(Reports(sender)))?;
            let transport = transport.ok_or_else(no_network)?;
            Ok((transport.open_participant(&qos)?, transport))
        };
        let (participant, transport) = open().map_err(cannot_join)?;
        Ok(Self { started, reports, keepers: BTreeSet::new(), participant, _transport: transport })
    }

    /// The next report, unless the session is `age` old first, or is interrupted.
    pub fn next_report(&mut self, age: Duration) -> Option<Report> {
        loop {
            let report =
                self.reports.recv_timeout(age.checked_sub(self.started.elapsed())?).ok()??;
            if !self.is_internal(&report) {
                return Some(report);
            }
        }
    }

    /// Whether the report is about Vigil's durability store, which is no part of an application.
    fn is_internal(&mut self, report: &Report) -> bool {
        let (participant, topic) = match report {
            Report::Participant(info) => {
                let is_keeper = info.qos.user_data.starts_with(KEEPER);
                self.keepers.extend(is_keeper.then_some(info.guid));
                return is_keeper;
            }
            Report::Gone(entity) => {
                self.keepers.remove(entity);
                return false;
            }
            Report::Refused(_) => return false,
            Report::Topic(info) => (info.participant, &info.name),
            Report::Endpoint(_, info) => (info.participant, &info.topic_name),
        };
        self.keepers.contains(&participant) || topic.starts_with(TOPIC_PREFIX)
    }

    /// What has been found after `wait`, or without one, when discovery has settled.
    pub fn survey(&mut self, wait: Option<Duration>) -> Survey {
        let mut survey = Survey::default();
        let mut age = wait.unwrap_or(LONGEST_WAIT);
        while let Some(report) = self.next_report(age) {
            survey.apply(report);
            let settled = self.started.elapsed() + QUIET_PERIOD;
            age = wait.unwrap_or(settled.clamp(SHORTEST_WAIT, LONGEST_WAIT));
        }
        survey
    }

    pub fn report(&self) -> Option<transport::report::Report> {
        self.participant.report()
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.participant.close();
    }
}

pub fn cannot_join(cause: Error) -> Error {
    Error::Other(format!("cannot join the domain: {cause}"))
}

/// Fails where a command could never meet another process.
pub fn check_network() -> Result<()> {
    log::configure()?;
    transport::reaches_others()?.then_some(()).ok_or_else(no_network)
}

pub fn no_network() -> Error {
    Error::PreconditionNotMet(if cfg!(feature = "network") {
        "VIGIL_NETWORK is off, which hides every other process; use local or lan".into()
    } else {
        "this vigil was built without the network (VIGIL_WITH_NETWORK=OFF)".into()
    })
}

struct Reports(Sender<Option<Report>>);

impl Reports {
    fn pass(&self, report: Report) {
        // The receiver is gone only when the command is over.
        let _ = self.0.send(Some(report));
    }
}

impl DomainEvents for Reports {
    fn participant_found(&self, participant: ParticipantInfo) {
        self.pass(Report::Participant(Box::new(participant)));
    }

    fn topic_found(&self, topic: TopicInfo) {
        self.pass(Report::Topic(topic));
    }

    fn writer_found(&self, writer: EndpointInfo, _: Dialect) {
        self.pass(Report::Endpoint(Role::Writer, writer));
    }

    fn reader_found(&self, reader: EndpointInfo) {
        self.pass(Report::Endpoint(Role::Reader, reader));
    }

    fn refused(&self, refusal: Refusal) {
        self.pass(Report::Refused(refusal));
    }

    fn gone(&self, entity: Guid) {
        self.pass(Report::Gone(entity));
    }
}
