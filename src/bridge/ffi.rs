//! All that crosses between C++ and Rust.
//!
//! Durations are nanoseconds, and the largest is infinite. Timestamps are nanoseconds since 1970,
//! and a negative one stands for the current time. Kinds have the numbers of `crate::qos`.

pub use self::declarations::*;
use super::application_hooks::{set_log_hook, set_thread_hook};
use super::conditions::{Condition, Query, WaitSet, new_guard_condition, new_waitset};
use super::discovery::{builtin_key_payload, decode_builtin};
use super::dynamic_data::DynamicData;
use super::dynamic_types::{
    Aggregate, Definitions, DynamicType, described_type, enum_type, load_idl, new_aggregate,
    parse_idl, ros2_topic_name, ros2_type_name, simple_type,
};
use super::entities::{
    Entity, TestDomain, create_participant, find_participants, in_callback, new_test_domain,
    resolve_domain_id,
};
use super::failure::{log_error, log_level, set_log_level};
use super::qos::{
    Profiles, builtin_reader_qos, default_participant_qos, default_profiles, load_profiles,
    set_default_participant_qos,
};
use super::sample_memory::{release_payload, release_room};
use crate::profile::{follow_connext, follows_connext};

#[cxx::bridge(namespace = "vigil::bridge")]
mod declarations {
    /// The first character of an error's text.
    #[repr(u8)]
    enum ErrorCode {
        Other = 65,
        AlreadyClosed,
        IllegalOperation,
        ImmutablePolicy,
        InconsistentPolicy,
        InvalidArgument,
        InvalidData,
        NotEnabled,
        OutOfResources,
        PreconditionNotMet,
        Timeout,
        NotAllowed,
    }

    enum EntityKind {
        Participant,
        Topic,
        Publisher,
        Subscriber,
        Writer,
        Reader,
    }

    /// A history together with its resource limits.
    struct Capacity {
        history_kind: u32,
        depth: i32,
        max_samples: i32,
        max_instances: i32,
        max_samples_per_instance: i32,
    }

    struct QosData {
        user_data: Vec<u8>,
        topic_data: Vec<u8>,
        group_data: Vec<u8>,
        partition: Vec<String>,
        durability: u32,
        capacity: Capacity,
        service_capacity: Capacity,
        service_cleanup_delay: u64,
        access_scope: u32,
        coherent_access: bool,
        ordered_access: bool,
        deadline: u64,
        latency_budget: u64,
        ownership: u32,
        ownership_strength: i32,
        liveliness: u32,
        lease_duration: u64,
        minimum_separation: u64,
        reliability: u32,
        max_blocking_time: u64,
        transport_priority: i32,
        lifespan: u64,
        destination_order: u32,
        autoenable: bool,
        autodispose: bool,
        autopurge_nowriter_delay: u64,
        autopurge_disposed_delay: u64,
        data_representation: Vec<u32>,
        type_coercion: u32,
        ignore_sequence_bounds: bool,
        ignore_string_bounds: bool,
        ignore_member_names: bool,
        prevent_type_widening: bool,
        force_type_validation: bool,
        ignore_local: u32,
        batches: bool,
        entity_name: String,
        properties: Vec<PropertyData>,
    }

    struct PropertyData {
        name: String,
        value: String,
        propagate: bool,
    }

    struct Room {
        handle: usize,
        data: *mut u8,
        capacity: usize,
    }

    struct CountData {
        value: i64,
        change: i64,
    }

    /// As `vigil::detail::StatusFields`.
    struct StatusData {
        first: CountData,
        second: CountData,
        last_handle: u64,
        last_cause: u32,
    }

    struct PolicyCount {
        policy: u32,
        count: i64,
    }

    /// The standard's three masks.
    struct StateMasks {
        sample: u16,
        view: u16,
        instance: u16,
    }

    enum Instances {
        All,
        One,
        Next,
    }

    struct Selection {
        take: bool,
        states: StateMasks,
        instances: Instances,
        instance: u64,
        max_samples: u32,
        keeps_payloads: bool,
    }

    struct SampleData {
        valid: bool,
        states: StateMasks,
        timestamp: i64,
        instance: u64,
        publication: u64,
        disposed_generations: u32,
        no_writers_generations: u32,
        sample_rank: u32,
        generation_rank: u32,
        absolute_generation_rank: u32,
    }

    /// What the domain knows of a participant, topic or endpoint.
    struct RecordData {
        guid: [u8; 16],
        participant: [u8; 16],
        topic_name: String,
        type_name: String,
        qos: QosData,
    }

    enum CauseKind {
        Policy,
        TypeName,
        Keyedness,
        Ignored,
        Type,
        Security,
    }

    struct CauseData {
        kind: CauseKind,
        policy: u32,
        subject: String,
        offered: String,
        requested: String,
        fix: String,
    }

