//! QoS in Cyclone's form. Its kinds have the standard's numbers, as ours do.

use std::ffi::{CStr, c_char, c_void};
use std::{ptr, slice};

use super::sys::{self, dds_qos_t};
use super::{extension, owned, terminated};
use crate::qos::{EntityKind, Qos, Representation, is_reserved_property};
use crate::time::Duration;
use crate::types::xtypes::Hash;

/// Of a peer. Cyclone takes as long to find one as there are.
const MOST_PROPERTIES: usize = 1024;

/// QoS to announce.
pub struct Policies(pub(super) *mut dds_qos_t);

impl Policies {
    /// Every policy. Cyclone picks those that apply to an entity.
    pub fn new(qos: &Qos) -> Self {
        let Qos { presentation, liveliness, reliability, history, .. } = qos;
        let (limits, service) = (qos.resource_limits, qos.durability_service);
        let names: Vec<_> = qos.partition.iter().map(terminated).collect();
        let mut names: Vec<_> = names.iter().map(|name| name.as_ptr()).collect();
        let representations: Vec<_> = qos.data_representation.iter().map(|id| *id as _).collect();
        let consistency = qos.type_consistency;
        let policies = Self::of_participant(qos).with_labels(qos);
        let raw = policies.0;
        // SAFETY: `raw` is ours, and Cyclone copies all that it is given.
        unsafe {
            sys::dds_qset_topicdata(raw, qos.topic_data.as_ptr().cast(), qos.topic_data.len());
            sys::dds_qset_groupdata(raw, qos.group_data.as_ptr().cast(), qos.group_data.len());
            sys::dds_qset_partition(raw, names.len() as u32, names.as_mut_ptr());
            sys::dds_qset_durability(raw, qos.durability as _);
            sys::dds_qset_durability_service(
                raw,
                nanoseconds(service.service_cleanup_delay),
                service.history.kind as _,
                service.history.depth,
                service.resource_limits.max_samples,
                service.resource_limits.max_instances,
                service.resource_limits.max_samples_per_instance,
            );
            sys::dds_qset_presentation(
                raw,
                presentation.access_scope as _,
                presentation.coherent_access,
                presentation.ordered_access,
            );
            sys::dds_qset_deadline(raw, nanoseconds(qos.deadline));
            sys::dds_qset_latency_budget(raw, nanoseconds(qos.latency_budget));
            sys::dds_qset_ownership(raw, qos.ownership as _);
            sys::dds_qset_ownership_strength(raw, qos.ownership_strength);
            sys::dds_qset_liveliness(
                raw,
                liveliness.kind as _,
                nanoseconds(liveliness.lease_duration),
            );
            sys::dds_qset_time_based_filter(raw, nanoseconds(qos.minimum_separation));
            let blocking = nanoseconds(reliability.max_blocking_time);
            sys::dds_qset_reliability(raw, reliability.kind as _, blocking);
            sys::dds_qset_lifespan(raw, nanoseconds(qos.lifespan));
            sys::dds_qset_destination_order(raw, qos.destination_order as _);
            sys::dds_qset_history(raw, history.kind as _, history.depth);
            sys::dds_qset_resource_limits(
                raw,
                limits.max_samples,
                limits.max_instances,
                limits.max_samples_per_instance,
            );
            sys::dds_qset_writer_data_lifecycle(raw, qos.autodispose_unregistered_instances);
            if !representations.is_empty() {
                sys::dds_qset_data_representation(
                    raw,
                    representations.len() as u32,
                    representations.as_ptr(),
                );
            }
            sys::dds_qset_type_consistency(
                raw,
                consistency.kind as _,
                consistency.ignore_sequence_bounds,
                consistency.ignore_string_bounds,
                consistency.ignore_member_names,
                consistency.prevent_type_widening,
                consistency.force_type_validation,
            );
            // The engine delivers inside the process, and the transport decides when to flush.
            sys::dds_qset_ignorelocal(raw, sys::dds_ignorelocal_kind_DDS_IGNORELOCAL_PROCESS);
            sys::dds_qset_writer_batching(raw, true);
        }
        policies
    }

