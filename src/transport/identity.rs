//! Which participant an entity is in, by its GUID.

use crate::format::control::{Asserted, Record, Subject};
use crate::handle::Guid;

/// Whether the entities that a record speaks for are the sender's own.
pub fn is_about(record: &Record, sender: Guid) -> bool {
    let is_own = |entity| entity != sender && participant_of(entity) == sender;
    match (record, record.subject()) {
        (Record::SetEnd(_, parts), _) => parts.iter().all(|part| is_own(part.writer)),
        (_, Subject::Topic(topic)) => is_own(topic),
        (_, Subject::Hold(pair) | Subject::LeaseQuery(pair)) => is_own(pair.reader),
        (_, Subject::LeaseReply(pair)) => is_own(pair.writer),
        (_, Subject::Alive(Asserted::Writer(writer))) => is_own(writer),
        (_, Subject::Alive(_) | Subject::SetEnd(_) | Subject::Sets) => true,
    }
}

/// The entity with this id in the same participant as `sibling`.
pub fn with_entity_id(mut sibling: Guid, id: u32) -> Guid {
    sibling.0[12..].copy_from_slice(&id.to_be_bytes());
    sibling
}

pub fn participant_of(entity: Guid) -> Guid {
    with_entity_id(entity, 0x01c1)
}