    struct MismatchData {
        peer: u64,
        guid: String,
        causes: Vec<CauseData>,
        text: String,
    }

    struct MemberData {
        name: String,
        has_id: bool,
        id: u32,
        key: bool,
        optional: bool,
        must_understand: bool,
        external: bool,
        labels: Vec<i64>,
        is_default: bool,
    }

    struct Enumerator {
        name: String,
        value: i32,
    }

    struct TypeData {
        kind: i32,
        name: String,
        bound: u32,
        extensibility: u32,
        /// How many types it is made of. Those of its members come first.
        parts: usize,
        members: Vec<MemberData>,
        enumerators: Vec<Enumerator>,
    }

    unsafe extern "C++" {
        include!("callbacks.hpp");

        type Context;

        type ContextVisitor;
        fn visit(self: Pin<&mut ContextVisitor>, context: &Context);

        type Listener;
        fn on_status(
            self: &Listener,
            source: &Context,
            position: u32,
            status: &StatusData,
            policies: &[PolicyCount],
        );

        type Hook;
        fn call(self: &Hook, level: u8, text: &str) -> bool;

        type SampleVisitor;
        fn visit(
            self: Pin<&mut SampleVisitor>,
            count: usize,
            info: &SampleData,
            payload: &[u8],
            kept: usize,
        );
    }

    extern "Rust" {
        fn log_error(message: &CxxString);
        fn in_callback() -> bool;
        /// # Safety
        /// `handle` is a room's, and is not used again.
        unsafe fn release_room(handle: usize);
        /// # Safety
        /// `handle` was given to a visitor, and is not used again.
        unsafe fn release_payload(handle: usize);
        fn set_log_level(level: u8);
        fn log_level() -> u8;
        fn set_log_hook(hook: UniquePtr<Hook>) -> Result<()>;
        fn set_thread_hook(hook: UniquePtr<Hook>) -> Result<()>;
        fn resolve_domain_id(id: u32) -> u32;
        fn create_participant(
            domain: u32,
            configuration: &str,
            qos: &QosData,
        ) -> Result<Box<Entity>>;
        fn find_participants(domain: u32, visitor: Pin<&mut ContextVisitor>);
        fn default_participant_qos() -> Result<QosData>;
        fn set_default_participant_qos(qos: &QosData) -> Result<()>;
        fn builtin_reader_qos() -> QosData;
        fn decode_builtin(payload: &[u8]) -> RecordData;
        fn builtin_key_payload(guid: [u8; 16]) -> Vec<u8>;
        fn ros2_topic_name(name: &str) -> Result<String>;
        fn ros2_type_name(name: &str) -> String;
    }