    pub fn of_participant(qos: &Qos) -> Self {
        // SAFETY: as in `new`.
        unsafe {
            let raw = sys::dds_create_qos();
            sys::dds_qset_userdata(raw, qos.user_data.as_ptr().cast(), qos.user_data.len());
            Self(raw)
        }
    }

    /// Only TOPIC_DATA, which Cyclone's endpoints take from their topic alone.
    pub fn of_topic(qos: &Qos) -> Self {
        // SAFETY: as in `new`.
        unsafe {
            let raw = sys::dds_create_qos();
            sys::dds_qset_topicdata(raw, qos.topic_data.as_ptr().cast(), qos.topic_data.len());
            Self(raw)
        }
    }

    /// The entity's name and its propagated properties, which cannot change.
    pub fn with_labels(self, qos: &Qos) -> Self {
        if !qos.entity_name.is_empty() {
            // SAFETY: as in `new`.
            unsafe { sys::dds_qset_entity_name(self.0, terminated(&qos.entity_name).as_ptr()) };
        }
        qos.propagated()
            .fold(self, |all, (name, value)| all.with_property(&terminated(name), value))
    }

    pub fn with_property(self, name: &CStr, value: &str) -> Self {
        let value = terminated(value);
        // SAFETY: as in `new`.
        unsafe { sys::dds_qset_prop_propagate(self.0, name.as_ptr(), value.as_ptr(), true) };
        self
    }

    /// A property that is not announced.
    pub fn with_secret(self, name: &str, value: &str) -> Self {
        // SAFETY: as in `new`.
        unsafe {
            sys::dds_qset_prop_propagate(
                self.0,
                terminated(name).as_ptr(),
                terminated(value).as_ptr(),
                false,
            )
        };
        self
    }

    pub fn disposing(self) -> Self {
        // SAFETY: as in `new`.
        unsafe { sys::dds_qset_writer_data_lifecycle(self.0, true) };
        self
    }
}

impl Drop for Policies {
    fn drop(&mut self) {
        // SAFETY: it is ours.
        unsafe { sys::dds_delete_qos(self.0) };
    }
}

/// What another process announced for one of its entities.
#[derive(Clone, Copy)]
pub struct Announced<'a>(pub(super) &'a dds_qos_t);

