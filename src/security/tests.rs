//! The rules of grants, and the handshake. `tests/security` has whole processes.

use std::sync::Arc;

use super::authority::{self, Request};
use super::governance::Governance;
use super::permissions::Grant;
use super::subject::{Holder, Subject};
use super::{
    AccessControl, Action::*, Denial, Handshake, Refusal, Refusals, Rights, Sources, address_of,
};
use crate::handle::Guid;
use crate::time::{Duration, Instant};

fn names(all: &[&str]) -> Vec<String> {
    all.iter().map(|it| it.to_string()).collect()
}

fn document(rules: &str, not_after: &str) -> String {
    format!(
        "<dds><permissions><grant><subject_name>CN=a</subject_name><validity><not_before>2000-01-01T00:00:00\
         </not_before><not_after>{not_after}</not_after></validity>{rules}</grant></permissions></dds>"
    )
}

fn rights(rules: &str) -> Rights {
    let subject = Subject::parse("CN=a");
    Rights {
        governance: Governance::parse(include_str!("governance.xml"), 1).unwrap().into(),
        grant: Some(Grant::parse(&document(rules, "2100-01-01T00:00:00"), &subject, 1).unwrap()),
        holder: Some(Holder { subject, guid_start: [0; 6], expiry: i64::MAX }),
    }
}

fn rule(kind: &str, domain: u32, action: &str, topic: &str, partitions: &[&str]) -> String {
    let partitions: String =
        partitions.iter().map(|it| format!("<partition>{it}</partition>")).collect();
    format!(
        "<{kind}_rule><domains><id>{domain}</id></domains><{action}><topics><topic>{topic}</topic></topics>\
         <partitions>{partitions}</partitions></{action}></{kind}_rule>"
    )
}

#[test]
fn the_first_rule_that_applies_decides() {
    let rights = rights(
        &[
            rule("allow", 2, "publish", "*", &["*"]),
            rule("deny", 1, "publish", "a/secret", &["x"]),
            rule("allow", 1, "publish", "a/*", &["x", "y?"]),
            rule("allow", 1, "subscribe", "b", &[]),
        ]
        .concat(),
    );
    for (action, topic, partitions, expected) in [
        (Publish, "a/b/c", &["x", "y1"][..], true),
        (Publish, "a/b", &["x", "z"], false),
        (Publish, "a/b", &[], false),
        (Publish, "a/secret", &["y1", "x"], false),
        (Publish, "a/secret", &["y1"], true),
        (Publish, "b", &[], false),
        (Subscribe, "b", &[], true),
        (Subscribe, "b", &["x"], false),
        (Subscribe, "a/b", &["x"], false),
    ] {
        assert_eq!(
            rights.may(action, topic, &names(partitions)),
            expected,
            "{action} {topic} {partitions:?}"
        );
    }
    assert!(rights.may_use("a/secret") && rights.may_use("b") && !rights.may_use("c"));
}

#[test]
fn all_is_allowed_by_default_only_if_the_grant_says_so() {
    let denial = rule("deny", 1, "subscribe", "a", &[]);
    let rights = rights(&format!("{denial}<default>ALLOW</default>"));
    assert!(
        !rights.may(Subscribe, "a", &[])
            && rights.may(Subscribe, "b", &[])
            && rights.may_somewhere(Subscribe, "a")
    );
    assert!(!self::rights(&denial).may_use("b"));
}

#[test]
fn a_kept_record_goes_only_where_a_reader_could_be() {
    let rights = rights(&rule("allow", 1, "subscribe", "t", &["a1", "b*"]));
    for (offered, expected) in [
        (&["a1"][..], true),
        (&["c", "b2"], true),
        (&["a*"], true),
        (&["c"], false),
        (&["c*"], false),
        (&[], false),
    ] {
        assert_eq!(rights.may_receive("t", &names(offered)), expected, "{offered:?}");
    }
    let (own, other) = (Guid([1; 16]), Guid([2; 16]));
    let reads = |topic, partitions: &[String]| rights.permits(own, Subscribe, topic, partitions);
    assert!(
        reads("vigil/durable/t", &[address_of(own)])
            && !reads("vigil/durable/u", &[address_of(own)])
    );
    for partitions in [vec![address_of(other)], vec![address_of(own), "*".into()], vec![]] {
        assert!(!reads("vigil/durable/t", &partitions));
    }
}

#[test]
fn times_have_a_zone_or_are_in_utc() {
    let end =
        |text| Grant::parse(&document("", text), &Subject::parse("CN=a"), 0).map(|it| it.not_after);
    assert_eq!(
        [end("1970-01-02T00:00:00"), end("1970-01-02T01:00:00.5+01:00")],
        [Ok(86_400), Ok(86_400)]
    );
    assert!(end("tomorrow").unwrap_err().contains("<not_after>"));
}

fn identities<const N: usize>(names: [&str; N]) -> [Arc<AccessControl>; N] {
    let folder = tempfile::tempdir().unwrap();
    authority::init(folder.path()).unwrap();
    names.map(|name| {
        let own =
            authority::add(folder.path(), &Request { name, life: 3600, ..Request::default() });
        AccessControl::load(&Sources::in_folder(&own.unwrap()), 0).unwrap()
    })
}

/// What each side learns of the other. The server expects its client in `place`.
fn shake(
    client: &Arc<AccessControl>,
    server: &Arc<AccessControl>,
    place: &str,
) -> Result<[Arc<Rights>; 2], Denial> {
    let mut sides = [
        Handshake::new(client, false, ["client".into(), "server".into()])?,
        Handshake::new(server, true, ["server".into(), place.into()])?,
    ];
    let (mut message, mut learned) = (Vec::new(), [None, None]);
    for turn in [0, 1, 0, 1, 0] {
        (message, learned[turn]) = sides[turn].advance(&message)?;
    }
    Ok(learned.map(Option::unwrap))
}

#[test]
fn a_handshake_needs_our_authority_and_the_process_at_the_socket() {
    let ([one, other], [foreign]) = (identities(["one", "other"]), identities(["one"]));
    let [of_server, of_client] = shake(&one, &other, "client").unwrap();
    assert!(of_server.is_held_as(other.own()) && of_client.is_held_as(one.own()));
    assert_eq!(shake(&foreign, &other, "client").err(), Some(Denial::OtherAuthority));
    assert!(shake(&one, &other, "a relay").unwrap_err().cause().contains("other end"));
    assert!(Handshake::new(&one, true, Default::default()).unwrap().advance(&[7; 100]).is_err());

    let mut guid = Guid([0; 16]);
    assert!(other.admit(guid, &of_client).unwrap_err().cause().contains("GUID"));
    guid.0[..6].copy_from_slice(&of_client.holder.as_ref().unwrap().guid_start);
    assert_eq!(other.admit(guid, &of_client), Ok(()));
}

#[test]
fn a_refusal_is_news_once_and_is_forgotten_a_while_after_its_peer() {
    let refusal = |byte| Refusal {
        participant: Guid([byte; 16]),
        entity: Guid([byte; 16]),
        process: "a".into(),
        denial: Denial::Expired,
    };
    let (mut all, later) = (Refusals::default(), Instant(0) + Duration::from_millis(60_000));
    assert_eq!(
        [all.add(refusal(1)), all.add(refusal(1)), all.add(refusal(2))],
        [true, false, false]
    );
    all.accept(Guid([2; 16]));
    assert_eq!(all.current(later), [refusal(1)]);
    all.note_gone(Guid([1; 16]), Instant(0));
    assert_eq!((all.current(Instant(1)).len(), all.current(later).len()), (1, 0));
}
