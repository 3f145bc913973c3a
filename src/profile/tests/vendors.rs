use super::{load, message, qos_of};
use crate::profile::environment::{domain_in, open_listed};
use crate::profile::{Profiles, Source};
use crate::qos::EntityKind::{Participant, Reader, Subscriber, Writer};
use crate::qos::{Durability, HistoryKind, Qos, ReliabilityKind};
use crate::time::Duration;

fn file(profiles: &str) -> String {
    format!("<dds><qos_library name='L'>\n{profiles}</qos_library></dds>")
}

fn bases(names: &[&str]) -> String {
    let elements: String = names.iter().map(|name| format!("<element>{name}</element>")).collect();
    format!("<base_name>{elements}</base_name>")
}

#[test]
fn known_elements_are_skipped_and_named_once() {
    let profiles = load(file(
        "<qos_profile name='P' is_default_participant_factory_profile='true'>
           <participant_factory_qos><logging/></participant_factory_qos>
           <datawriter_qos><batch><any/></batch><protocol/>
             <liveliness><assertions_per_lease_duration>3</assertions_per_lease_duration>
               <lease_duration><sec>4</sec></lease_duration></liveliness></datawriter_qos>
           <datareader_qos><protocol/></datareader_qos></qos_profile>",
    ))
    .unwrap();
    assert_eq!(
        profiles.qos(Writer, "", None).unwrap().liveliness.lease_duration,
        Duration::from_millis(4000)
    );
    let names = ["participant_factory_qos", "batch", "protocol", "assertions_per_lease_duration"];
    assert_eq!(profiles.outline.skipped.names, names);
}

#[test]
fn the_profiles_in_a_services_file_load() {
    let beside = |elements: &str| {
        let profile = "<qos_profile name='P'><datareader_qos><history><depth>7</depth></history></datareader_qos></qos_profile>";
        load(format!("<dds>{elements}<qos_library name='L'>{profile}</qos_library></dds>"))
    };
    let profiles = beside("<plugin_library/><routing_service><any/></routing_service>").unwrap();
    assert_eq!(profiles.qos(Reader, "", None).unwrap().history.depth, 7);
    assert_eq!(profiles.outline.skipped.names, ["plugin_library", "routing_service"]);
    assert!(message(beside("<routing_servise/>")).contains("has no element \"routing_servise\""));
}

#[test]
fn a_misspelt_or_misplaced_element_is_still_refused() {
    assert!(message(qos_of(Writer, "<batch/><bacth/>")).starts_with("qos.xml:2:9: "));
    assert!(message(qos_of(Reader, "<publish_mode/>")).contains("has no element \"publish_mode\""));
}

#[test]
fn builtin_profiles_give_their_standard_policies() {
    let profiles = load(file(
        "<qos_profile name='P' base_name='BuiltinQosLibExp::Generic.StrictReliable'>
           <datareader_qos base_name='BuiltinQosLib::Pattern.PeriodicData'/></qos_profile>",
    ))
    .unwrap();
    let (writer, reader) =
        (profiles.qos(Writer, "", None).unwrap(), profiles.qos(Reader, "", None).unwrap());
    assert_eq!(
        (writer.history.kind, writer.reliability.max_blocking_time),
        (HistoryKind::KeepAll, Duration::from_millis(5000))
    );
    assert_eq!((reader.history.depth, reader.deadline), (100, Duration::from_millis(10_000)));
    assert_eq!(profiles.qos(Subscriber, "", None), Ok(Qos::default_for(Subscriber)));
    let status = profiles.qos(Reader, "", Some("BuiltinQosLib::Pattern.Status")).unwrap();
    assert_eq!(
        (status.durability, status.reliability.kind),
        (Durability::TransientLocal, ReliabilityKind::Reliable)
    );
    let misspelt =
        message(load(file("<qos_profile name='P' base_name='BuiltinQosLib::Generic.BestEfort'/>")));
    assert!(
        misspelt.starts_with("qos.xml:2:1: ")
            && misspelt.ends_with("BuiltinQosLib::Generic.BestEffort?"),
        "{misspelt}"
    );
}