impl Announced<'_> {
    /// An endpoint's topic name and type name.
    pub fn names(self) -> (String, String) {
        /// `DDSI_QP_TOPIC_NAME | DDSI_QP_TYPE_NAME`
        const PRESENT: u64 = 0b11;
        if self.0.present & PRESENT != PRESENT {
            return Default::default();
        }
        // SAFETY: both are present.
        unsafe { (owned(self.0.topic_name), owned(self.0.type_name)) }
    }

    pub fn property(self, name: &CStr) -> Option<String> {
        let mut value = ptr::null_mut();
        // SAFETY: on success the copy is ours to free.
        unsafe {
            sys::dds_qget_prop(self.0, name.as_ptr(), &mut value).then(|| {
                let text = owned(value);
                sys::dds_free(value.cast());
                text
            })
        }
    }

    /// The defaults for `kind`, with what was announced in their place.
    pub fn qos(self, kind: EntityKind) -> Qos {
        let mut qos = Qos::default_for(kind);
        qos.user_data = self.bytes(sys::dds_qget_userdata);
        let (name, properties) = self.labels();
        qos.accept_labels(name, properties.into_iter());
        if kind == EntityKind::Participant {
            return qos;
        }
        qos.topic_data = self.bytes(sys::dds_qget_topicdata);
        qos.group_data = self.bytes(sys::dds_qget_groupdata);
        qos.partition = self.partitions();
        qos.data_representation = self.representations();

        /// Calls a getter, and stores its results if the policy is present.
        macro_rules! get {
            ($getter:ident: $($value:ident => $place:expr),+) => {{
                $(let mut $value = Default::default();)+
                // SAFETY: the getter writes one plain value through each pointer.
                if unsafe { sys::$getter(self.0, $(&mut $value),+) } {
                    $($place.accept($value);)+
                }
            }};
        }
        let Qos { presentation, liveliness, reliability, history, .. } = &mut qos;
        get!(dds_qget_presentation: scope => presentation.access_scope,
            coherent => presentation.coherent_access, ordered => presentation.ordered_access);
        get!(dds_qget_liveliness: kind => liveliness.kind, lease => liveliness.lease_duration);
        get!(dds_qget_reliability: kind => reliability.kind, time => reliability.max_blocking_time);
        get!(dds_qget_history: kind => history.kind, depth => history.depth);
        get!(dds_qget_durability: kind => qos.durability);
        get!(dds_qget_deadline: period => qos.deadline);
        get!(dds_qget_latency_budget: budget => qos.latency_budget);
        get!(dds_qget_ownership: kind => qos.ownership);
        get!(dds_qget_ownership_strength: strength => qos.ownership_strength);
        get!(dds_qget_time_based_filter: separation => qos.minimum_separation);
        get!(dds_qget_lifespan: lifespan => qos.lifespan);
        get!(dds_qget_destination_order: kind => qos.destination_order);
        get!(dds_qget_writer_data_lifecycle: disposes => qos.autodispose_unregistered_instances);
        let consistency = &mut qos.type_consistency;
        get!(dds_qget_type_consistency: kind => consistency.kind,
            sequences => consistency.ignore_sequence_bounds,
            strings => consistency.ignore_string_bounds, names => consistency.ignore_member_names,
            widening => consistency.prevent_type_widening,
            validation => consistency.force_type_validation);
        let limits = &mut qos.resource_limits;
        get!(dds_qget_resource_limits: samples => limits.max_samples,
            instances => limits.max_instances, each => limits.max_samples_per_instance);
        let service = &mut qos.durability_service;
        let limits = &mut service.resource_limits;
        get!(dds_qget_durability_service: delay => service.service_cleanup_delay,
            kind => service.history.kind, depth => service.history.depth,
            samples => limits.max_samples, instances => limits.max_instances,
            each => limits.max_samples_per_instance);
        qos
    }

    fn labels(self) -> (String, Vec<(String, String)>) {
        let (mut name, mut count, mut keys) = (ptr::null_mut(), 0, ptr::null_mut());
        // SAFETY: what the getters yield is ours to free, and is otherwise null.
        unsafe {
            sys::dds_qget_entity_name(self.0, &mut name);
            sys::dds_qget_propnames(self.0, &mut count, &mut keys);
            let take = |text: *mut c_char| (owned(text), sys::dds_free(text.cast())).0;
            let names: Vec<_> = (0..count as usize).map(|at| take(*keys.add(at))).collect();
            sys::dds_free(keys.cast());
            let names =
                names.into_iter().filter(|name| !is_reserved_property(name)).take(MOST_PROPERTIES);
            let properties =
                names.filter_map(|it| self.property(&terminated(&it)).map(|value| (it, value)));
            (take(name), properties.collect())
        }
    }

    fn bytes(
        self,
        getter: unsafe extern "C" fn(*const dds_qos_t, *mut *mut c_void, *mut usize) -> bool,
    ) -> Vec<u8> {
        let (mut value, mut size) = (ptr::null_mut(), 0);
        // SAFETY: on success the copy of `size` bytes is ours to free.
        unsafe {
            if !getter(self.0, &mut value, &mut size) || value.is_null() {
                return Vec::new();
            }
            let bytes = slice::from_raw_parts(value.cast::<u8>(), size).to_vec();
            sys::dds_free(value);
            bytes
        }
    }

    /// One that the standard does not have counts as XML, which we neither write nor read.
    fn representations(self) -> Vec<Representation> {
        let (mut count, mut ids) = (0, ptr::null_mut());
        // SAFETY: on success the copy of `count` ids is ours to free.
        unsafe {
            if !sys::dds_qget_data_representation(self.0, &mut count, &mut ids) || ids.is_null() {
                return Vec::new();
            }
            let known = |id: &i16| (*id as u32).try_into().unwrap_or(Representation::Xml);
            let all = slice::from_raw_parts(ids, count as usize).iter().map(known).collect();
            sys::dds_free(ids.cast());
            all
        }
    }

    /// Of an endpoint's complete type.
    pub fn type_hash(self) -> Option<Hash> {
        let mut hash = Hash::default();
        // SAFETY: the QoS is whole.
        unsafe { extension::vigil_announced_type(self.0, &mut hash) }.then_some(hash)
    }

    pub fn partitions(self) -> Vec<String> {
        let mut count = 0;
        // SAFETY: the getter only counts. If it succeeds, the list is present and has that length.
        unsafe {
            sys::dds_qget_partition(self.0, &mut count, ptr::null_mut());
            (0..count as usize).map(|index| owned(*self.0.partition.strs.add(index))).collect()
        }
    }
}

