//! The requested/offered rules (DDS 1.4 section 2.2.3). They both decide and explain a match.

use std::fmt::{self, Display};

use super::Representation;
use super::{Liveliness, PolicyId, Presentation, Qos};

/// What keeps a writer and a reader apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subject {
    Policy(PolicyId),
    TypeName,
    Keyedness,
    /// The types have one name, but the reader's cannot take the writer's samples.
    Type,
    /// A peer's type has yet to arrive.
    PendingType,
    /// One side's participant ignores the other side.
    Ignored,
}

impl Display for Subject {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Policy(policy) => policy.fmt(f),
            Self::TypeName => f.write_str("type name"),
            Self::Keyedness => f.write_str("keyedness"),
            Self::Type | Self::PendingType => f.write_str("type"),
            Self::Ignored => f.write_str("ignored"),
        }
    }
}

/// One reason why a writer and a reader do not match.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cause {
    pub subject: Subject,
    /// The writer's value.
    pub offered: String,
    /// The reader's value.
    pub requested: String,
    /// The smallest change that removes this cause.
    pub fix: String,
}

impl Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { subject, offered, requested, fix } = self;
        write!(f, "{subject}: the writer has {offered} and the reader has {requested}; {fix}")
    }
}

/// Every policy in which the offer falls short of the request, in order of id.
pub fn incompatibilities(writer: &Qos, reader: &Qos) -> Vec<Cause> {
    let ownership = (writer.ownership != reader.ownership).then(|| {
        format!("make the writer {}, or the reader {}", reader.ownership, writer.ownership)
    });
    let (offered, requested) = (writer.reliability.kind, reader.reliability.kind);
    [
        rule(PolicyId::Durability, writer.durability, reader.durability, at_least),
        rule(PolicyId::Presentation, writer.presentation, reader.presentation, presentation),
        rule(PolicyId::Deadline, writer.deadline, reader.deadline, at_most),
        rule(PolicyId::LatencyBudget, writer.latency_budget, reader.latency_budget, at_most),
        rule(PolicyId::Ownership, writer.ownership, reader.ownership, |_, _| ownership),
        rule(PolicyId::Liveliness, writer.liveliness, reader.liveliness, liveliness),
        rule(PolicyId::Reliability, offered, requested, at_least),
        rule(
            PolicyId::DestinationOrder,
            writer.destination_order,
            reader.destination_order,
            at_least,
        ),
        representation(&writer.data_representation, &reader.data_representation),
    ]
    .into_iter()
    .flatten()
    .collect()
}

fn rule<T: Copy + Display>(
    policy: PolicyId,
    offered: T,
    requested: T,
    fix: impl FnOnce(T, T) -> Option<String>,
) -> Option<Cause> {
    fix(offered, requested).map(|fix| Cause {
        subject: Subject::Policy(policy),
        offered: offered.to_string(),
        requested: requested.to_string(),
        fix,
    })
}

/// Stored samples have none.
fn representation(offered: &[Representation], requested: &[Representation]) -> Option<Cause> {
    let (offered, wanted) = (offered.first()?, requested.first()?);
    (!requested.contains(offered)).then(|| Cause {
        subject: Subject::Policy(PolicyId::DataRepresentation),
        offered: offered.to_string(),
        requested: requested.iter().map(ToString::to_string).collect::<Vec<_>>().join(" or "),
        fix: format!("offer {wanted}, or request {offered} too"),
    })
}

fn at_least<T: Ord + Display>(offered: T, requested: T) -> Option<String> {
    (offered < requested).then(|| format!("offer {requested}, or request {offered}"))
}

fn at_most<T: Ord + Display>(offered: T, requested: T) -> Option<String> {
    (offered > requested)
        .then(|| format!("offer at most {requested}, or request at least {offered}"))
}

fn liveliness(offered: Liveliness, requested: Liveliness) -> Option<String> {
    let lease = at_most(offered.lease_duration, requested.lease_duration);
    all_of([("kind", at_least(offered.kind, requested.kind)), ("lease_duration", lease)])
}

fn presentation(offered: Presentation, requested: Presentation) -> Option<String> {
    all_of([
        ("access_scope", at_least(offered.access_scope, requested.access_scope)),
        ("coherent_access", at_least(offered.coherent_access, requested.coherent_access)),
        ("ordered_access", at_least(offered.ordered_access, requested.ordered_access)),
    ])
}

fn all_of<const N: usize>(fixes: [(&str, Option<String>); N]) -> Option<String> {
    let fixes = fixes.into_iter().filter_map(|(field, fix)| Some(format!("for {field} {}", fix?)));
    fixes.reduce(|earlier, fix| format!("{earlier}; {fix}"))
}

impl Display for Liveliness {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} (lease {})", self.kind, self.lease_duration)
    }
}

impl Display for Presentation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { access_scope, coherent_access, ordered_access } = self;
        write!(f, "{access_scope} (coherent {coherent_access}, ordered {ordered_access})")
    }
}