    extern "Rust" {
        type Entity;

        // Every entity.
        fn set_context(&self, context: UniquePtr<Context>) -> Result<()>;
        fn set_listener(&self, listener: UniquePtr<Listener>, mask: u32) -> Result<()>;
        fn activate(&self) -> Result<()>;
        fn enable(&self) -> Result<()>;
        fn close(&self) -> Result<()>;
        fn await_callbacks(&self);
        fn is_open(&self) -> bool;
        fn check_open(&self) -> Result<()>;
        fn handle(&self) -> u64;
        fn describe(&self) -> String;
        fn qos(&self) -> Result<QosData>;
        fn set_qos(&self, qos: &QosData) -> Result<()>;
        fn default_qos(&self, kind: EntityKind) -> Result<QosData>;
        fn set_default_qos(&self, kind: EntityKind, qos: &QosData) -> Result<()>;
        fn status_changes(&self) -> Result<u32>;
        /// False where `status_with` would fail, whose errors cost time on every call.
        fn status(&self, position: u32, status: &mut StatusData) -> bool;
        fn status_with(&self, position: u32, policies: &mut Vec<PolicyCount>)
        -> Result<StatusData>;
        fn status_condition(&self) -> Result<Box<Condition>>;

        // Participants and topics.
        fn domain_id(&self) -> Result<u32>;
        fn current_time(&self) -> Result<i64>;
        fn contains(&self, handle: u64) -> Result<bool>;
        fn assert_liveliness(&self) -> Result<()>;
        fn ignore(&self, kind: EntityKind, handle: u64) -> Result<()>;
        fn create_publisher(&self, qos: &QosData) -> Result<Box<Entity>>;
        fn create_subscriber(&self, qos: &QosData) -> Result<Box<Entity>>;
        fn create_topic(
            &self,
            name: &str,
            type_name: &str,
            descriptor: &str,
            qos: &QosData,
        ) -> Result<Box<Entity>>;
        fn create_builtin_topic(&self, name: &str) -> Result<Box<Entity>>;
        fn create_foreign_topic(&self, name: &str) -> Result<Box<Entity>>;
        fn create_filtered_topic(
            &self,
            name: &str,
            expression: &str,
            parameters: &[String],
        ) -> Result<Box<Entity>>;
        fn set_filter(&self, expression: &str, parameters: &[String]) -> Result<()>;
        fn find_children(&self, visitor: Pin<&mut ContextVisitor>) -> Result<()>;
        fn find_topics(&self, name: &str, visitor: Pin<&mut ContextVisitor>) -> Result<()>;
        fn discover_topic(&self, name: &str, timeout: u64, found: &mut RecordData) -> Result<bool>;
        fn discover_type(&self, topic: &str, timeout: u64) -> Result<Box<DynamicType>>;
        fn discovered_topics(&self) -> Result<Vec<RecordData>>;

        // Publishers and subscribers.
        fn create_writer(&self, topic: &Entity, qos: &QosData) -> Result<Box<Entity>>;
        fn create_reader(&self, topic: &Entity, qos: &QosData) -> Result<Box<Entity>>;
        fn find_endpoints(&self, topic_name: &str, visitor: Pin<&mut ContextVisitor>)
        -> Result<()>;
        fn find_readers(
            &self,
            states: &StateMasks,
            visitor: Pin<&mut ContextVisitor>,
        ) -> Result<()>;
        fn notify_datareaders(&self) -> Result<()>;
        fn begin_access(&self) -> Result<()>;
        fn end_access(&self) -> Result<()>;
        fn begin_coherent_changes(&self) -> Result<()>;
        fn end_coherent_changes(&self) -> Result<()>;
        fn suspend_publications(&self) -> Result<()>;
        fn resume_publications(&self) -> Result<()>;
        fn abandon_suspension(&self) -> Result<()>;
        fn wait_for_acknowledgments(&self, timeout: u64) -> Result<()>;

        // Writers and readers. An instance is named by `key` or, if that is empty, by its handle.
        fn write(&self, payload: &[u8], instance: u64, timestamp: i64) -> Result<()>;
        fn write_dynamic(&self, sample: &DynamicData, instance: u64, timestamp: i64) -> Result<()>;
        fn encode(&self, sample: &DynamicData) -> Result<Vec<u8>>;
        fn decode(&self, payload: &[u8]) -> Result<Box<DynamicData>>;
        fn reserve(&self, size: usize, expects_last_size: bool) -> Result<Room>;
        /// # Safety
        /// `handle` is a room's.
        unsafe fn write_room(
            &self,
            handle: &mut usize,
            size: usize,
            validates: bool,
            instance: u64,
            timestamp: i64,
        ) -> Result<()>;
        fn flush(&self) -> Result<()>;
        fn key_only_of(&self, sample: &[u8]) -> Result<Vec<u8>>;
        fn sample_of(&self, key_only: &[u8]) -> Result<Vec<u8>>;
        fn register_instance(&self, key: &[u8]) -> Result<u64>;
        fn dispose(&self, key: &[u8], instance: u64, timestamp: i64) -> Result<()>;
        fn unregister(&self, key: &[u8], instance: u64, timestamp: i64) -> Result<()>;
        fn lookup_instance(&self, key: &[u8]) -> Result<u64>;
        fn key_value(&self, instance: u64) -> Result<Vec<u8>>;
        fn select(&self, selection: &Selection, visitor: Pin<&mut SampleVisitor>) -> Result<()>;
        fn select_by(
            &self,
            query: &Query,
            selection: &Selection,
            visitor: Pin<&mut SampleVisitor>,
        ) -> Result<()>;
        fn wait_for_historical_data(&self, timeout: u64) -> Result<()>;
        fn matched(&self) -> Result<Vec<u64>>;
        fn matched_peer(&self, handle: u64) -> Result<RecordData>;
        fn explain(&self) -> Result<Vec<MismatchData>>;
        fn create_query(&self, expression: &str, parameters: &[String]) -> Result<Box<Query>>;
        fn create_read_condition(&self, states: &StateMasks) -> Result<Box<Query>>;
    }

    extern "Rust" {
        type DynamicType;

        fn simple_type(kind: i32, bound: u32) -> Result<Box<DynamicType>>;
        fn enum_type(name: &str, enumerators: Vec<Enumerator>) -> Result<Box<DynamicType>>;
        fn described_type(name: &str, descriptor: &str) -> Result<Box<DynamicType>>;
        fn sequence(&self, bound: u32) -> Result<Box<DynamicType>>;
        fn array(&self, length: u32) -> Result<Box<DynamicType>>;
        fn map(&self, key: &DynamicType, bound: u32) -> Result<Box<DynamicType>>;
        fn describe(&self) -> TypeData;
        fn part(&self, index: usize) -> Box<DynamicType>;
        fn equals(&self, other: &DynamicType) -> bool;
        fn descriptor(&self) -> Result<String>;
        fn to_idl(&self) -> Result<String>;
        fn new_data(&self) -> Result<Box<DynamicData>>;
        fn parse_json(&self, text: &CxxString) -> Result<Box<DynamicData>>;
    }

