//! Why a writer and a reader do not match. They match exactly when there is no cause.

use std::sync::Arc;

use crate::info::EndpointInfo;
use crate::qos::{self, Cause, Subject};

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
    causes.extend(qos::disjoint_partitions(&writer.qos.partition, &reader.qos.partition));
    causes.extend(qos::incompatibilities(&writer.qos, &reader.qos));
    causes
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
