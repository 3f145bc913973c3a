#pragma once

#include <dds/core/Duration.hpp>
#include <dds/core/LengthUnlimited.hpp>
#include <dds/core/policy/PolicyKind.hpp>
#include <dds/core/policy/QosPolicyCount.hpp>
#include <dds/core/policy/TypePolicies.hpp>
#include <dds/core/policy/VendorPolicies.hpp>
#include <vigil/detail/policy_base.hpp>

/// The policies hold any values. They are checked when an entity is given them.
namespace dds::core::policy {

/// Bytes that a participant, writer or reader shows in the built-in topics.
class UserData : public vigil::detail::BytesPolicy<UserData> {
public:
    using BytesPolicy::BytesPolicy;
};

/// Bytes that a topic shows in the built-in topics.
class TopicData : public vigil::detail::BytesPolicy<TopicData> {
public:
    using BytesPolicy::BytesPolicy;
};

/// Bytes that a publisher or subscriber shows in the built-in topics.
class GroupData : public vigil::detail::BytesPolicy<GroupData> {
public:
    using BytesPolicy::BytesPolicy;
};

/// Whether an entity's children start enabled.
class EntityFactory : public vigil::detail::SimplePolicy<EntityFactory, bool> {
public:
    EntityFactory() : SimplePolicy(true) {}
    explicit EntityFactory(bool autoenable) : SimplePolicy(autoenable) {}

    static EntityFactory AutoEnable() { return EntityFactory(true); }
    static EntityFactory ManuallyEnable() { return EntityFactory(false); }

    bool autoenable_created_entities() const { return get(); }
    EntityFactory& autoenable_created_entities(bool autoenable) { return put(autoenable); }
};

/// A hint to the transport.
class TransportPriority : public vigil::detail::NumberPolicy<TransportPriority> {
public:
    using NumberPolicy::NumberPolicy;
};

/// How long a sample stays valid after its source timestamp.
class Lifespan : public vigil::detail::SimplePolicy<Lifespan, Duration> {
public:
    Lifespan() : SimplePolicy(Duration::infinite()) {}
    explicit Lifespan(const Duration& duration) : SimplePolicy(duration) {}

    Duration duration() const { return get(); }
    Lifespan& duration(const Duration& duration) { return put(duration); }
};

/// The longest time between two samples of an instance.
class Deadline : public vigil::detail::SimplePolicy<Deadline, Duration> {
public:
    Deadline() : SimplePolicy(Duration::infinite()) {}
    explicit Deadline(const Duration& period) : SimplePolicy(period) {}

    Duration period() const { return get(); }
    Deadline& period(const Duration& period) { return put(period); }
};

/// A hint at the delay that is acceptable.
class LatencyBudget : public vigil::detail::SimplePolicy<LatencyBudget, Duration> {
public:
    LatencyBudget() : SimplePolicy(Duration::zero()) {}
    explicit LatencyBudget(const Duration& duration) : SimplePolicy(duration) {}

    Duration duration() const { return get(); }
    LatencyBudget& duration(const Duration& duration) { return put(duration); }
};

/// The shortest time between two samples of an instance that a reader wants.
class TimeBasedFilter : public vigil::detail::SimplePolicy<TimeBasedFilter, Duration> {
public:
    TimeBasedFilter() : SimplePolicy(Duration::zero()) {}
    explicit TimeBasedFilter(const Duration& separation) : SimplePolicy(separation) {}

    Duration minimum_separation() const { return get(); }
    TimeBasedFilter& minimum_separation(const Duration& separation) { return put(separation); }
};

/// Names, perhaps with wildcards, of which a publisher and a subscriber must share one.
class Partition : public vigil::detail::SimplePolicy<Partition, StringSeq> {
public:
    /// No names, which stands for the partition "".
    Partition() : SimplePolicy(StringSeq()) {}
    explicit Partition(const std::string& name) : SimplePolicy(StringSeq(1, name)) {}
    explicit Partition(const StringSeq& names) : SimplePolicy(names) {}

    StringSeq name() const { return get(); }
    Partition& name(const std::string& name) { return put(StringSeq(1, name)); }
    Partition& name(const StringSeq& names) { return put(names); }
};

/// Whether all writers of an instance are heard, or only the strongest live one.
class Ownership : public vigil::detail::KindPolicy<Ownership, OwnershipKind::Type> {
public:
    using KindPolicy::KindPolicy;