#[test]
fn listed_bases_apply_in_order_after_the_attribute() {
    let depth = |depth| format!("<history><depth>{depth}</depth></history>");
    let (own, of_profile) = (
        bases(&["Three"]),
        bases(&["Two", "BuiltinQosSnippetLib::QosPolicy.Durability.Transient"]),
    );
    let profiles = load(file(&format!(
        "<qos_profile name='P' base_name='BuiltinQosLib::Generic.BestEffort'>{of_profile}
           <datareader_qos>{own}</datareader_qos></qos_profile>
         <qos_profile name='Two'><datawriter_qos>{}</datawriter_qos></qos_profile>
         <qos_profile name='Three'><datareader_qos>{}</datareader_qos></qos_profile>",
        depth(2),
        depth(3)
    )))
    .unwrap();
    for (kind, depth) in [(Writer, 2), (Reader, 3)] {
        let qos = profiles.qos(kind, "P", None).unwrap();
        assert_eq!(
            (qos.history.depth, qos.durability, qos.is_reliable()),
            (depth, Durability::Transient, false)
        );
    }
}

#[test]
fn listed_bases_may_neither_loop_nor_multiply() {
    let profile = |name: &str, names: &[&str]| {
        format!("<qos_profile name='{name}'>{}</qos_profile>", bases(names))
    };
    assert!(message(load(file(&(profile("A", &["B"]) + &profile("B", &["A"]))))).contains("cycle"));
    let doubling: String =
        (1..40).map(|at| profile(&format!("P{at}"), &[&*format!("P{}", at - 1); 2])).collect();
    assert!(
        message(load(file(&(doubling + "<qos_profile name='P0'/>")))).contains("bases at most")
    );
}

#[test]
fn a_request_for_security_is_never_skipped() {
    let property = |name, value| {
        format!(
            "<property><value>\n<element><name>{name}</name><value>{value}</value></element></value></property>"
        )
    };
    let identity = property("dds.sec.auth.identity_ca", "file:ca.pem");
    for base in ["BuiltinQosSnippetLib::Feature.Security.Enable", "BuiltinQosLib::Generic.Security"]
    {
        let refusal = message(qos_of(Participant, &bases(&[base])));
        assert!(refusal.starts_with("qos.xml:2:") && refusal.contains(base), "{refusal}");
        let qos = qos_of(Participant, &(bases(&[base]) + &identity)).unwrap();
        assert!(qos.properties.contains_key("com.rti.serv.load_plugin"), "{base}");
    }
    for request in [property("com.rti.serv.load_plugin", "com.rti.serv.secure"), identity] {
        let qos = qos_of(Participant, &request).unwrap();
        assert!(
            qos.properties.keys().any(|name| crate::qos::is_security_property(name)),
            "{request}"
        );
    }
    let tls = property("dds.transport.tcp.parent.classid", "NDDS_TRANSPORT_CLASSID_TLSV4_LAN");
    assert!(message(qos_of(Participant, &tls)).contains("security"));
}

#[test]
fn names_and_properties_are_kept() {
    let qos = qos_of(
        Writer,
        "<publication_name><name>pump</name></publication_name>
         <property><value><element><name>site</name><value>north</value><propagate>true</propagate></element>
           <element><name>rack</name><value>7</value></element></value></property>",
    )
    .unwrap();
    assert_eq!((&*qos.entity_name, &*qos.properties["rack"].value), ("pump", "7"));
    assert_eq!(qos.propagated().collect::<Vec<_>>(), [("site", "north")]);
}

#[test]
fn a_list_has_files_choices_and_inline_text_that_build_on_each_other() {
    let directory = tempfile::tempdir().unwrap();
    let base = directory.path().join("base.xml");
    std::fs::write(&base, file("<qos_profile name='B' base_name='BuiltinQosLib::Pattern.RPC'/>"))
        .unwrap();
    let list = |name| {
        let inline = file(&format!(
            "<!-- a; b --><qos_profile name='P' base_name='{name}' is_default_qos='true'/>"
        ));
        Profiles::read(&open_listed(&format!(
            "[absent.xml|file://{}]; str://\"{inline}\";",
            base.display()
        ))?)
    };
    assert_eq!(
        list("B").unwrap().qos(Reader, "", None).unwrap().history.kind,
        HistoryKind::KeepAll
    );
    assert!(message(list("Nope")).starts_with("<inline XML>:2:14: "));
    assert!(message(open_listed("absent.xml")).starts_with("NDDS_QOS_PROFILES: "));
}

#[test]
fn opensplices_file_names_its_domain() {
    let domain = |text| domain_in(&Source::open(text).unwrap());
    assert_eq!(
        domain("<OpenSplice><Domain><Name>a</Name><Id> 42 </Id></Domain></OpenSplice>"),
        Ok(Some(42))
    );
    assert_eq!(domain("<OpenSplice><Domain/></OpenSplice>"), Ok(None));
    assert!(
        message(domain("<OpenSplice><Domain><Id>x</Id></Domain></OpenSplice>"))
            .contains("expected a number")
    );
}
