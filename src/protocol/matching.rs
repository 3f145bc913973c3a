//! Why a writer and a reader do not match. They match exactly when there is no cause.

use std::sync::Arc;

use crate::info::AnnouncedType;
use crate::info::EndpointInfo;
use crate::qos::Coercion;
use crate::qos::{self, Cause, Subject};
use crate::qos::{IgnoreLocal, PolicyId};
use crate::types::{Difference, Tolerance};

/// A known endpoint on the same topic that does not match.
#[derive(Clone, Debug)]
pub struct Mismatch {
    pub peer: Arc<EndpointInfo>,
    pub causes: Vec<Cause>,
}

/// All that keeps apart two endpoints on one topic name, as far as their announcements show.
pub fn causes(writer: &EndpointInfo, reader: &EndpointInfo) -> Vec<Cause> {
    let mut causes = Vec::new();
    if writer.type_name != reader.type_name {
        causes.push(Cause {
            subject: Subject::TypeName,
            offered: format!("{:?}", writer.type_name),
            requested: format!("{:?}", reader.type_name),
            fix: "use one type on both sides, or different topic names".into(),
        });
    }
    if writer.keyed != reader.keyed {
        let show = |keyed| if keyed { "a key" } else { "no key" }.into();
        causes.push(Cause {
            subject: Subject::Keyedness,
            offered: show(writer.keyed),
            requested: show(reader.keyed),
            fix: "mark the same fields with @key on both sides".into(),
        });
    }
    if causes.is_empty() {
        causes.extend(types(writer, reader, writer.qos.offers_xcdr2()));
    }
    causes.extend(qos::disjoint_partitions(&writer.qos.partition, &reader.qos.partition));
    causes.extend(qos::incompatibilities(&writer.qos, &reader.qos));
    causes
}

/// For types that have one name, and samples that may be known to be in XCDR2.
pub fn types(writer: &EndpointInfo, reader: &EndpointInfo, xcdr2: Option<bool>) -> Option<Cause> {
    let policy = reader.qos.type_consistency;
    let unknown = |subject, fix: &str| {
        let show = |end: &EndpointInfo| match end.data_type {
            AnnouncedType::Nothing => format!("only the name {}", end.type_name),
            AnnouncedType::Pending => {
                format!("a definition of {} that has yet to arrive", end.type_name)
            }
            AnnouncedType::Known(_) | AnnouncedType::LookedUp(_) => end.type_name.clone(),
        };
        Cause { subject, offered: show(writer), requested: show(reader), fix: fix.into() }
    };
    match (writer.data_type.known(), reader.data_type.known()) {
        (Some(offered), Some(requested)) => {
            let tolerance = Tolerance {
                coercion: policy.kind == Coercion::Allow,
                longer_sequences: policy.ignore_sequence_bounds,
                longer_strings: policy.ignore_string_bounds,
                other_names: policy.ignore_member_names,
                missing_members: !policy.prevent_type_widening,
                other_union_ids: !have_type_objects([&writer.data_type, &reader.data_type]),
            };
            let xcdr2 = xcdr2.unwrap_or(offered.uses_xcdr2());
            let Difference { offered, requested, fix } =
                requested.check_assignable(offered, xcdr2, tolerance).err()?;
            Some(Cause { subject: Subject::Type, offered, requested, fix })
        }
        _ if [writer, reader].iter().any(|it| it.data_type == AnnouncedType::Pending) => {
            Some(unknown(Subject::PendingType, "wait, as its process has been asked for it"))
        }
        _ => policy.force_type_validation.then(|| {
            unknown(
                Subject::Type,
                "have both sides announce their types, or clear the reader's force_type_validation",
            )
        }),
    }
}

/// Whether another vendor and Cyclone compare the two as well. They connect no pair that they refuse.
fn have_type_objects(types: [&AnnouncedType; 2]) -> bool {
    let is_looked_up = |it: &&AnnouncedType| matches!(it, AnnouncedType::LookedUp(_));
    let is_described = |it: &&AnnouncedType| it.known().is_some_and(|it| it.has_type_objects());
    types.iter().any(is_looked_up) && types.iter().all(|it| is_looked_up(it) || is_described(it))
}

/// For two endpoints of one process.
pub fn ignored_locally(writer: &EndpointInfo, reader: &EndpointInfo) -> Option<Cause> {
    let (offered, requested) = (writer.qos.ignore_local, reader.qos.ignore_local);
    let applies = match offered.max(requested) {
        IgnoreLocal::None => false,
        IgnoreLocal::Participant => writer.participant == reader.participant,
        IgnoreLocal::Process => true,
    };
    applies.then(|| Cause {
        subject: Subject::Ignored,
        offered: format!("{} {offered}", PolicyId::IgnoreLocal),
        requested: format!("{} {requested}", PolicyId::IgnoreLocal),
        fix: "give both NONE".into(),
    })
}

pub fn ignored(by_writer: bool, by_reader: bool) -> Option<Cause> {
    let show = |ignores| if ignores { "ignored its peer" } else { "ignored nothing" }.into();
    (by_writer || by_reader).then(|| Cause {
        subject: Subject::Ignored,
        offered: show(by_writer),
        requested: show(by_reader),
        fix: "ignoring cannot be undone, so use a new DomainParticipant".into(),
    })
}