    static Ownership Shared() { return Ownership(OwnershipKind::SHARED); }
    static Ownership Exclusive() { return Ownership(OwnershipKind::EXCLUSIVE); }
};

/// A writer's rank under exclusive ownership.
class OwnershipStrength : public vigil::detail::NumberPolicy<OwnershipStrength> {
public:
    using NumberPolicy::NumberPolicy;
};

/// Whether unregistering an instance also disposes it.
class WriterDataLifecycle : public vigil::detail::SimplePolicy<WriterDataLifecycle, bool> {
public:
    WriterDataLifecycle() : SimplePolicy(true) {}
    explicit WriterDataLifecycle(bool autodispose) : SimplePolicy(autodispose) {}

    static WriterDataLifecycle AutoDisposeUnregisteredInstances() { return {}; }
    static WriterDataLifecycle ManuallyDisposeUnregisteredInstances() {
        return WriterDataLifecycle(false);
    }

    bool autodispose_unregistered_instances() const { return get(); }
    WriterDataLifecycle& autodispose_unregistered_instances(bool autodispose) {
        return put(autodispose);
    }
};

/// How long a reader keeps the samples of instances that are not alive.
class ReaderDataLifecycle : public vigil::detail::PolicyBase<ReaderDataLifecycle> {
public:
    ReaderDataLifecycle(const Duration& nowriter_delay = Duration::infinite(),
                        const Duration& disposed_delay = Duration::infinite())
        : nowriter_(nowriter_delay), disposed_(disposed_delay) {}

    static ReaderDataLifecycle NoAutoPurgeDisposedSamples() { return {}; }
    static ReaderDataLifecycle AutoPurgeDisposedSamples(const Duration& delay) {
        return {Duration::infinite(), delay};
    }

    Duration autopurge_nowriter_samples_delay() const { return nowriter_; }
    ReaderDataLifecycle& autopurge_nowriter_samples_delay(const Duration& delay) {
        return set(nowriter_, delay);
    }
    Duration autopurge_disposed_samples_delay() const { return disposed_; }
    ReaderDataLifecycle& autopurge_disposed_samples_delay(const Duration& delay) {
        return set(disposed_, delay);
    }

    friend bool operator==(const ReaderDataLifecycle& a, const ReaderDataLifecycle& b) {
        return a.nowriter_ == b.nowriter_ && a.disposed_ == b.disposed_;
    }

private:
    Duration nowriter_;
    Duration disposed_;
};

/// Whether, and for how long, samples are kept for readers that join later.
class Durability : public vigil::detail::KindPolicy<Durability, DurabilityKind::Type> {
public:
    using KindPolicy::KindPolicy;

    static Durability Volatile() { return Durability(DurabilityKind::VOLATILE); }
    static Durability TransientLocal() { return Durability(DurabilityKind::TRANSIENT_LOCAL); }
    static Durability Transient() { return Durability(DurabilityKind::TRANSIENT); }
    static Durability Persistent() { return Durability(DurabilityKind::PERSISTENT); }
};

/// How far coherent sets and the order of samples reach.
class Presentation : public vigil::detail::PolicyBase<Presentation> {
    using Scope = PresentationAccessScopeKind;

public:
    Presentation(Scope::Type access_scope = Scope::INSTANCE, bool coherent = false,
                 bool ordered = false)
        : scope_(access_scope), coherent_(coherent), ordered_(ordered) {}

    static Presentation InstanceAccessScope(bool coherent = false, bool ordered = false) {
        return {Scope::INSTANCE, coherent, ordered};
    }
    static Presentation TopicAccessScope(bool coherent = false, bool ordered = false) {
        return {Scope::TOPIC, coherent, ordered};
    }
    static Presentation GroupAccessScope(bool coherent = false, bool ordered = false) {
        return {Scope::GROUP, coherent, ordered};
    }

    Scope::Type access_scope() const { return scope_; }
    Presentation& access_scope(Scope::Type scope) { return set(scope_, scope); }
    bool coherent_access() const { return coherent_; }
    Presentation& coherent_access(bool coherent) { return set(coherent_, coherent); }
    bool ordered_access() const { return ordered_; }
    Presentation& ordered_access(bool ordered) { return set(ordered_, ordered); }