/// RTPS has 31 bits for the seconds, so anything longer is sent as infinite.
pub(super) fn nanoseconds(duration: Duration) -> i64 {
    const LONGEST: i64 = i32::MAX as i64 * 1_000_000_000;
    i64::try_from(duration.0).ok().filter(|count| *count < LONGEST).unwrap_or(i64::MAX)
}

/// Takes over a value of Cyclone's, unless that is out of range.
trait Accept<T> {
    fn accept(&mut self, value: T);
}

impl Accept<i64> for Duration {
    fn accept(&mut self, value: i64) {
        *self = if value == i64::MAX { Self::INFINITE } else { Self(value.max(0) as u64) };
    }
}

impl<Kind: TryFrom<u32>> Accept<u32> for Kind {
    fn accept(&mut self, value: u32) {
        if let Ok(kind) = value.try_into() {
            *self = kind;
        }
    }
}

impl Accept<i32> for i32 {
    fn accept(&mut self, value: i32) {
        *self = value;
    }
}

impl Accept<bool> for bool {
    fn accept(&mut self, value: bool) {
        *self = value;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::qos::*;

    #[test]
    fn every_announced_policy_comes_back() {
        let limits =
            ResourceLimits { max_samples: 9, max_instances: 3, max_samples_per_instance: 4 };
        let qos = Qos {
            user_data: vec![1, 0, 2],
            topic_data: vec![3],
            group_data: vec![4, 5],
            durability: Durability::Persistent,
            durability_service: DurabilityService {
                service_cleanup_delay: Duration(11),
                history: History { kind: HistoryKind::KeepLast, depth: 2 },
                resource_limits: ResourceLimits { max_samples: 8, ..limits },
            },
            presentation: Presentation {
                access_scope: AccessScope::Group,
                coherent_access: true,
                ordered_access: false,
            },
            deadline: Duration(12),
            latency_budget: Duration::INFINITE,
            ownership: Ownership::Exclusive,
            ownership_strength: -7,
            liveliness: Liveliness {
                kind: LivelinessKind::ManualByTopic,
                lease_duration: Duration(13),
            },
            minimum_separation: Duration(5),
            partition: vec!["a*".into(), String::new(), "é".into()],
            reliability: Reliability {
                kind: ReliabilityKind::BestEffort,
                max_blocking_time: Duration(14),
            },
            lifespan: Duration(15),
            destination_order: DestinationOrder::BySourceTimestamp,
            history: History { kind: HistoryKind::KeepAll, depth: 1 },
            resource_limits: limits,
            autodispose_unregistered_instances: false,
            data_representation: vec![Representation::Xcdr2, Representation::Xcdr1],
            type_consistency: TypeConsistency {
                ignore_string_bounds: false,
                prevent_type_widening: true,
                ..TypeConsistency::default()
            },
            ..Qos::default_for(EntityKind::Writer)
        };
        let policies = Policies::new(&qos).with_property(c"vigil.name", "value");
        // SAFETY: `policies` outlives the reference.
        let announced = Announced(unsafe { &*policies.0 });
        assert_eq!(announced.qos(EntityKind::Writer), qos);
        assert_eq!(announced.property(c"vigil.name").as_deref(), Some("value"));
        assert_eq!(announced.property(c"other"), None);
    }
}