    extern "Rust" {
        type Aggregate;

        fn new_aggregate(name: &str) -> Box<Aggregate>;
        fn set_extensibility(&mut self, kind: u32);
        fn add_member(&mut self, member: MemberData, ty: &DynamicType);
        fn to_struct(&self) -> Result<Box<DynamicType>>;
        fn to_heir(&self, base: &DynamicType) -> Result<Box<DynamicType>>;
        fn to_union(&self, discriminator: &DynamicType) -> Result<Box<DynamicType>>;
    }

    extern "Rust" {
        type Definitions;

        fn parse_idl(text: &str) -> Result<Box<Definitions>>;
        fn load_idl(uri: &str) -> Result<Box<Definitions>>;
        fn names(&self) -> Vec<String>;
        fn named(&self, name: &str) -> Result<Box<DynamicType>>;
    }

    extern "Rust" {
        type DynamicData;

        fn duplicate(&self) -> Box<DynamicData>;
        fn equals(&self, other: &DynamicData) -> bool;
        fn dynamic_type(&self) -> Box<DynamicType>;
        fn to_json(&self) -> String;
        fn path_of(&self, id: u32) -> Result<String>;
        fn has(&self, path: &str) -> Result<bool>;
        fn length(&self, path: &str) -> Result<usize>;
        fn keys(&self, path: &str) -> Result<Vec<String>>;
        fn integer(&self, path: &str, within: i32) -> Result<u64>;
        fn number(&self, path: &str, is_single: bool) -> Result<f64>;
        fn text(&self, path: &str) -> Result<Vec<u8>>;
        fn part(&self, path: &str) -> Result<Box<DynamicData>>;
        fn blank(&self, path: &str) -> Result<Box<DynamicData>>;
        /// # Safety
        /// The bytes last until the data changes.
        unsafe fn numbers<'a>(&'a self, path: &str, kind: i32) -> &'a [u8];
        fn set_integer(&mut self, path: &str, bits: u64, is_signed: bool) -> Result<()>;
        fn set_number(&mut self, path: &str, number: f64) -> Result<()>;
        fn set_text(&mut self, path: &str, text: &CxxString) -> Result<()>;
        fn set_part(&mut self, path: &str, part: &DynamicData) -> Result<()>;
        fn set_numbers(&mut self, path: &str, kind: i32, bytes: &[u8]) -> Result<bool>;
        fn resize(&mut self, path: &str, length: usize) -> Result<()>;
        fn clear(&mut self, path: &str) -> Result<()>;
    }

    extern "Rust" {
        type Query;

        fn set_text(&self, expression: &str, parameters: &[String]) -> Result<()>;
        fn to_condition(&self, states: &StateMasks) -> Result<Box<Query>>;
        fn condition(&self) -> Result<Box<Condition>>;
    }

    extern "Rust" {
        type Condition;

        fn new_guard_condition() -> Box<Condition>;
        fn check(&self) -> Result<()>;
        fn is_open(&self) -> bool;
        fn trigger_value(&self) -> Result<bool>;
        fn set_trigger_value(&self, value: bool) -> Result<()>;
        fn mask(&self) -> Result<u32>;
        fn set_mask(&self, mask: u32) -> Result<()>;
    }

    extern "Rust" {
        type WaitSet;

        fn new_waitset() -> Box<WaitSet>;
        fn attach(&self, condition: &Condition, context: UniquePtr<Context>) -> Result<()>;
        fn detach(&self, condition: &Condition) -> Result<bool>;
        fn visit_all(&self, visitor: Pin<&mut ContextVisitor>) -> Result<()>;
        fn wait(&self, timeout: u64, visitor: Pin<&mut ContextVisitor>) -> Result<bool>;
        fn file_descriptor(&self) -> Result<i32>;
    }

    extern "Rust" {
        type TestDomain;

        fn new_test_domain() -> Box<TestDomain>;
        fn create_participant(&self, qos: &QosData) -> Result<Box<Entity>>;
        fn advance(&self, duration: u64) -> Result<()>;
    }

    extern "Rust" {
        type Profiles;

        fn load_profiles(uri: &str, default_profile: &str) -> Result<Box<Profiles>>;
        fn default_profiles() -> Result<Box<Profiles>>;
        fn follow_connext();
        fn follows_connext() -> bool;
        fn qos(&self, kind: EntityKind, id: &str) -> Result<QosData>;
    }
}