    friend bool operator==(const Presentation& a, const Presentation& b) {
        return a.scope_ == b.scope_ && a.coherent_ == b.coherent_ && a.ordered_ == b.ordered_;
    }

private:
    Scope::Type scope_;
    bool coherent_;
    bool ordered_;
};

/// Whether lost samples are sent again, and how long a write may wait for room.
class Reliability : public vigil::detail::PolicyBase<Reliability> {
    static constexpr Duration default_blocking_time{0, 100'000'000};

public:
    Reliability(ReliabilityKind::Type kind = ReliabilityKind::BEST_EFFORT,
                const Duration& max_blocking_time = default_blocking_time)
        : kind_(kind), blocking_time_(max_blocking_time) {}

    static Reliability Reliable(const Duration& max_blocking_time = default_blocking_time) {
        return {ReliabilityKind::RELIABLE, max_blocking_time};
    }
    static Reliability BestEffort(const Duration& max_blocking_time = default_blocking_time) {
        return {ReliabilityKind::BEST_EFFORT, max_blocking_time};
    }

    ReliabilityKind::Type kind() const { return kind_; }
    Reliability& kind(ReliabilityKind::Type kind) { return set(kind_, kind); }
    Duration max_blocking_time() const { return blocking_time_; }
    Reliability& max_blocking_time(const Duration& time) { return set(blocking_time_, time); }

    friend bool operator==(const Reliability& a, const Reliability& b) {
        return a.kind_ == b.kind_ && a.blocking_time_ == b.blocking_time_;
    }

private:
    ReliabilityKind::Type kind_;
    Duration blocking_time_;
};

/// Which timestamp orders the samples of an instance.
class DestinationOrder
    : public vigil::detail::KindPolicy<DestinationOrder, DestinationOrderKind::Type> {
public:
    using KindPolicy::KindPolicy;

    static DestinationOrder ReceptionTimestamp() {
        return DestinationOrder(DestinationOrderKind::BY_RECEPTION_TIMESTAMP);
    }
    static DestinationOrder SourceTimestamp() {
        return DestinationOrder(DestinationOrderKind::BY_SOURCE_TIMESTAMP);
    }
};

/// How many samples of each instance are kept.
class History : public vigil::detail::PolicyBase<History> {
public:
    History(HistoryKind::Type kind = HistoryKind::KEEP_LAST, int32_t depth = 1)
        : kind_(kind), depth_(depth) {}

    static History KeepAll() { return {HistoryKind::KEEP_ALL}; }
    static History KeepLast(uint32_t depth) {
        return {HistoryKind::KEEP_LAST, static_cast<int32_t>(depth)};
    }

    HistoryKind::Type kind() const { return kind_; }
    History& kind(HistoryKind::Type kind) { return set(kind_, kind); }
    int32_t depth() const { return depth_; }
    History& depth(int32_t depth) { return set(depth_, depth); }

    friend bool operator==(const History& a, const History& b) {
        return a.kind_ == b.kind_ && a.depth_ == b.depth_;
    }

private:
    HistoryKind::Type kind_;
    int32_t depth_;
};

/// The most samples and instances that a writer or reader holds.
class ResourceLimits : public vigil::detail::LimitsPolicy<ResourceLimits> {
public:
    ResourceLimits(int32_t max_samples = LENGTH_UNLIMITED, int32_t max_instances = LENGTH_UNLIMITED,
                   int32_t max_samples_per_instance = LENGTH_UNLIMITED)
        : LimitsPolicy(max_samples, max_instances, max_samples_per_instance) {}

    friend bool operator==(const ResourceLimits& a, const ResourceLimits& b) {
        return a.has_limits_of(b);
    }
};

/// Who asserts that a writer is alive, and how often.
class Liveliness : public vigil::detail::PolicyBase<Liveliness> {
public:
    Liveliness(LivelinessKind::Type kind = LivelinessKind::AUTOMATIC,
               const Duration& lease = Duration::infinite())
        : kind_(kind), lease_(lease) {}

    static Liveliness Automatic(const Duration& lease = Duration::infinite()) {
        return {LivelinessKind::AUTOMATIC, lease};
    }
    static Liveliness ManualByParticipant(const Duration& lease = Duration::infinite()) {
        return {LivelinessKind::MANUAL_BY_PARTICIPANT, lease};
    }
    static Liveliness ManualByTopic(const Duration& lease = Duration::infinite()) {
        return {LivelinessKind::MANUAL_BY_TOPIC, lease};
    }

    LivelinessKind::Type kind() const { return kind_; }
    Liveliness& kind(LivelinessKind::Type kind) { return set(kind_, kind); }
    Duration lease_duration() const { return lease_; }
    Liveliness& lease_duration(const Duration& lease) { return set(lease_, lease); }

