//! The statuses that count, and their names.

use crate::qos::EntityKind;
use crate::status::StatusMask;

pub struct Counter {
    pub kind: StatusMask,
    /// The standard's, in lower case.
    pub name: &'static str,
    pub help: &'static str,
}

const fn counter(kind: StatusMask, name: &'static str, help: &'static str) -> Counter {
    Counter { kind, name, help }
}

pub const COUNTERS: [Counter; 10] = [
    counter(
        StatusMask::INCONSISTENT_TOPIC,
        "inconsistent_topic",
        "Peers with another type for the topic",
    ),
    counter(
        StatusMask::OFFERED_DEADLINE_MISSED,
        "offered_deadline_missed",
        "Deadlines that the writer missed",
    ),
    counter(
        StatusMask::REQUESTED_DEADLINE_MISSED,
        "requested_deadline_missed",
        "Deadlines that passed at the reader with no sample",
    ),
    counter(
        StatusMask::OFFERED_INCOMPATIBLE_QOS,
        "offered_incompatible_qos",
        "Readers that asked for more than the writer offers",
    ),
    counter(
        StatusMask::REQUESTED_INCOMPATIBLE_QOS,
        "requested_incompatible_qos",
        "Writers that offered less than the reader asks for",
    ),
    counter(StatusMask::SAMPLE_LOST, "sample_lost", "Samples that never reached the reader"),
    counter(
        StatusMask::SAMPLE_REJECTED,
        "sample_rejected",
        "Samples for which the reader had no room",
    ),
    counter(
        StatusMask::LIVELINESS_LOST,
        "liveliness_lost",
        "Times that the writer let its lease end",
    ),
    counter(
        StatusMask::PUBLICATION_MATCHED,
        "publication_matched",
        "Readers that the writer has ever matched",
    ),
    counter(
        StatusMask::SUBSCRIPTION_MATCHED,
        "subscription_matched",
        "Writers that the reader has ever matched",
    ),
];

pub fn counters_of(entity: EntityKind) -> impl Iterator<Item = &'static Counter> {
    COUNTERS.iter().filter(move |it| StatusMask::plain(entity).contains(it.kind))
}

/// No status for a position that this release does not know.
pub fn at(position: u8) -> StatusMask {
    StatusMask::from_bits_truncate(1_u32.checked_shl(position.into()).unwrap_or(0))
}