    friend bool operator==(const Liveliness& a, const Liveliness& b) {
        return a.kind_ == b.kind_ && a.lease_ == b.lease_;
    }

private:
    LivelinessKind::Type kind_;
    Duration lease_;
};

/// The history and limits of transient and persistent data.
class DurabilityService : public vigil::detail::LimitsPolicy<DurabilityService> {
public:
    DurabilityService(const Duration& service_cleanup_delay = Duration::zero(),
                      HistoryKind::Type history_kind = HistoryKind::KEEP_LAST,
                      int32_t history_depth = 1, int32_t max_samples = LENGTH_UNLIMITED,
                      int32_t max_instances = LENGTH_UNLIMITED,
                      int32_t max_samples_per_instance = LENGTH_UNLIMITED)
        : LimitsPolicy(max_samples, max_instances, max_samples_per_instance),
          delay_(service_cleanup_delay), kind_(history_kind), depth_(history_depth) {}

    Duration service_cleanup_delay() const { return delay_; }
    DurabilityService& service_cleanup_delay(const Duration& delay) { return set(delay_, delay); }
    HistoryKind::Type history_kind() const { return kind_; }
    DurabilityService& history_kind(HistoryKind::Type kind) { return set(kind_, kind); }
    int32_t history_depth() const { return depth_; }
    DurabilityService& history_depth(int32_t depth) { return set(depth_, depth); }

    friend bool operator==(const DurabilityService& a, const DurabilityService& b) {
        return a.has_limits_of(b) && a.delay_ == b.delay_ && a.kind_ == b.kind_ &&
               a.depth_ == b.depth_;
    }

private:
    Duration delay_;
    HistoryKind::Type kind_;
    int32_t depth_;
};

/// `policy_id<Policy>::value` is the number by which statuses name a policy.
template <class Policy>
class policy_id;

/// `policy_name<Policy>::name()` is the name of its class.
template <class Policy>
class policy_name;

// The names are never destroyed, so that the destructors of globals can still use them.
#define VIGIL_DETAIL_POLICY(Policy, id)                                                            \
    template <>                                                                                    \
    class policy_id<Policy> {                                                                      \
    public:                                                                                        \
        static constexpr QosPolicyId value = id;                                                   \
    };                                                                                             \
    template <>                                                                                    \
    class policy_name<Policy> {                                                                    \
    public:                                                                                        \
        static const std::string& name() {                                                         \
            static const auto* const text = new std::string(#Policy);                              \
            return *text;                                                                          \
        }                                                                                          \
    };

VIGIL_DETAIL_POLICY(UserData, 1)
VIGIL_DETAIL_POLICY(Durability, 2)
VIGIL_DETAIL_POLICY(Presentation, 3)
VIGIL_DETAIL_POLICY(Deadline, 4)
VIGIL_DETAIL_POLICY(LatencyBudget, 5)
VIGIL_DETAIL_POLICY(Ownership, 6)
VIGIL_DETAIL_POLICY(OwnershipStrength, 7)
VIGIL_DETAIL_POLICY(Liveliness, 8)
VIGIL_DETAIL_POLICY(TimeBasedFilter, 9)
VIGIL_DETAIL_POLICY(Partition, 10)
VIGIL_DETAIL_POLICY(Reliability, 11)
VIGIL_DETAIL_POLICY(DestinationOrder, 12)
VIGIL_DETAIL_POLICY(History, 13)
VIGIL_DETAIL_POLICY(ResourceLimits, 14)
VIGIL_DETAIL_POLICY(EntityFactory, 15)
VIGIL_DETAIL_POLICY(WriterDataLifecycle, 16)
VIGIL_DETAIL_POLICY(ReaderDataLifecycle, 17)
VIGIL_DETAIL_POLICY(TopicData, 18)
VIGIL_DETAIL_POLICY(GroupData, 19)
VIGIL_DETAIL_POLICY(TransportPriority, 20)
VIGIL_DETAIL_POLICY(Lifespan, 21)
VIGIL_DETAIL_POLICY(DurabilityService, 22)
VIGIL_DETAIL_POLICY(DataRepresentation, 23)
VIGIL_DETAIL_POLICY(TypeConsistencyEnforcement, 24)
VIGIL_DETAIL_POLICY(WriterBatching, 25)
VIGIL_DETAIL_POLICY(Property, 29)
VIGIL_DETAIL_POLICY(EntityName, 31)
VIGIL_DETAIL_POLICY(IgnoreLocal, 35)

#undef VIGIL_DETAIL_POLICY

} // namespace dds::core::policy
